"""The person services."""

import re
from contextlib import suppress
from urllib.parse import urlsplit

import httpx

from flows import Person, ServiceError
from forgerock import Account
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
    people, reference = PeopleService(settings, outbound), references[0] if references else _NOBODY
    with report.check("person services", "people.baseURL", _ADVICE) as check:
        try:
            person = await people.find(reference)
        except ServiceError as error:
            if str(error).endswith((" 401", " 403")):
                check.fail(f"{error}. Put the credentials that it wants here", "people.headers")
            elif str(error).endswith((" 400", " 422")) and not references:
                if await _check_path(settings, outbound, check, has_user=False):
                    check.warn(f"{error} to a made-up reference. Use --user to try a real one")
            elif str(error).endswith(" 404"):
                replies = [await people.ask(service, reference) for service in _SERVICES]
                if not any(reply.is_success for reply in replies):
                    await _check_path(settings, outbound, check, has_user=bool(references))
                is_page = any("html" in reply.headers.get("content-type", "") for reply in replies)
                if check.has_passed:
                    check.warn(
                        f"{error} {'with an HTML page' if is_page else 'in plain text'}, as a proxy might, "
                        "so for a person whom it does not know the gateway reports an outage. Have it answer "
                        "in JSON, or with no body"
                    )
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
    """An unknown person and a mistyped path are both a 404, so something else has to tell them apart."""
    reply = await _reply_as_to_no_service(settings, outbound)
    if reply is None:
        return True
    finding = f"the services answer {reply.status_code} exactly as a path that does not exist does"
    shorter_urls = _shorter_urls(settings.base_url)
    for shorter in shorter_urls:
        with suppress(ServiceError):
            if await _is_served(settings.model_copy(update={"base_url": shorter}), outbound):
                check.fail(f"{finding}. Write {shorter}")
                return False
    if has_user:
        check.fail(f"{finding}, even for this user, so this one seems mistyped. {_ADVICE}")
    else:
        # Services that say no more than 404 of an unknown id look just the same.
        check.warn(
            f"{finding}, so this address may be mistyped or lack a path. If it is right, --user shows that, "
            "with a user whom they know"
        )
    return False


async def _reply_as_to_no_service(settings: PeopleSettings, outbound: Outbound) -> httpx.Response | None:
    """A service's reply about a made-up person, if nothing tells it from a made-up service's."""
    people = PeopleService(settings, outbound)

    async def like_the_control(service: str, method: str) -> httpx.Response | None:
        reply, control = [await people.ask(each, _NOBODY, method) for each in (service, "no-such-service")]
        is_alike = reply.status_code == control.status_code and _wording(reply) == _wording(control)
        return reply if is_alike else None

    for service in _SERVICES:
        if reply := await like_the_control(service, "GET"):
            # Web frameworks word both 404s alike, but answer OPTIONS with 200 or 405 where there is a route.
            with suppress(ServiceError):
                if not await like_the_control(service, "OPTIONS"):
                    continue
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
