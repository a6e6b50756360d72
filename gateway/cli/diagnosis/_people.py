"""The person services."""

import re
from contextlib import suppress
from urllib.parse import urlsplit

import httpx

from flows import Person, ServiceError
from forgerock import Account
from forgerock.wire import json_object
from gateway.backends.outbound import Outbound
from gateway.backends.services import PeopleService, PeopleSettings
from gateway.cli.diagnosis._report import Check, Report

PERSON_REFERENCE = "personReferenceId"
"""Where the original flow's directory keeps what its tree passes on when it asks for personal details."""

_NOBODY = "000000000000"
_SERVICES = ("person-identifier", "person-profile")
_ADVICE = "Give the address before /person-identifier/v1 and /person-profile/v1"


async def check_people(
    settings: PeopleSettings, outbound: Outbound, report: Report, account: Account | None
) -> None:
    references = account.values(PERSON_REFERENCE) if account else []
    with report.check("person services", "people.baseURL", _ADVICE) as check:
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
        if person == Person() and not await _check_path(settings, outbound, check, has_user=bool(references)):
            return
        if not references:
            check.ok("both answer for a made-up person; only --user shows that they find a real one")
        elif missing := _missing_details(person):
            check.warn(
                f"NPPI lacks this user's {', '.join(missing)}. If that is a surprise, check this address"
            )
        else:
            check.ok("they have this user's details")


async def _check_path(settings: PeopleSettings, outbound: Outbound, check: Check, *, has_user: bool) -> bool:
    """An unknown person and a mistyped path are both a 404, so the wording has to tell them apart."""
    reply = await _reply_as_to_no_service(settings, outbound)
    if reply is None:
        return True
    finding = "the services answer 404 exactly as a path that does not exist does"
    for shorter in _shorter_urls(settings.base_url):
        with suppress(ServiceError):
            if await _is_served(settings.model_copy(update={"base_url": shorter}), outbound):
                check.fail(f"{finding}. Write {shorter}")
                return False
    if has_user or (reply.content and json_object(reply) is None):
        check.fail(f"{finding}, so this one seems mistyped. {_ADVICE}")
    else:
        check.warn(f"{finding}, so this one may be mistyped. Use --user to settle it")
    return False


async def _reply_as_to_no_service(settings: PeopleSettings, outbound: Outbound) -> httpx.Response | None:
    """A service's 404 for a made-up person, if it reads like the 404 for a made-up service."""
    people = PeopleService(settings, outbound)
    control = await people.ask("no-such-service", _NOBODY)
    for service in _SERVICES:
        reply = await people.ask(service, _NOBODY)
        if reply.status_code == control.status_code == 404 and _wording(reply) == _wording(control):
            return reply
    return None


async def _is_served(settings: PeopleSettings, outbound: Outbound) -> bool:
    await PeopleService(settings, outbound).find(_NOBODY)
    return await _reply_as_to_no_service(settings, outbound) is None


def _wording(reply: httpx.Response) -> list[str]:
    """The reply's words, without the paths, times and ids that differ from one to the next."""
    return [word for word in re.findall(r"[\w/\\%.:-]+", reply.text) if not re.search(r"[\d/]", word)]


def _shorter_urls(url: str) -> list[str]:
    return [url.rsplit("/", cut)[0] for cut in range(1, urlsplit(url).path.count("/") + 1)]


def _missing_details(person: Person) -> list[str]:
    details = {
        "identifier": person.ssn or person.account_number,
        "last name": person.last_name,
        "birth date": person.birth_date,
    }
    return [name for name, value in details.items() if not value]
