"""reCAPTCHA, the destination map and the vendors."""

import time

from flows import Authenticator, Caller
from forgerock import Account
from gateway.authenticators import Vendor
from gateway.backends.outbound import Outbound
from gateway.backends.services import (
    DestinationMap,
    DestinationSettings,
    OverQuotaError,
    Recaptcha,
    RecaptchaSettings,
    RefusedKeyError,
)
from gateway.cli.diagnosis._report import Report


async def check_recaptcha(settings: RecaptchaSettings, outbound: Outbound, report: Report) -> None:
    key, advice = "recaptcha.verifyURL", "It must be a siteverify endpoint"
    if settings.assessment:
        key, advice = (
            "recaptcha.assessment",
            "It must name a project that has the reCAPTCHA Enterprise API on",
        )
    with report.check("reCAPTCHA", key, advice) as check:
        try:
            found = await Recaptcha(settings, outbound, lambda *_, **__: None).assess(
                "a-made-up-token", Caller(None)
            )
        except OverQuotaError as error:
            check.fail(f"{error}. Until then each sign-in is treated as in an outage", "recaptcha")
        except RefusedKeyError as error:
            hint = "Check that the project, its API key and the site key belong together"
            hint = hint if settings.assessment else "Use the secret key, not the site key"
            check.fail(f"reCAPTCHA refuses it. {hint}", error.key)
        else:
            if found.is_from_test_key or (found.is_valid and found.score is None):
                check.fail(
                    "this is a test key: it passes any token but gives no score, so every user would be "
                    "refused with nhu. Use a score-based (v3) key of your own",
                    "recaptcha.siteKey" if settings.assessment else "recaptcha.secret",
                )
            elif found.is_valid:
                check.warn("a made-up token passes, so this is a test key", "recaptcha")
            else:
                check.ok("refuses a made-up token, and does not object to the key")


async def check_destinations(settings: DestinationSettings, outbound: Outbound, report: Report) -> None:
    advice = "It must give a JSON object of codes and locations, with no redirect"
    with report.check("destination map", "destinations.url", advice) as check:
        found = await DestinationMap(settings, outbound, time.time).fetch()
        if "home" in found:
            check.ok(f"usable destinations: {len(found)}")
        else:
            check.warn("the map has no usable home, so users with no deep link are sent to /")


async def check_vendor(name: str, vendor: Vendor, report: Report) -> bool:
    has_passed = is_reachable = True
    for key, probe in vendor.probes.items():
        if not is_reachable:
            report.not_tried(f"its address, to try {key}", name)
            continue
        with report.check(name, key) as check:
            await probe()
            check.ok(f"{key} works")
        has_passed &= check.has_passed
        is_reachable = check.has_passed or key != f"authenticators.{name}.baseURL"
    return has_passed


async def count_devices(
    name: str, authenticator: Authenticator, report: Report, account: Account, allowed_seconds: float
) -> None:
    with report.check(f"{name} devices", f"authenticators.{name}") as check:
        started_at = time.monotonic()
        count = len(await authenticator.devices(account))
        check.ok(f"this user has {count} usable device{'' if count == 1 else 's'}")
        if (seconds := time.monotonic() - started_at) > allowed_seconds:
            check.warn(
                f"listing took {seconds:.1f} s, and a sign-in goes on without them sooner than that",
                "policy.approval.listTimeoutSeconds",
            )
