"""The configuration reference: a preface, then a table for each section."""

import inspect
import json
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

from pydantic import IPvAnyNetwork, SecretStr
from pydantic.fields import FieldInfo

from gateway.app.settings._model import Settings
from gateway.documents import Shape

_KINDS: dict[Any, str] = {
    SecretStr: "secret",
    bool: "`true`, `false`",
    int: "whole number",
    float: "number",
    IPvAnyNetwork: "address or network",
}
_BOUNDS = {"gt": "above {}", "ge": "at least {}", "lt": "below {}", "le": "at most {}"}


def reference_text() -> str:
    preface = files(__package__).joinpath("_preface.md").read_text(encoding="utf-8")
    return preface + "\n".join(_section("", Shape(Settings), "")) + "\n"


def _section(path: str, shape: Shape, about: str) -> Iterator[str]:
    depth = "###" if "." in path.removesuffix(".NAME") else "##"
    yield f"\n{depth} `{path}`\n\n{about}" if path else "\n## Top level"
    if shape.fields:
        yield "\n| Key | Value | Default | Meaning |\n| --- | --- | --- | --- |"
    inner = []
    for key, field in shape.fields.items():
        child = shape.child(key)
        mark, content = _content(child)
        kind, meaning = _kind(child) + _bounds(field), field.description or ""
        if content.models:
            place = f"{path}.{key}{mark}".removeprefix(".")
            about = inspect.cleandoc(content.models[0].__doc__ or "")
            inner.append((place, content, about))
            anchor = "".join(letter for letter in place.lower() if letter.isalnum())
            kind, meaning = f"[{kind}](#{anchor})", meaning or about.partition("\n\n")[0]
        cells = (f"`{key}`", kind, _default(field, child), meaning)
        yield "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"
    for place, content, about in inner:
        yield from _section(place, content, about)


def _content(shape: Shape) -> tuple[str, Shape]:
    """What a list or a map holds, and how a path marks that."""
    if shape.is_list:
        return "[]", shape.child(0)
    return (".NAME", shape.child("")) if shape.allows(dict) else ("", shape)


def _kind(shape: Shape) -> str:
    mark, content = _content(shape)
    if mark:
        return f"{'list' if shape.is_list else 'map'} of {_kind(content)}"
    if shape.models:
        return "keys"
    if shape.choices:
        return ", ".join(f"`{choice}`" for choice in shape.choices)
    return next((name for kind, name in _KINDS.items() if shape.allows(kind)), "text")


def _bounds(field: FieldInfo) -> str:
    limits = [(name, getattr(mark, name, None)) for name in _BOUNDS for mark in field.metadata]
    return "".join(f", {_BOUNDS[name].format(limit)}" for name, limit in limits if limit is not None)


def _default(field: FieldInfo, shape: Shape) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default is None or shape.models or default in ([], {}, ""):
        return ""
    if isinstance(default, SecretStr):
        default = default.get_secret_value()
    return f"`{default if isinstance(default, str) else json.dumps(default, default=str)}`"
