"""What a front-end may post, and how a body is read as exactly one move."""

import re
import unicodedata
from datetime import date
from typing import Annotated, Any, ClassVar, Literal

import orjson
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from flows._failures import Failure, RefusalError
from flows._settings import Channel

_MAX_DEPTH = 32


def without_separators(text: str) -> str:
    """Drop the spaces and dashes, of any kind, that people type or paste between digits."""
    if text.isascii() and text.isalnum():
        return text
    text = unicodedata.normalize("NFKC", text)
    return "".join(
        c for c in text if not (c.isspace() or c == "\u2212" or unicodedata.category(c) in {"Pd", "Cf"})
    )


def _not_blank(text: str) -> str:
    # AM takes an empty input as no answer at all and asks again, which would read as a wrong one.
    if not text.strip():
        raise ValueError("must not be blank")
    return text


def _no_controls(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise ValueError("must not hold control characters")
    return text


def _identifier(text: str) -> str:
    digits = without_separators(text)
    if not re.fullmatch(r"[0-9]{9,10}", digits):
        raise ValueError("must be 9 or 10 digits")
    return digits


def _birth_date(text: str) -> str:
    try:
        if date.fromisoformat(text).isoformat() == text:
            return text
    except ValueError:
        pass
    raise ValueError("must be a date, as YYYY-MM-DD")


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _only_true(value: object) -> object:
    if value is not True:
        raise ValueError("must be true")
    return value


_Short = Annotated[str, Field(min_length=1, max_length=256)]
_Name = Annotated[_Short, AfterValidator(str.strip), AfterValidator(_not_blank), AfterValidator(_no_controls)]
_Label = Annotated[str, Field(max_length=64), AfterValidator(_no_controls)]
_True = Annotated[Literal[True], BeforeValidator(_only_true)]


class _Body(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, strict=True, use_attribute_docstrings=True)


class Move(_Body):
    name: ClassVar[str]

    destination_info: Annotated[str, Field(max_length=256)] | None = None
    """A code from the destination map. The last one sent counts."""


class Token(_Body):
    type: Annotated[Literal["recaptchav3", "supertoken"], BeforeValidator(_lower)]
    """In any letter case."""
    value: str = Field(max_length=8192, repr=False)


class Credentials(Move):
    """Start a sign-in."""

    name = "credentials"

    user_id: _Name
    password: str = Field(min_length=1, max_length=4096, repr=False)
    token: Token | None = None
    """Required where reCAPTCHA is configured."""
    device_print: dict[str, Any] | str | None = Field(None, repr=False)
    """What the device is recognised by, once the user has had it remembered."""
    channel: _Label | None = None
    """Given to the tree. The default is `web`, and a client's own channel wins."""
    user_channel: _Label | None = None
    """Another name for `channel`."""


class Continuation(Move):
    auth_id: str = Field(min_length=1, repr=False)
    """From the last reply."""


class Delivery(_Body):
    contact_id: _Short
    channel: Annotated[Channel, BeforeValidator(_lower)]


class SendPasscode(Continuation):
    """Choose a passcode as the second factor, and have it sent."""

    name = "otp"

    second_factor: Literal["otp"] = "otp"
    delivery: Delivery
    resend_otp: Literal[False] | None = None


class ResendPasscode(Continuation):
    """Have a new passcode sent, to the same contact or another."""

    name = "resendOtp"

    second_factor: Literal["otp"] = "otp"
    delivery: Delivery
    resend_otp: _True


class Passcode(Continuation):
    """Submit the passcode."""

    name = "passcode"

    passcode: Annotated[_Short, AfterValidator(without_separators), AfterValidator(_not_blank)] = Field(
        repr=False
    )
    """Spaces and dashes are dropped."""


class ChooseQuestions(Continuation):
    """Choose security questions as the second factor."""

    name = "kba"

    second_factor: Literal["kba"]


class QuestionAnswer(Continuation):
    """Answer the security question."""

    name = "kbaAnswer"

    kba_answer: Annotated[str, AfterValidator(_not_blank)] = Field(min_length=1, max_length=1024, repr=False)


class PersonalDetails(_Body):
    account_identifier: Annotated[_Short, AfterValidator(_identifier)] = Field(repr=False)
    """A social security number (9 digits) or an account number (10). Spaces and dashes are dropped."""
    last_name: _Name = Field(repr=False)
    birth_date: Annotated[str, AfterValidator(str.strip), AfterValidator(_birth_date)] = Field(
        repr=False, json_schema_extra={"format": "date"}
    )


class SubmitDetails(Continuation):
    """Prove who the user is by personal details."""

    name = "nppi"

    second_factor: Literal["nppi"] | None = None
    """May be left out at stage `nppi`."""
    nppi: PersonalDetails


class Aggregator(Continuation):
    """Pass the second factor with a super token. Never advertised."""

    name = "aggregator"

    second_factor: Literal["aggregator"]
    super_token: str = Field(max_length=8192, repr=False)


class RequestApproval(Continuation):
    """Ask one of the user's devices for approval."""

    name = "approval"

    second_factor: Literal["approval"]
    authenticator_id: _Short


class Poll(Continuation):
    """Ask whether the user has answered on their device."""

    name = "poll"

    poll: _True


class SaveDevice(Continuation):
    """Say whether to remember this device."""

    name = "saveDevice"

    save_device: bool


class Cancel(Continuation):
    """End the sign-in."""

    name = "cancel"

    cancel: _True


_BY_SECOND_FACTOR: dict[str, type[Move]] = {
    "otp": SendPasscode,
    "kba": ChooseQuestions,
    "nppi": SubmitDetails,
    "aggregator": Aggregator,
    "approval": RequestApproval,
}
_BY_FIELD: dict[str, type[Move]] = {
    "userId": Credentials,
    "password": Credentials,
    "resendOtp": ResendPasscode,
    "passcode": Passcode,
    "kbaAnswer": QuestionAnswer,
    "nppi": SubmitDetails,
    "poll": Poll,
    "saveDevice": SaveDevice,
    "cancel": Cancel,
}
_FLAGS = {"resendOtp", "poll", "cancel"}

PUBLISHED_MOVES: tuple[type[Move], ...] = tuple(
    move
    for move in dict.fromkeys([*_BY_FIELD.values(), *_BY_SECOND_FACTOR.values()])
    if move is not Aggregator
)


def invalid(field: str, problem: str, http_status: int | None = None) -> RefusalError:
    """An `irq`. Neither argument may quote what the caller sent."""
    return RefusalError(Failure.INVALID_REQUEST, http_status=http_status, field=field, problem=problem)


def read_object(body: bytes) -> dict[str, Any]:
    try:
        document = orjson.loads(body.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError:
        raise invalid("body", "must be well-formed JSON in UTF-8") from None
    if not isinstance(document, dict):
        raise invalid("body", "must be a JSON object")
    if body.count(b"{") + body.count(b"[") > _MAX_DEPTH and _is_too_deep(document):
        raise invalid("body", f"must not nest deeper than {_MAX_DEPTH} levels")
    return document


def read_move(document: dict[str, Any]) -> Move:
    try:
        return _kind_of(document).model_validate(document)
    except ValidationError as error:
        first = error.errors(include_input=False, include_url=False)[0]
        if first["loc"][0] == "devicePrint":
            raise invalid("devicePrint", "must be an object or a string") from None
        problem = {"missing": "is required", "model_type": "must be an object"}.get(
            first["type"], first["msg"]
        )
        raise invalid(".".join(map(str, first["loc"])), problem.removeprefix("Value error, ")) from None


def _kind_of(document: dict[str, Any]) -> type[Move]:
    # Generated clients send null or false for what they do not mean.
    kinds = {
        _BY_FIELD[name]
        for name, value in document.items()
        if name in _BY_FIELD and value is not None and not (value is False and name in _FLAGS)
    }
    factor = document.get("secondFactor")
    if factor is not None:
        if not isinstance(factor, str) or factor not in _BY_SECOND_FACTOR:
            raise invalid("secondFactor", "must be otp, kba, nppi or approval")
        if not (factor == "otp" and ResendPasscode in kinds):
            kinds.add(_BY_SECOND_FACTOR[factor])
    if len(kinds) > 1:
        raise invalid("body", f"must hold one move, not {' and '.join(sorted(kind.name for kind in kinds))}")
    if not kinds:
        raise invalid("body", "must hold a move: userId and password, or an authId and one of those in next")
    return kinds.pop()


def _is_too_deep(document: dict[str, Any]) -> bool:
    level: list[Any] = [document]
    for _ in range(_MAX_DEPTH):
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    return bool(level)
