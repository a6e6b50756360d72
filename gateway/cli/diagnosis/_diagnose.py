"""The order of the checks, and which depends on which."""

import time
from collections.abc import Callable
from contextlib import aclosing

from forgerock import Account
from gateway.app import Components
from gateway.app.settings import Settings
from gateway.backends.outbound import Outbound
from gateway.backends.telemetry import Telemetry
from gateway.cli.diagnosis import _services
from gateway.cli.diagnosis._directory import STOCK_QUESTIONS, check_admin_login, check_attributes, check_read
from gateway.cli.diagnosis._journey import check_journey
from gateway.cli.diagnosis._oauth import check_oauth
from gateway.cli.diagnosis._people import PERSON_REFERENCE, check_people
from gateway.cli.diagnosis._probe import Probe
from gateway.cli.diagnosis._realm import check_realm_settings
from gateway.cli.diagnosis._report import Finding, Report
from gateway.cli.diagnosis._server import check_realm, check_server
from gateway.cli.diagnosis._store import check_store
from gateway.cli.diagnosis._tokens import forecast_roles
from gateway.cli.diagnosis._tree import Trees, TrialUser, Walk


async def diagnose(
    settings: Settings,
    user: TrialUser | None,
    show: Callable[[Finding], None],
    show_journey: Callable[[str], None] | None = None,
) -> tuple[list[Finding], Walk | None]:
    """Run every check, through the transport that `serve` uses. `show` gets each finding at once.

    With `show_journey`, the journey is read from the realm, and that gets the table of its steps. The walk
    is returned if it has stopped at a step that needs a person.
    """
    report = Report.for_settings(settings, show, user.password if user else None)
    outbound = Outbound(settings.outbound, fast=True)
    # Not `components.running()`: a check must not start the vendors' upkeep, which writes.
    components = Components(settings, outbound, Telemetry(), time.time)
    async with aclosing(outbound), aclosing(components.store):
        account, walk = await _check_am(components, report, user, show_journey)
        await check_store(components.store, report)
        if settings.people and settings.policy.use_nppi:
            await check_people(settings.people, outbound, report, account)
        if settings.recaptcha:
            await _services.check_recaptcha(settings.recaptcha, outbound, report)
        if settings.destinations.url:
            await _services.check_destinations(settings.destinations, outbound, report)
        for name, vendor in components.vendors.items():
            is_working = await _services.check_vendor(name, vendor, report)
            if not (user and vendor.authenticator):
                continue
            if is_working and account:
                seconds = settings.policy.approval.list_timeout_seconds
                await _services.count_devices(name, vendor.authenticator, report, account, seconds)
            else:
                report.not_tried("the user's account" if is_working else name, f"{name} devices")
    return report.findings, walk


async def _check_am(
    components: Components, report: Report, user: TrialUser | None, show_journey: Callable[[str], None] | None
) -> tuple[Account | None, Walk | None]:
    settings = components.settings.forgerock
    probe = Probe(settings, components.outbound.service("am", timeout=settings.timeout_seconds))
    in_the_realm = ["admin login", "reading a user", *(["attributes"] if user else [])]
    in_the_realm += ["discovery", "keys", "OAuth client", "client secret", "tree"]
    in_the_realm += ["sign-in"] if user else []
    in_the_realm += ["passwordless tree"] if settings.passwordless_tree else []
    in_the_realm += ["side journey"] if components.settings.journeys else []
    in_the_realm += ["marks"] if components.settings.tree.proof == "session" else []
    in_the_realm += ["sign-in page", "logout tokens"] if components.settings.sso else []
    if not await check_server(probe, report):
        report.not_tried("server info", "realm", *in_the_realm)
        return None, None
    if not await check_realm(probe, report):
        report.not_tried("the realm", *in_the_realm)
        return None, None
    async with aclosing(probe.am):
        has_admin = await check_admin_login(probe, report)
        account = await _check_directory(components, probe, report, user, has_admin=has_admin)
        is_a_login = has_admin and not settings.service_account
        await check_oauth(probe, report, await probe.am.accounts.admin_login() if is_a_login else None)
        trees = Trees(probe, report, components.settings)
        has_tree = await trees.check_main(user)
        await trees.check_others()
        marked = []
        if show_journey and has_admin and has_tree:
            marked = await check_journey(probe.am, components.settings, report, show_journey)
        await check_realm_settings(probe, components.settings, report, has_admin=has_admin, marked=marked)
        if not trees.walk.needs_a_person:
            return account, None
        trees.walk.roles_forecast = await forecast_roles(probe, components.settings, has_admin=has_admin)
    return account, trees.walk


async def _check_directory(
    components: Components, probe: Probe, report: Report, user: TrialUser | None, *, has_admin: bool
) -> Account | None:
    of_vendors = {name: vendor.account_attributes for name, vendor in components.vendors.items()}
    probe.am.accounts.also_read([*components.am.accounts.attributes, PERSON_REFERENCE, STOCK_QUESTIONS])
    account = None
    if has_admin:
        account = await check_read(probe, report, user.name if user else None)
    else:
        report.not_tried("the admin login", "reading a user")
    if account:
        check_attributes(components.am, report, account, of_vendors)
    elif user:
        report.not_tried("the user's account", "attributes")
    return account
