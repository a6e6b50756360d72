"""Non-public personal information: an identifier, the last name and the birth date."""

import hashlib
import hmac
import unicodedata

from flows._context import MoveContext, Result
from flows._failures import Failure
from flows._moves import PersonalDetails, SubmitDetails, without_separators
from flows._ports import Factor, Person
from flows._sign_in import Ask
from flows._stages.guessing import Guessable, guess
from flows._verdicts import give_verdict

_DETAILS = Guessable(Factor.NPPI, Ask.NPPI_VERDICT, Failure.INVALID_NPPI, Failure.INVALID_NPPI)
_SSN_DIGITS = 9
_APOSTROPHES = "'`\u00b4\u2018\u2019\u201b\u2032\u02b9\u02bb\u02bc\u02bd\uff07"
_NO_APOSTROPHES = str.maketrans("", "", _APOSTROPHES)
# Letters with a stroke, and ligatures, which Unicode does not decompose.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe"})


async def submit(context: MoveContext, move: SubmitDetails) -> Result:
    await context.journey.reach(Factor.NPPI, Ask.NPPI_VERDICT)
    # Whose details to check is the tree's word, never the client's.
    reference = context.journey.page.data(Ask.NPPI_VERDICT).get("personReferenceId")
    people = context.deps.people

    async def judge() -> None:
        person = await people.find(str(reference)) if people and reference else Person()
        await give_verdict(context, Ask.NPPI_VERDICT, matches(move.nppi, person))

    return await guess(context, _DETAILS, context.policy.nppi.max_attempts, judge)


def matches(details: PersonalDetails, person: Person) -> bool:
    """All three are always compared, each in constant time, so nothing shows which one was wrong."""
    is_ssn = len(details.account_identifier) == _SSN_DIGITS
    results = [
        _is_same(
            details.account_identifier, without_separators(person.ssn if is_ssn else person.account_number)
        ),
        _is_same(_plain_name(details.last_name), _plain_name(person.last_name)),
        _is_same(details.birth_date, person.birth_date[:10]),
    ]
    return sum(results) == len(results)


def _is_same(given: str, on_record: str) -> bool:
    # Hashed first, so that the lengths do not show either.
    digests = [hashlib.sha256(text.encode()).digest() for text in (given, on_record)]
    return hmac.compare_digest(*digests) & bool(on_record)


def _plain_name(name: str) -> str:
    letters = unicodedata.normalize("NFKD", without_separators(name.translate(_NO_APOSTROPHES)).casefold())
    # Only the accents of Latin, Greek and Cyrillic go: in other scripts a mark makes another letter.
    return "".join(c for c in letters if not "\u0300" <= c <= "\u036f").translate(_PLAIN_LETTERS)
