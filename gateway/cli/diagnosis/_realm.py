"""What the realm's own settings need for marks, single sign-on and logout tokens."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any
from urllib.parse import quote, urlsplit

from flows import MARKS, Factor
from forgerock import ForgeRockError, Login
from forgerock.wire import expect_json
from gateway.app.settings import Settings
from gateway.cli.diagnosis._probe import Probe
from gateway.cli.diagnosis._report import Check, Report

_WHITELIST = "the realm's Session Property Whitelist Service"
# By these the page tells a request for a journey or a realm that we do not run.
_DEMANDS = ("realm", "module", "service", "authIndexType", "authIndexValue")
_QUERY = "goto=${goto}<#if acrValues??>&acr_values=${acrValues}</#if>" + "".join(
    f"<#if {name}??>&{name}=${{{name}}}</#if>" for name in (*_DEMANDS, "locale")
)
_READER = "an admin who may read the realm's configuration"


async def check_realm_settings(
    probe: Probe, settings: Settings, report: Report, *, has_admin: bool, marked: Collection[Factor]
) -> None:
    """`marked` are the factors that the journey is known to mark."""
    config = _Config(probe, has_admin=has_admin)
    if settings.tree.proof == "session":
        with report.check("marks", "tree.proof") as check:
            await _check_marks(config, marked, check)
    if settings.sso:
        with report.check("sign-in page", "sso") as check:
            await _check_login_url(probe, config, settings, check)
        with report.check("logout tokens", "sso") as check:
            await _check_logout_tokens(config, settings, check)
    else:
        with suppress(ForgeRockError):  # Nothing in this file depends on them.
            await _check_logout_tokens(config, settings, Check(report, "logout tokens", "forgerock.oauth"))


class _Config:
    def __init__(self, probe: Probe, *, has_admin: bool) -> None:
        self._probe = probe
        self._has_admin = has_admin

    async def read(self, path: str) -> dict[str, Any] | None:
        """Empty if the realm has no such thing, and None if this admin may not know."""
        if not self._has_admin:
            return None
        url = f"{self._probe.settings.json_url}/realm-config/{path}"
        response = await self._probe.am.admin.get(url, "protocol=2.1,resource=1.0", "realm configuration")
        if response.status_code in {401, 403}:
            return None
        return {} if response.status_code == 404 else expect_json(response, "realm configuration")


def _setting(resource: dict[str, Any], section: str, name: str) -> Any:
    """Older versions have no sections, and a client's values say whether they are inherited."""
    found = resource.get(section, resource)
    value = found.get(name) if isinstance(found, dict) else None
    return value.get("value") if isinstance(value, dict) else value


async def _check_marks(config: _Config, marked: Collection[Factor], check: Check) -> None:
    service = await config.read("services/amSessionPropertyWhitelist")
    if service is None:
        check.report.not_tried(f"{_READER}. See that {_WHITELIST} lists {', '.join(MARKS)}", check.name)
        return
    listed = service.get("sessionPropertyWhitelist")
    unlisted = [mark for mark in MARKS if mark not in (listed if isinstance(listed, list) else [])]
    if not unlisted:
        check.ok(f"{_WHITELIST} lists them all")
        return
    text = f"AM hides the marks that {_WHITELIST} does not list, so their factors never count. Add"
    if needed := [mark for mark in unlisted if MARKS[mark] in marked or len(unlisted) == len(MARKS)]:
        check.fail(f"{text} {'' if service else 'that service, with '}{', '.join(needed)}")
    else:
        check.warn(f"{text} any of these that the journey sets: {', '.join(unlisted)}")


async def _check_login_url(probe: Probe, config: _Config, settings: Settings, check: Check) -> None:
    own_page = settings.session.sign_in_url
    page = (
        own_page if own_page and not settings.page.enabled else f"{settings.public_url or 'PUBLIC_URL'}/login"
    )
    wanted = f"{page}{'&' if '?' in page else '?'}{_QUERY}"
    advice = f"Set the OAuth2 Provider's Custom Login URL Template (customLoginUrlTemplate) to {wanted}"
    if provider := await config.read("services/oauth-oidc"):
        address = str(_setting(provider, "advancedOAuth2Config", "customLoginUrlTemplate") or "")
        lacking = [name for name in _DEMANDS if f"{name}=${{{name}" not in address]
    else:
        address, lacking = await _where_a_stranger_is_sent(probe), []
    is_ours = _place(address) in map(_place, filter(None, (page, own_page)))
    if not (is_ours or (settings.public_url is None and _place(address).endswith("/login"))):
        elsewhere = check.report.quote(address.partition("?")[0]) if address else "its own page"
        check.warn(f"AM sends other applications' users to {elsewhere}. {advice}")
    elif "goto=" not in address:
        check.warn(f"AM passes no goto, so users never get back to their application. {advice}")
    elif lacking:
        check.warn(
            f"AM does not pass on {', '.join(lacking)}, so a request for another journey or realm ends in a "
            f"sign-in that AM will not accept. {advice}"
        )
    else:
        check.ok("AM sends other applications' users to the gateway's page")


async def _where_a_stranger_is_sent(probe: Probe) -> str:
    with suppress(ForgeRockError):
        await probe.am.oauth.try_authorize(Login("none", {}))
    return probe.last.headers.get("location", "") if probe.last else ""


async def _check_logout_tokens(config: _Config, settings: Settings, check: Check) -> None:
    """Without `sso` they are optional, so only a client that has asked for them is judged."""
    wanted = f"{settings.public_url or 'PUBLIC_URL'}/logout/backchannel"
    advice = f"Set the client's Back Channel Logout URI (backchannel_logout_uri) to {wanted}"
    ask_for_sid = "the client's Backchannel Logout Session Required (backchannel_logout_session_required)"
    client = await config.read(f"agents/OAuth2Client/{quote(settings.forgerock.oauth.client_id, safe='')}")
    uri = client and _setting(client, "coreOpenIDClientConfig", "backchannel_logout_uri")
    if not uri:
        if settings.sso and client:
            check.warn(f"a logout at AM leaves the user signed in here. {advice}, and turn on {ask_for_sid}")
        elif settings.sso:
            check.report.not_tried(f"{_READER}. {advice}, and turn on {ask_for_sid}", check.name)
        return
    provider, faults = await config.read("services/oauth-oidc") or {}, []
    # Only the path is compared, since AM may reach the gateway by an inner host name.
    if not _place(str(uri)).endswith("/logout/backchannel"):
        faults.append(f"AM sends them to {check.report.quote(uri)}. {advice}")
    if not _setting(client or {}, "coreOpenIDClientConfig", "backchannel_logout_session_required"):
        faults.append(
            "AM names only the user in them, so one logout, or one sign-in that replaces another, signs the "
            f"user out on every device. Turn on {ask_for_sid}"
        )
    if _setting(provider, "advancedOIDCConfig", "storeOpsTokens") is False:
        faults.append(
            "AM sends none. Turn on the OAuth2 Provider's Enable Session Management (storeOpsTokens)"
        )
    for fault in faults:
        check.warn(fault)
    if not faults:
        check.ok(f"AM is set to send them to {check.report.quote(uri)}")


def _place(url: str) -> str:
    """An address without its query, or its scheme's own port."""
    with suppress(ValueError):
        parts = urlsplit(url)
        host = parts.netloc.lower().removesuffix({"https": ":443", "http": ":80"}.get(parts.scheme, ""))
        return f"{parts.scheme}://{host}{parts.path.rstrip('/')}"
    return ""
