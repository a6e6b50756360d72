"""From a document to a pydantic model, or to the list of its mistakes."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import reduce
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, from_json

from gateway.documents._document import Document, DocumentError, KeyPath, Mistake, Unquoted
from gateway.documents._keys import explain_unknown, key_text, shape_at, value_at
from gateway.documents._shapes import Shape
from gateway.documents._spelling import closest
from gateway.documents._templates import UNFILLED, holds_template

_Model = TypeVar("_Model", bound=BaseModel)
_Rewrite = Callable[[str], str]
_Hint = Callable[[KeyPath], str | None]

_SECTION = "must be a section of keys, each written as `key: value`"
_LIST = "must be a list: write [first, second], or one `- item` to a line"
_TEXT = "must be text. If it starts with a bracket or a brace, put it in 'single quotes'"
_MESSAGES = {
    "missing": "is required",
    "model_type": _SECTION,
    "model_attributes_type": _SECTION,
    "dict_type": _SECTION,
    "list_type": _LIST,
    "tuple_type": _LIST,
    "string_type": _TEXT,
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number, with no unit",
    "float_type": "must be a number",
    "float_parsing": "must be a number such as 2.5, with no unit",
    "ip_any_network": "must be an IP address, or a network with its host bits zero, such as 10.0.0.0/8",
    "string_pattern_mismatch": "must match the pattern {pattern}",
    # Pydantic's own message for this one quotes the value.
    "union_tag_invalid": "{discriminator} must be one of {expected_tags}",
}


def validate(
    document: Document,
    model: type[_Model],
    *,
    rewrite: _Rewrite | None = None,
    hint: _Hint = lambda path: None,
) -> _Model:
    """Build the model, or raise a `DocumentError` that lists every mistake.

    `rewrite` sees each text value first. It may refuse one by raising `ValueError`. `hint` may know
    better than a guess what an unknown key was meant to do.
    """
    root = Shape(model)
    refused: dict[KeyPath, str] = {}
    data = _fit({} if document.data is None else document.data, root, (), rewrite, refused)
    result, errors = _attempt(model, data)
    if result is not None and not refused and not document.repeats:
        return result

    found = _explain(errors, model, data, hint)
    problems = [*refused.items(), *((path, message) for path, message in found if path not in refused)]
    mistakes = [describe(document, model, path, message) for path, message in problems]
    for path, line in document.repeats:
        message = f"is repeated: it is already set on line {document.line_of(path)}"
        mistakes.append(Mistake(document.file, line, key_text(root, document.data, path), message))
    raise DocumentError(mistakes)


def describe(document: Document, model: type[BaseModel], path: KeyPath, message: str) -> Mistake:
    """Give a remark about a key its file and line."""
    return Mistake(
        document.file, document.line_of(path), key_text(Shape(model), document.data, path), message
    )


def _fit(
    value: Any, shape: Shape, path: KeyPath, rewrite: _Rewrite | None, refused: dict[KeyPath, str]
) -> Any:
    """Read a value in the light of what the model expects there."""
    if isinstance(value, Mapping):
        fitted = {}
        for key, item in value.items():
            child = shape.child(key, keys=item if isinstance(item, Mapping) else ())
            if (
                item is None
                and not child.is_optional
                and (child.models or child.is_list or child.allows(dict))
            ):
                # An empty section or list reads as an absent one.
                if key in shape.fields and not shape.fields[key].is_required():
                    continue
                item = [] if child.is_list else {}
            fitted[key] = _fit(item, child, (*path, key), rewrite, refused)
        return fitted
    if isinstance(value, list | tuple):
        return [_fit(item, shape.child(at), (*path, at), rewrite, refused) for at, item in enumerate(value)]
    if not isinstance(value, str):
        return value
    text = str(value)
    if rewrite:
        try:
            text = rewrite(text)
        except ValueError as error:
            refused[path] = str(error)
    # Pydantic turns text into the number or boolean that a field asks for, but not in these two cases.
    if isinstance(value, Unquoted) and shape.is_open:
        return _as_json_scalar(text)
    return next((choice for choice in shape.choices if str(choice).lower() == text.lower()), text)


def _as_json_scalar(text: str) -> Any:
    if text.lower() in {"true", "false"}:
        return text.lower() == "true"
    with suppress(ValueError):
        number = from_json(text, allow_inf_nan=False)
        if isinstance(number, int | float) and str(number) == text:
            return number
    return text


def _attempt(model: type[_Model], data: Any) -> tuple[_Model | None, list[ErrorDetails]]:
    try:
        return model.model_validate(data), []
    except ValidationError as error:
        return None, error.errors(include_url=False)


def _explain(
    errors: list[ErrorDetails], model: type[BaseModel], data: Any, hint: _Hint
) -> Iterator[tuple[KeyPath, str]]:
    root = Shape(model)
    unknown = dict.fromkeys(_path_of(error, data) for error in errors if error["type"] == "extra_forbidden")
    guessed = set()
    for path in unknown:
        section = reduce(value_at, path[:-1], data)
        if not isinstance(section, dict) or path[-1] not in section:
            continue
        value = section.pop(path[-1])
        if advice := hint(path):
            yield path, f"is not a known key. {advice}"
            continue
        message, meant = explain_unknown(root, path, value)
        yield path, message
        if meant and meant not in section:
            section[meant] = value
            guessed.add((*path[:-1], meant))
    # Pydantic skips a section's own checks while it has an unknown key, so ask again with those keys mended.
    for error in _attempt(model, data)[1] if unknown else errors:
        path = _path_of(error, data)
        if not any(path[: len(guess)] == guess for guess in guessed):
            yield path, _message(error, shape_at(root, path))


def _path_of(error: ErrorDetails, data: Any) -> KeyPath:
    """The error's place, without the names of union members that pydantic mixes in."""
    path = []
    for position, key in enumerate(error["loc"], 1):
        is_present = key in data if isinstance(data, Mapping) else isinstance(key, int)
        may_be_absent = position == len(error["loc"]) and error["type"] in {"missing", "value_error"}
        if is_present or (may_be_absent and isinstance(data, Mapping) and key != "[key]"):
            path.append(key)
            data = value_at(data, key)
    return tuple(path)


def _message(error: ErrorDetails, shape: Shape) -> str:
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if holds_template(value):
        return UNFILLED
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if value is None:
        return "has no value. If the value starts with # or &, or is the word null, put it in 'single quotes'"
    if kind in {"too_short", "string_too_short"} and context["min_length"] == 1:
        return "must not be empty"
    if kind in _MESSAGES:
        return _MESSAGES[kind].format_map(context)
    message = re.sub(r"^\w+ should", "must", error["msg"])
    meant = kind == "literal_error" and isinstance(value, str) and closest(value, map(str, shape.choices))
    return f"{message}. Did you mean {meant}?" if meant else message
