"""What all moves have in common, and the few that belong to no one stage."""

import re
from typing import Annotated, Any, ClassVar, Literal

import orjson
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.alias_generators import to_camel

from flows._failures import Failure, RefusalError
from flows._messages.dialogue import Input, Json, Option
from flows._messages.typed import trimmed

_MAX_DEPTH = 32
EXAMPLE_AUTH_ID = "an-opaque-handle"


def not_blank(text: str) -> str:
    # AM takes an empty input as no answer at all and asks again, which would read as a wrong one.
    if not text.strip():
        raise ValueError("must not be blank")
    return text


def _no_controls(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise ValueError("must not hold control characters")
    return text


def _only_true(value: object) -> object:
    if value is not True:
        raise ValueError("must be true")
    return value


NOT_BLANK = Field(json_schema_extra={"pattern": r"\S"})
Short = Annotated[str, Field(min_length=1, max_length=256)]
Name = Annotated[
    Short, AfterValidator(trimmed), AfterValidator(not_blank), AfterValidator(_no_controls), NOT_BLANK
]
Label = Annotated[str, Field(max_length=64), AfterValidator(_no_controls)]
Yes = Annotated[Literal[True], BeforeValidator(_only_true)]
QueryValues = dict[Short, Annotated[str, Field(max_length=16384)]]


class Body(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, strict=True, use_attribute_docstrings=True)


class Move(Body):
    name: ClassVar[str]
    label: ClassVar[str] = ""
    """Its entry in a menu."""
    marks: ClassVar[tuple[str, ...]] = ()
    """The fields that make a body this move. A `secondFactor` in `fixed` does so too."""
    yields_to: ClassVar[tuple[str, ...]] = ()
    """Moves beside which its marks do not make a second move."""
    fixed: ClassVar[Json] = {}
    """The part of the body that never varies."""
    inputs: ClassVar[tuple[Input, ...]] = ()
    """The rest, but for `authId` and `destinationInfo`."""
    example: ClassVar[Json]
    is_published: ClassVar[bool] = True

    destination_info: Annotated[str, Field(max_length=256)] | None = None
    """A code from the destination map. The last one sent counts."""

    @classmethod
    def options(cls, reply: Json) -> list[Option]:
        """The ways to make this move after `reply`, which is laid over the replies before it."""
        return [Option(cls.name, cls.label, dict(cls.fixed), tuple(i for i in cls.inputs if i.prompt))]


class Continuation(Move):
    auth_id: str = Field(min_length=1, repr=False)
    """From the last reply."""


def continuing(**fields: object) -> Json:
    return {"authId": EXAMPLE_AUTH_ID, **fields}


class Poll(Continuation):
    """Ask whether the user has answered on their device."""

    name, label, marks, fixed = "poll", "Go on waiting", ("poll",), {"poll": True}
    example = continuing(poll=True)

    poll: Yes

    @classmethod
    def options(cls, reply: Json) -> list[Option]:
        return [Option(cls.name, cls.label, dict(cls.fixed), wait=reply[reply["stage"]]["pollAfter"])]


class TakeAction(Continuation):
    """Press one of the step's other buttons."""

    name, marks, yields_to = "action", ("action",), ("form", "credentials")
    inputs = (Input(("action",), "reference"),)
    example = continuing(action="button-1")

    action: Short
    """The `id` of one of `actions`."""

    @classmethod
    def options(cls, reply: Json) -> list[Option]:
        return [
            Option(each["id"], each["label"], {"action": each["id"]}) for each in reply.get("actions", [])
        ]


class Repeat(Continuation):
    """Get the current stage's reply again, as after a reload. It changes nothing, and is not in `next`."""

    name, marks, fixed, yields_to = "repeat", ("repeat",), {"repeat": True}, ("credentials",)
    example = continuing(repeat=True)

    repeat: Yes


class Cancel(Continuation):
    """End the sign-in."""

    name, label, marks, fixed = "cancel", "Cancel the sign-in", ("cancel",), {"cancel": True}
    example = continuing(cancel=True)

    cancel: Yes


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


def _is_too_deep(document: dict[str, Any]) -> bool:
    level: list[Any] = [document]
    for _ in range(_MAX_DEPTH):
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    return bool(level)
