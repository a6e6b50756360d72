"""The `${...}` references of scenario files. No I/O."""

import json
import re
from collections.abc import Callable, Collection, Iterator
from enum import Enum
from typing import Any

from gateway.documents import KeyPath, closest, values_in

BUILT_IN = ("passcode", "contact", "authenticator", "reply", "gateway", "sandbox", "any", "absent")
FROM_THE_USER = ("passcode", "appCode", "recoveryCode", "passkey", "link", "provider", "providerRefusal")
"""The sandbox gives these."""
# Those beyond BUILT_IN yield to a kept value of the same name, which a file of release 0.1 may have.
_KNOWN = (*BUILT_IN, *FROM_THE_USER, "action", "option", "field")
_REFERENCE = re.compile(r"\$\$\{|\$\{([^{}]*)\}")


class StepError(Exception):
    """A step cannot be carried out, or its reply is not the expected one."""


class Wildcard(Enum):
    ANY = "${any}"
    ABSENT = "${absent}"


def references_in(value: Any) -> Iterator[tuple[KeyPath, str, str]]:
    """Each reference's place, its name, and the text that holds it."""
    for path, text in values_in(value):
        if isinstance(text, str):
            yield from ((path, found[1], text) for found in _REFERENCE.finditer(text) if found[1] is not None)


def mistakes_in(step: dict[str, Any], path: KeyPath, kept: Collection[str]) -> Iterator[tuple[KeyPath, str]]:
    for place, name, text in references_in(step):
        head = name.partition(".")[0]
        if place[0] == "upstream":
            if place[2] == "request" and text not in {mark.value for mark in Wildcard}:
                yield (*path, *place), "may be ${any} or ${absent}, but no other reference"
        elif head in {"any", "absent"}:
            if place[0] not in {"expect", "replyHeaders"} or text != f"${{{head}}}":
                yield (*path, *place), f"${{{head}}} must be a whole value under expect or replyHeaders"
        elif head not in _KNOWN and head not in kept and not name.startswith("env:"):
            meant = closest(head, [*_KNOWN, *kept])
            hint = (
                f"Did you mean ${{{meant}}}?" if meant else "Keep it in an earlier step; for text, write $${"
            )
            yield (*path, *place), f"holds an unknown reference. {hint}"


def resolve(value: Any, look_up: Callable[[str], Any]) -> Any:
    """Fill in references. One that is a whole value keeps its type."""
    if isinstance(value, dict):
        return {key: resolve(item, look_up) for key, item in value.items()}
    if isinstance(value, list):
        return [resolve(item, look_up) for item in value]
    if not isinstance(value, str):
        return value
    if (whole := _REFERENCE.fullmatch(value)) and whole[1] is not None:
        return Wildcard(value) if whole[1] in {"any", "absent"} else look_up(whole[1])
    return fill(value, look_up)


def fill(text: str, look_up: Callable[[str], Any], escape: Callable[[str], str] = str) -> str:
    """Fill in references as text. `escape` is for those that do not start it."""

    def replacement(found: re.Match[str]) -> str:
        if found[1] is None:
            return "${"
        value = look_up(found[1])
        written = value if isinstance(value, str) else json.dumps(value)
        return escape(written) if found.start() else written

    return _REFERENCE.sub(replacement, text)


def field_at(value: Any, path: str, whole: str) -> Any:
    """The field at a dotted path such as `roles.0`. `whole` is what to call `value` in a complaint."""
    for key in filter(None, path.split(".")):
        if isinstance(value, dict) and key in value:
            value = value[key]
        elif isinstance(value, list) and key in map(str, range(-len(value), len(value))):
            value = value[int(key)]
        else:
            raise StepError(f"{whole} has no {path}")
    return value
