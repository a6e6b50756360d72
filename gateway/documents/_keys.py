"""Naming keys in messages, and guessing what an unknown one was meant to be.

A slip turns a value into a key: `{password:abc}` and `{password: ab,cd}` both do. So a key that the model
does not know is printed only if it looks like a name and either has a value or resembles a known key.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from gateway.documents._document import KeyPath
from gateway.documents._shapes import Shape
from gateway.documents._spelling import closest

_HIDDEN = "(key not shown)"
_WORDS = re.compile(r"[A-Za-z][a-z]{0,15}([._-]?[A-Z][a-z]{1,15}|[._-][a-z]{1,15}){0,5}[A-Z]{0,4}")
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.@-]{0,31}")
_SEARCH_DEPTH = 3


def value_at(data: Any, key: object) -> Any:
    if isinstance(data, Mapping):
        return data.get(key)
    return data[key] if isinstance(data, list | tuple) and isinstance(key, int) and key < len(data) else None


def shape_at(root: Shape, path: KeyPath) -> Shape:
    for key in path:
        root = root.child(key)
    return root


def key_text(shape: Shape, data: Any, path: KeyPath) -> str:
    """A path as people write it: `clients[0].id`."""
    text = ""
    for key in path:
        if isinstance(key, int) and not isinstance(data, Mapping):
            text += f"[{key}]"
        else:
            text += f".{key if _is_safe_to_show(str(key), value_at(data, key), shape) else _HIDDEN}"
        shape, data = shape.child(key), value_at(data, key)
    return text.removeprefix(".")


def _is_safe_to_show(key: str, value: Any, section: Shape) -> bool:
    known = section.fields
    if key in known:
        return True
    if not _NAME.fullmatch(key):
        return False
    if not section.models:
        return value is not None
    meant = closest(key, known)
    if meant and len(re.sub("[-_]", "", key)) <= len(meant) + 2:
        return True
    return value is not None and bool(_WORDS.fullmatch(key))


def explain_unknown(root: Shape, path: KeyPath, value: Any) -> tuple[str, str | None]:
    """What to say of an unknown key, and the neighbouring key that it stands for, if any."""
    key, known = str(path[-1]), shape_at(root, path[:-1]).fields
    start = re.split(r"[:=\s]", key)[0]
    if start in known:
        return f"is not a known key. Write {start} with a colon and a space after it", start
    meant = closest(key, known)
    if not closest(key, known, likeness=0.9):
        homes = [home for home in _all_keys(root, "", _SEARCH_DEPTH) if _names_the_same(home, key)]
        if 0 < len(homes) <= 3:
            return f"is not a known key here. Did you mean {' or '.join(homes)}? Check the nesting", None
    if meant:
        return f"is not a known key. Did you mean {meant}?", meant
    if value is None:
        return "is not a known key. If it is the rest of a value that holds a comma, quote that value", None
    return f"is not a known key. The keys here are: {', '.join(known) or 'none'}", None


def _all_keys(shape: Shape, prefix: str, depth: int) -> Iterator[str]:
    for key in shape.fields if depth else ():
        yield prefix + key
        child = shape.child(key)
        inner, mark = (child.child(0), "[].") if child.is_list else (child, ".")
        yield from _all_keys(inner, prefix + key + mark, depth - 1)


def _names_the_same(home: str, key: str) -> bool:
    return f".{home.lower()}".endswith(f".{key.lower()}")
