"""The dependencies beside AM."""

import secrets
import time

from flows import Authenticator, Caller, Entry, Person, ServiceError, Store
from forgerock import Account
from gateway.authenticators import Vendor
from gateway.backends.outbound import Outbound
from gateway.backends.services import (
    DestinationMap,
    DestinationSettings,
    PeopleService,
    PeopleSettings,
    Recaptcha,
    RecaptchaSettings,
)
from gateway.backends.stores import MemoryStore
from gateway.cli.diagnosis._report import Report

PERSON_REFERENCE = "personReferenceId"
"""Where the original flow's directory keeps what its tree passes on at the NPPI step."""

_NOBODY = "000000000000"
_KEPT_SECONDS = 30


async def check_store(store: Store, report: Report) -> None:
    with report.check(
        "store", "store", "Check the URL, and that its user may write and run scripts"
    ) as check:
        key = f"check:{secrets.token_hex(16)}"
        await store.put(Entry(key, b"1", _KEPT_SECONDS))
        claim = await store.claim(key, key, _KEPT_SECONDS)
        await store.commit(key, key, [Entry(key, b"", 0)], 0)
        if claim.value != b"1":
            check.fail("what was just written is not there. Give the address of one primary")
        elif isinstance(store, MemoryStore):
            check.ok("is in memory, which suits one process")
        else:
            check.ok("writes, reads and runs scripts")


async def check_people(
    settings: PeopleSettings, outbound: Outbound, report: Report, account: Account | None
) -> None:
    references = account.values(PERSON_REFERENCE) if account else []
    advice = "Give the address before /person-identifier/v1 and /person-profile/v1"
    with report.check("person services", "people.baseURL", advice) as check:
        try:
            person = await PeopleService(settings, outbound).find(references[0] if references else _NOBODY)
        except ServiceError as error:
            if str(error).endswith((" 401", " 403")):
                check.fail(f"{error}. Put the credentials that it wants here", "people.headers")
            elif str(error).endswith((" 400", " 422")) and not references:
                check.warn(f"{error} to a made-up reference. Use --user to try a real one")
            else:
                raise
            return
        if not references:
            check.ok("both answer for a made-up person; only --user shows that they find a real one")
        elif missing := _missing_details(person):
            check.warn(
                f"NPPI lacks this user's {', '.join(missing)}. If that is a surprise, check this address"
            )
        else:
            check.ok("they have this user's details")


def _missing_details(person: Person) -> list[str]:
    details = {
        "identifier": person.ssn or person.account_number,
        "last name": person.last_name,
        "birth date": person.birth_date,
    }
    return [name for name, value in details.items() if not value]


async def check_recaptcha(settings: RecaptchaSettings, outbound: Outbound, report: Report) -> None:
    recaptcha = Recaptcha(settings.model_copy(update={"on_outage": "deny"}), outbound, lambda *_, **__: None)
    with report.check("reCAPTCHA", "recaptcha.verifyURL", "It must be a siteverify endpoint") as check:
        try:
            is_human = await recaptcha.is_human("a-made-up-token", Caller(None))
        except ServiceError as error:
            if "recaptcha.secret" not in str(error):
                raise
            check.fail("reCAPTCHA refuses it. Use the secret key, not the site key", "recaptcha.secret")
            return
        if is_human:
            check.warn("a made-up token passes, so this is a test key", "recaptcha.secret")
        else:
            check.ok("refuses a made-up token, and does not object to the secret")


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
