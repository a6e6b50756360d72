"""The format of scenario files."""

import dataclasses
import json
import os
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model, model_validator
from pydantic.alias_generators import to_camel

from flows import MOVES
from gateway.documents import (
    Document,
    DocumentError,
    KeyPath,
    Unquoted,
    ValidatedAs,
    describe,
    read_yaml,
    validate,
)
from gateway.sandbox import VENDORS, Fault, User, Variant
from gateway.testing._matching import TRUTH
from gateway.testing._references import BUILT_IN, mistakes_in
from gateway.testing._upstream import Operation

VERSION = 1
AM_APP = "forgerock"
"""The vendor of the authenticator app that AM's own nodes work with."""


class Section(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel,
        allow_inf_nan=False,
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
    )


def _section_of(dataclass: type, **more: Any) -> type[Section]:
    fields: dict[str, Any] = {
        field.name: (field.type, ... if field.default is dataclasses.MISSING else field.default)
        for field in dataclasses.fields(dataclass)
    }
    return create_model(dataclass.__name__, __base__=Section, **fields, **more)


_VariantChanges: Any = _section_of(Variant)
_Injection: Any = _section_of(
    Fault,
    service=(str, "am"),
    operation=(str | None, None),
    times=(Annotated[int, Field(ge=1)] | None, 1),
    after=(Annotated[int, Field(ge=0)], 0),
)


_FLAGS = {name for move in MOVES.values() for name, value in move.example.items() if isinstance(value, bool)}
# Any other field of a move stays as written, so 123456 is a passcode.
_NOT_TEXT: dict[str, Any] = dict.fromkeys((*_FLAGS, "devicePrint"), (Any, ...))
_MoveTypes = create_model("Move", **_NOT_TEXT)


class Request(Section):
    """An HTTP request. The method defaults to POST with a body, and to GET without one."""

    method: Literal["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"] | None = None
    path: str = Field(min_length=1)
    query: dict[str, str] = {}
    headers: dict[str, str] = {}
    json_body: Any = Field(None, alias="json")
    form: dict[str, str] | None = None
    text: str | None = None

    @model_validator(mode="after")
    def _has_one_body(self) -> Self:
        if sum(body is not None for body in (self.json_body, self.form, self.text)) > 1:
            raise ValueError("takes only one of json, form and text")
        return self


class PhoneAction(Section):
    """What the user does on a simulated phone: tap a button, or scan a link."""

    vendor: str | None = None
    user: str | None = None
    tap: Literal["approve", "deny"] | None = None
    scan: str | None = None
    number: str | None = None
    """Answer AM's push message by tapping this number. A wrong one denies it."""

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if [self.tap, self.scan, self.number].count(None) != 2:
            raise ValueError("needs one of tap, scan and number")
        return self


class UpstreamReply(Section):
    status: int = Field(200, ge=100, le=999)
    cookies: list[str] = []
    location: str | None = None
    json_body: dict[str, Any] | None = Field(None, alias="json")
    text: str | None = None
    html: str | None = None
    fault: Literal["unreachable", "timeout", "broken"] | None = None


class Exchange(Section):
    """One of the gateway's calls in a recording."""

    operation: Operation
    request: dict[str, Any] = {}
    reply: UpstreamReply


_ACTIONS = ("send", "http", "sandbox", "phone", "advance_clock", "fault", "clear_faults")
_CHECKS = ("expect", "http_status", "cookies", "reply_headers", "contains", "keep", "upstream")


class Step(Section):
    name: str | None = None

    send: Annotated[dict[str, Any] | None, ValidatedAs(lambda *_: _MoveTypes)] = None
    """Post this move to /authenticate, with the latest authId."""
    headers: dict[str, str] = {}
    http: Request | None = None
    """Make any request to the gateway."""
    sandbox: Request | None = None
    """Make any request to the sandbox."""
    phone: PhoneAction | None = None
    advance_clock: float | None = Field(None, ge=0, le=10**9)
    """Move the time on by this many seconds."""
    fault: _Injection | None = None
    """Spoil a coming call to one of the sandbox's services."""
    clear_faults: bool = False
    """Drop the faults that still wait."""

    expect: dict[str, Any] | list[Any] | None = None
    """Fields that the reply must have. Those that are not named are ignored."""
    http_status: int | None = Field(None, ge=100, le=599)
    cookies: dict[str, Literal["set", "cleared", "absent"]] = {}
    """What the reply must do to each cookie."""
    reply_headers: dict[str, str] = {}
    """Headers that the reply must have."""
    contains: str | None = None
    """Text that the reply's body must hold."""
    keep: dict[str, str] = {}
    """Names for later steps to use, each with a field's path, header:NAME or cookie:NAME."""
    upstream: list[Exchange] = []
    """In a recording, the calls that the gateway makes during this step."""

    @property
    def actions(self) -> list[str]:
        return [to_camel(name) for name in _ACTIONS if _is_given(getattr(self, name))]

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if len(self.actions) > 1:
            raise ValueError(
                f"has {' and '.join(self.actions)}: start each as a step of its own, with a dash"
            )
        if not self.actions:
            raise ValueError(f"needs one of {', '.join(map(to_camel, _ACTIONS))}")
        if self.headers and self.send is None:
            raise ValueError("has headers, which go beside send or inside http and sandbox")
        checks = [to_camel(name) for name in _CHECKS if name in self.model_fields_set]
        if checks and self.actions[0] in {"advanceClock", "fault", "clearFaults"}:
            raise ValueError(f"has {checks[0]}, but {self.actions[0]} brings no reply")
        return self


def _is_given(value: object) -> bool:
    return value is not None and value is not False


def _known_version(version: object) -> object:
    if str(version) != str(VERSION):
        raise ValueError(f"must be {VERSION}, the only format that this release of Stagedoor reads")
    return version


class Scenario(Section):
    """Requests to a Stagedoor gateway and the replies to expect, for `stagedoor replay`."""

    version: Annotated[int, BeforeValidator(_known_version)] = VERSION
    name: str | None = None
    recorded: bool = False
    """Whether this is a recording, which plays without the sandbox."""
    tree: Literal["spec", "modern"] = "spec"
    """The simulated tree."""
    variant: _VariantChanges | None = None
    """Changes to the simulated AM."""
    journey: Annotated[
        list[str], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
    ] = []
    """In place of that tree: an export, by its path from this file, or the name of a bundled journey."""
    outcomes: dict[str, Any] | str | None = None
    """The outcomes of the journey's nodes and the answers to its scripts' calls, or a file with them."""
    vendors: list[str] = []
    """The vendors of approval to configure."""
    settings: dict[str, Any] = {}
    """Configuration, laid over one that fits the sandbox."""
    users: list[User] = []
    """Accounts beside the samples."""
    steps: list[Step] = Field(min_length=1)
    """They run in order, and the first that fails ends the scenario."""

    def tree_variant(self) -> Variant:
        changes = self.variant.model_dump(exclude_unset=True) if self.variant else {}
        return Variant.modern(**changes) if self.tree == "modern" else Variant.spec(**changes)


def load_scenario(path: str | os.PathLike[str]) -> tuple[Scenario, Document]:
    """Raises `DocumentError`, which lists each mistake with its line."""
    document = read_yaml(path)
    _keep_devices_as_text(document.data)
    _read_flags(document.data)
    scenario = validate(document, Scenario)
    if mistakes := [describe(document, Scenario, *found) for found in _mistakes_in(scenario, document)]:
        raise DocumentError(mistakes)
    return scenario, document


def _keep_devices_as_text(data: Any) -> None:
    # The simulators get them as text from a users file too. The round trip forgets what was unquoted.
    for user in _sections_under(data, "users"):
        if "devices" in user:
            user["devices"] = json.loads(json.dumps(user["devices"]))


def _read_flags(data: Any) -> None:
    """An unquoted `no` is false wherever a move wants true or false, and text anywhere else."""
    for step in _sections_under(data, "steps"):
        request = step.get("http")
        moves = (step.get("send"), request.get("json") if isinstance(request, dict) else None)
        for move in (move for move in moves if isinstance(move, dict)):
            for name in _FLAGS & move.keys():
                if isinstance(move[name], Unquoted):
                    move[name] = TRUTH.get(move[name].lower(), move[name])


def _sections_under(data: Any, key: str) -> list[dict[str, Any]]:
    items = data.get(key) if isinstance(data, dict) else None
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _mistakes_in(scenario: Scenario, document: Document) -> Iterator[tuple[KeyPath, str]]:
    for at, vendor in enumerate(scenario.vendors):
        if vendor not in VENDORS:
            yield ("vendors", at), f"must be one of {', '.join(VENDORS)}"
    names = [user.user_id.casefold() for user in scenario.users]
    for at, name in enumerate(names):
        if name in names[:at]:
            yield ("users", at, "userId"), "is given twice"
    for key in ("tree", "variant", "journey", "outcomes", "users") if scenario.recorded else ():
        if key in scenario.model_fields_set:
            yield (key,), "has no place in a recording, which plays without the sandbox"
    has_one_phone = len(scenario.vendors) == 1 or (scenario.journey and not scenario.vendors)
    kept: set[str] = set()
    for at, (step, written) in enumerate(zip(scenario.steps, document.data["steps"], strict=True)):
        yield from mistakes_in(written, ("steps", at), kept)
        for key, value in written.items():
            # Usually its lines lost their indentation, and the step would check nothing.
            if key != "send" and value in (None, {}):
                yield ("steps", at, key), "is empty"
        for name in step.keep:
            if name in BUILT_IN or not name.isidentifier():
                yield ("steps", at, "keep", name), f"must be one word, and none of {', '.join(BUILT_IN)}"
        kept.update(step.keep)
        if step.upstream and not scenario.recorded:
            yield ("steps", at, "upstream"), "belongs in a recording, which starts with recorded: true"
        if step.phone and not step.phone.vendor and not has_one_phone:
            yield (
                ("steps", at, "phone"),
                "needs vendor, unless there is one in vendors, or a journey and none",
            )
