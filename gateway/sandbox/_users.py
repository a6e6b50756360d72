"""The accounts that the sandbox knows."""

import base64
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints
from pydantic.alias_generators import to_camel

from gateway.sandbox._times import read_time, write_time


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | int | dict) else value


def _as_directory_time(value: object) -> str:
    text = str(value).strip()
    with suppress(ValueError):
        read_time(text)
        return text
    try:
        moment = datetime.fromisoformat(text)
        return write_time(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), milliseconds=True)
    except (ValueError, OverflowError):
        raise ValueError("must be a time such as 2025-01-31T09:30:00Z or 20250131093000Z") from None


def _as_date(value: object) -> str:
    try:
        return date.fromisoformat(str(value).strip()).isoformat()
    except ValueError:
        raise ValueError("must be a date written as YYYY-MM-DD") from None


def _as_base32(value: object) -> str:
    text = "".join(str(value).split()).upper().rstrip("=")
    with suppress(ValueError):
        if base64.b32decode(text + "=" * (-len(text) % 8)):
            return text
    raise ValueError("must be a key in base32, which has the letters A to Z and the digits 2 to 7")


_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
_Texts = Annotated[list[str], BeforeValidator(_as_list)]
_Time = Annotated[str, BeforeValidator(_as_directory_time)]


class FileModel(BaseModel):
    """A part of one of the sandbox's YAML files."""

    model_config = ConfigDict(
        alias_generator=to_camel,
        coerce_numbers_to_str=True,
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
        validate_by_name=True,
    )


class Question(FileModel):
    """A security question."""

    question: _Text
    answer: _Text


class Person(FileModel):
    """What the person services know."""

    last_name: _Text
    birth_date: Annotated[str, BeforeValidator(_as_date)]
    ssn: _Text | None = None
    account_number: _Text | None = None
    first_name: _Text = "Sample"
    reference_id: _Text | None = None
    """Absent: a number that follows from the user's id."""


class User(FileModel):
    """An account as it is when the sandbox starts. A journey that changes it makes a copy."""

    user_id: _Text
    password: str = Field(min_length=1, repr=False)
    about: str = ""
    """One line on what the account is there to show."""
    emails: _Texts = []
    phones: _Texts = []
    kba: list[Question] = []
    person: Person | None = None
    status: _Text = "Active"
    """Anything else is a hard lock."""
    locked_time: _Time | None = None
    """When the directory locked the account. A GeneralizedTime is served as written."""
    locked_seconds_ago: int | None = Field(None, ge=0, le=10**9)
    """The same, counted back from each moment of asking, so that the lock never runs out."""
    last_login: _Time | None = None
    trusted_devices: Annotated[list[str | dict[str, Any]], BeforeValidator(_as_list)] = []
    """Device prints that skip the second factor."""
    roles: _Texts = []
    undeliverable: bool | list[str] = False
    """True if no passcode can be sent, or the contacts to which none can."""
    app_secret: Annotated[str, BeforeValidator(_as_base32)] | None = Field(None, repr=False)
    """The key of an authenticator app that is already enrolled, in base32."""
    push: bool = False
    """Has a phone that is registered for AM's push messages."""
    passkey: bool = False
    """Has a passkey, which the sandbox's software authenticator holds."""
    recovery_codes: _Texts = Field([], repr=False)
    """Each serves once for the app, once for push and once for passkeys."""
    password_state: Literal["valid", "expiring", "grace", "lastGrace", "mustChange", "expired"] = "valid"  # noqa: S105
    """What the directory's password policy says. Only the LDAP and Identity Store nodes ask it."""
    accepted_terms: bool = True
    login_count: int = Field(0, ge=0)
    profile: dict[str, Any] = {}
    """Attributes that forms show and fill in, such as `givenName` or `preferences`."""
    attributes: dict[str, _Texts] = {}
    """Further directory attributes, served as written and in place of any of the same name."""
    devices: dict[str, Any] = {}
    """By vendor, whatever that vendor's simulator needs."""
