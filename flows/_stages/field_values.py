"""Checking a client's value for a field, and putting it as AM takes it. No I/O."""

import re
from typing import Any

from flows._messages.moves import invalid
from flows._messages.typed import trimmed
from flows._stages.fields import Field

_MAX_TEXT = 16384


def answer_for(field: Field, value: object, *, is_strict: bool) -> Any:
    """What the field's callbacks take for a client's value, or None to leave them as they are."""
    shown = field.shown
    if value is None or (value == "" and field.type != "text"):
        value = shown.get("value")
    if value is None or (value == "" and shown.get("required")):
        if shown.get("required") and is_strict:
            raise invalid(f"form.{field.name}", "is required")
        return None
    try:
        answer = _checked(field, value)
    except ValueError as error:
        raise invalid(f"form.{field.name}", str(error)) from None
    # Left true, AM would check the value and never go on.
    return answer if isinstance(answer, list | dict) else {"": answer, "validateOnly": False}


def _checked(field: Field, value: Any) -> Any:
    shown = field.shown
    match field.type:
        case "number":
            return _require(type(value) in {int, float}, "must be a number", value)
        case "boolean":
            return _require(isinstance(value, bool), "must be true or false", value)
        case "terms":
            return _require(value is True, "must be true", value)
        case "choice":
            _require(
                value in [each["id"] for each in shown["options"]], "must be the id of one of the options"
            )
            return int(value.removeprefix("option-")) - 1
        case "relay":
            is_whole = isinstance(value, list) and len(value) == len(shown["inputs"])
            return _require(is_whole, "must be a list with one value for each input", value)
        case "question":
            _require(isinstance(value, dict), "must be an object with a question and an answer")
            pair = {key: _text(value.get(key)) for key in ("question", "answer")}
            _require(all(text.strip() for text in pair.values()), "must have a question and an answer")
            is_listed = shown["allowsOwn"] or pair["question"] in [each["id"] for each in shown["options"]]
            return _require(is_listed, "must have one of the options as its question", pair)
        case "username":
            name = trimmed(_text(value))
            is_name = 0 < len(name) <= 256 and not re.search(r"[\x00-\x1f\x7f-\x9f]", name)
            return _require(is_name, "must have 1 to 256 characters, and no control characters", name)
    return _text(value)


def _text(value: object) -> str:
    if not isinstance(value, str) or len(value) > _MAX_TEXT:
        raise ValueError(f"must be text of at most {_MAX_TEXT} characters")
    return value


def _require(condition: bool, problem: str, value: Any = None) -> Any:
    if not condition:
        raise ValueError(problem)
    return value
