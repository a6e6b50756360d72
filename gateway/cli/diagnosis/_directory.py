"""The delegated admin, and reading accounts."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from forgerock import Account, ForgeRock, ForgeRockError, UnexpectedReplyError
from gateway.cli.diagnosis._probe import Probe
from gateway.cli.diagnosis._report import Report

STOCK_QUESTIONS = "kbaInfo"

_READ_KEY = "forgerock.amAdminUserInfoURL"
_ACCOUNT_KEY = "forgerock.serviceAccount"
_USE_A_SERVICE_ACCOUNT = (
    "Identity Cloud has no admin password for programs. Make a service account with the scope fr:am:* in the "
    "tenant's console, set its id and privateKey here, and remove amAdminUsername and amAdminPassword"
)
_USE_THE_TENANTS_HOST = (
    "is a realm's custom domain, where a service account gets no token, whatever its audience. Write the "
    "tenant's own host, such as https://openam-NAME.forgeblocks.com/am. The custom domain can be sso.amURL"
)
_BY_FILTER = '/users?_queryFilter=uid eq "{{username}}"'


async def check_admin_login(probe: Probe, report: Report) -> bool:
    if probe.settings.service_account:
        return await _check_service_account(probe, report)
    advice = "It must be an authenticate endpoint of the realm that holds the admin"
    with report.check("admin login", "forgerock.amAdminAuthURL", advice) as check:
        try:
            await probe.am.accounts.admin_login()
        except UnexpectedReplyError:
            if probe.is_cloud:
                check.fail(_USE_A_SERVICE_ACCOUNT, _ACCOUNT_KEY)
            elif probe.status == 401:
                check.fail(
                    "AM refuses this password for forgerock.amAdminUsername, or has locked that account. For "
                    "an admin of another realm, set forgerock.amAdminAuthURL",
                    "forgerock.amAdminPassword",
                )
            elif probe.said('"callbacks"'):
                check.fail(
                    "AM asks for more than the name and password in the headers. Unless "
                    "forgerock.amAdminPassword is wrong, name a tree here that has a Zero Page Login "
                    "Collector and no second factor"
                )
            else:
                raise
        else:
            check.ok(f"{probe.settings.am_admin_username} is logged in")
            if probe.is_cloud:
                check.warn(_USE_A_SERVICE_ACCOUNT, _ACCOUNT_KEY)
    return check.has_passed


async def _check_service_account(probe: Probe, report: Report) -> bool:
    advice = "" if probe.is_cloud else "Only Identity Cloud has these. Elsewhere, set amAdminUsername"
    with report.check("admin login", _ACCOUNT_KEY, advice) as check:
        try:
            await probe.am.accounts.admin_login()
        except UnexpectedReplyError:
            if not probe.is_cloud:
                raise
            if probe.said("invalid_scope"):
                check.fail(
                    "the service account lacks this scope. Give it in the console", f"{_ACCOUNT_KEY}.scope"
                )
            elif probe.is_custom_domain:
                check.fail(_USE_THE_TENANTS_HOST, "forgerock.baseURL")
            else:
                check.fail(
                    "the tenant refuses this id with this privateKey. Check both, that it is active, "
                    "this machine's clock, and that forgerock.baseURL has the tenant's own host, not a "
                    "realm's custom domain"
                )
        else:
            check.ok("the service account has an access token")
    return check.has_passed


async def check_read(probe: Probe, report: Report, user: str | None) -> Account | None:
    """With no user it reads the admin, since listing users can be heavy on a large directory."""
    name = user or probe.settings.am_admin_username or "nobody"
    with report.check("reading a user", _READ_KEY, "It must lead to the realm's users") as check:
        try:
            account = await probe.am.accounts.read(name)
        except ForgeRockError:
            if probe.status in {401, 403}:
                check.fail(
                    f"AM does not let this admin read users (HTTP {probe.status}). Put it in a group with "
                    "that privilege in the realm",
                    _ACCOUNT_KEY if probe.settings.service_account else "forgerock.amAdminUsername",
                )
                return None
            # A 404 that is not AM's own means a wrong path, for which a query may be the cure too.
            if probe.status != 404 or not await _is_found_by_filter(probe, name):
                raise
            account = None
        if account is not None:
            check.ok(f"AM returns {name}")
            return account if user else None
        if await _is_found_by_filter(probe, name):
            check.fail(
                f"{name} is found by a query but not at this address, as where AM's ids are UUIDs. "
                f"Write '{probe.settings.json_url}{_BY_FILTER}'"
            )
        elif user:
            check.fail(f"AM finds no {name} in this realm. Check the name, and the attribute that holds it")
        else:
            check.warn("AM takes the request, but only --user can show that it finds anyone")
    return None


async def _is_found_by_filter(probe: Probe, name: str) -> bool:
    with suppress(ForgeRockError):
        return await probe.am.accounts.find_by("uid", name) is not None
    return False


def check_attributes(
    am: ForgeRock, report: Report, account: Account, of_vendors: Mapping[str, Sequence[str]]
) -> None:
    names, section = am.settings.attributes, "forgerock.attributes"
    uses = [
        (f"{section}.mail", names.mail, "passcodes by email"),
        (f"{section}.phone", names.phone, "passcodes by phone"),
        (f"{section}.status", [names.status], "hard locks"),
        (f"{section}.lockedTime", [names.locked_time], "soft locks; only a locked account has it"),
        (f"{section}.lastLogin", [names.last_login], "lastLoginOn"),
        (f"{section}.hasKBA", [names.has_kba], "offering security questions"),
        *((f"authenticators.{vendor}", wanted, "finding devices") for vendor, wanted in of_vendors.items()),
    ]
    with report.check("attributes", section) as check:
        missing = [name for name in am.accounts.attributes if not account.has(name)]
        returned = [name for name in dict.fromkeys(am.accounts.attributes) if name not in missing]
        if returned:
            check.ok(f"AM returns {', '.join(returned)}")
        if not (account.has(names.user_name) or account.has("uid")):
            check.warn(
                f"AM returns no {names.user_name}, so userId is the name as it was typed. Name the attribute "
                "that holds the directory's own spelling",
                f"{section}.userName",
            )
        if account.has(STOCK_QUESTIONS) and not account.has(names.has_kba):
            check.warn(
                f"this user has entries in {STOCK_QUESTIONS}. To go by those, write that", f"{section}.hasKBA"
            )
        for key, wanted, use in uses:
            if absent := [name for name in wanted if name in missing]:
                check.warn(f"AM returns no {' or '.join(absent)} (for {use})", key)
        if missing:
            check.warn(
                "if this user has one of those, add it to the identity store's LDAP User Attributes: AM "
                "silently drops the others"
            )
