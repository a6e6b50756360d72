"""Non-public personal information: an identifier, the last name and the birth date."""

import contextlib
import hashlib
import hmac
import re
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from flows._context import MoveContext, Result
from flows._declaration import Declaration, ongoing
from flows._failures import Failure
from flows._messages.dialogue import Input, Line
from flows._messages.moves import Body, Continuation, Name, Short, continuing, invalid
from flows._messages.typed import plain_code, plain_date, plain_name
from flows._navigation.guessing import Guessable, guess
from flows._navigation.verdicts import give_verdict
from flows._ports import Factor, Person
from flows._state.sign_in import Stage
from flows._steps.parsed import Branch
from flows._steps.purposes import Purpose

_DETAILS = Guessable(
    Factor.NPPI, Factor.NPPI, Purpose.NPPI_VERDICT, Failure.INVALID_NPPI, Failure.INVALID_NPPI
)
_SSN_DIGITS = 9


def _identifier(text: str) -> str:
    digits = plain_code(text)
    if not re.fullmatch(r"[0-9]{9,10}", digits):
        raise ValueError("must be 9 or 10 digits")
    return digits


def _birth_date(text: str) -> str:
    with contextlib.suppress(ValueError):
        if date.fromisoformat(plain := plain_date(text)).isoformat() == plain:
            return plain
    raise ValueError("must be a date, as YYYY-MM-DD")


class PersonalDetails(Body):
    account_identifier: Annotated[Short, AfterValidator(_identifier)] = Field(
        repr=False, json_schema_extra={"pattern": r"^[ -]*([0-9][ -]*){9,10}$"}
    )
    """A social security number (9 digits) or an account number (10). Spaces and dashes are dropped."""
    last_name: Name = Field(repr=False)
    """Case, accents, spacing and full stops do not matter."""
    birth_date: Annotated[str, AfterValidator(_birth_date)] = Field(
        repr=False, json_schema_extra={"format": "date"}
    )


class SubmitDetails(Continuation):
    """Prove who the user is by personal details."""

    name, label, marks, fixed = "nppi", "Confirm personal details", ("nppi",), {"secondFactor": "nppi"}
    inputs = (
        Input(("nppi", "accountIdentifier"), "identifier", "SSN or account number", is_secret=True),
        Input(("nppi", "lastName"), "text", "Last name"),
        Input(("nppi", "birthDate"), "date", "Date of birth (YYYY-MM-DD)"),
    )
    example = continuing(
        secondFactor="nppi",
        nppi={"accountIdentifier": "000123456", "lastName": "Sample", "birthDate": "1990-01-31"},
    )

    second_factor: Literal["nppi"] | None = None
    """May be left out at stage `nppi`."""
    nppi: PersonalDetails


async def _submit(context: MoveContext, move: SubmitDetails) -> Result:
    if move.second_factor is None and context.stage_before is not Stage.NPPI:
        raise invalid("secondFactor", "must be nppi, unless the stage is nppi already")
    await context.journey.reach(Factor.NPPI, Purpose.NPPI_VERDICT)
    # Whose details to check is the tree's word, never the client's.
    reference = context.journey.step.data(Purpose.NPPI_VERDICT).get("personReferenceId")
    people = context.deps.people

    async def judge() -> None:
        person = await people.find(str(reference)) if people and reference else Person()
        await give_verdict(context, Purpose.NPPI_VERDICT, matches(move.nppi, person))

    return await guess(context, _DETAILS, context.policy.nppi.max_attempts, judge)


def matches(details: PersonalDetails, person: Person) -> bool:
    """All three are always compared, each in constant time, so nothing shows which one was wrong."""
    is_ssn = len(details.account_identifier) == _SSN_DIGITS
    results = [
        _is_same(details.account_identifier, plain_code(person.ssn if is_ssn else person.account_number)),
        _is_same(plain_name(details.last_name), plain_name(person.last_name)),
        _is_same(details.birth_date, plain_date(person.birth_date)[:10]),
    ]
    return sum(results) == len(results)


def _is_same(given: str, on_record: str) -> bool:
    # Hashed first, so that the lengths do not show either.
    digests = [hashlib.sha256(text.encode()).digest() for text in (given, on_record)]
    return hmac.compare_digest(*digests) & bool(on_record)


STAGE = Declaration(
    stage=Stage.NPPI,
    summary="Ask for personal details.",
    moves={SubmitDetails: _submit},
    own_moves=("nppi",),
    limit=lambda policy: policy.nppi.max_attempts,
    serves=(Purpose.NPPI_VERDICT,),
    branch=lambda names, policy: Branch(
        Factor.NPPI, names.nppi_label, "tree.nppiLabel", policy.use_nppi, policy.nppi.max_attempts
    ),
    says=lambda reply: [Line("Confirm your personal details.")],
    failures=(Failure.INVALID_NPPI,),
    example=ongoing(Stage.NPPI, "nppi"),
)
