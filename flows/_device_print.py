"""The device print, as text for the tree."""

import hashlib
import secrets
from typing import Any

import orjson

EMPTY_PRINT = "{}"
_MAX_PROFILE_BYTES = 3000  # The collector's default is 3 KB.
_MAX_IDENTIFIER = 256
_MAX_DEPTH = 32


def _parsed(text: str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        return text.strip()


def as_text(device_print: dict[str, Any] | str | None) -> str:
    """Every way of saying nothing becomes `EMPTY_PRINT`, which is never remembered and never trusted."""
    if isinstance(device_print, str):
        return device_print if _parsed(device_print) else EMPTY_PRINT
    return orjson.dumps(device_print).decode() if device_print else EMPTY_PRINT


def is_empty_print(device_print: dict[str, Any] | str | None) -> bool:
    return as_text(device_print) == EMPTY_PRINT


def salted(text: str, salt: str, is_profile: bool) -> str:
    """The print of a device that no tree has seen without this salt."""
    if not salt:
        return text
    parsed = _parsed(text)
    if not isinstance(parsed, dict):
        return f"{text}~{salt}"
    if is_profile and parsed.get("identifier"):  # AM's stock node looks a device up by this alone.
        return orjson.dumps(parsed | {"identifier": f"{parsed['identifier']}~{salt}"}).decode()
    # A company's own script may forgive a few differences, so all the text differs.
    return orjson.dumps(_salted_text(parsed, salt) | {"generation": salt}).decode()


def _salted_text(value: Any, salt: str, depth: int = 0) -> Any:
    if depth > _MAX_DEPTH:
        return salt
    if isinstance(value, dict):
        return {key: _salted_text(each, salt, depth + 1) for key, each in value.items()}
    if isinstance(value, list):
        return [_salted_text(each, salt, depth + 1) for each in value]
    return f"{value}~{salt}" if isinstance(value, str) else value


def as_profile(text: str) -> str:
    """A profile that AM's stock device nodes accept: with an `identifier` and `metadata`, and small enough.

    The same print always gives the same profile, but for the empty one, which must match nothing.
    """
    parsed = _parsed(text)
    profile = dict(parsed) if isinstance(parsed, dict) else {"print": text}
    identifier = profile.get("identifier")
    if not identifier:
        identifier = secrets.token_hex(16) if text == EMPTY_PRINT else _digest(text.encode())
        profile = {"metadata": profile}
    elif not isinstance(identifier, str) or len(identifier) > _MAX_IDENTIFIER:
        identifier = _digest(identifier)
    profile["identifier"] = identifier
    if not (isinstance(profile.get("metadata"), dict) and profile["metadata"]):
        rest = {key: value for key, value in profile.items() if key not in {"identifier", "location"}}
        profile["metadata"] = {"digest": _digest(rest)}
    if len(orjson.dumps(profile)) > _MAX_PROFILE_BYTES:
        small = {"identifier": identifier, "metadata": {"digest": _digest(profile["metadata"])}}
        located = small | {key: profile[key] for key in profile.keys() & {"location"}}
        profile = located if len(orjson.dumps(located)) <= _MAX_PROFILE_BYTES else small
    return orjson.dumps(profile).decode()


def _digest(value: object) -> str:
    data = value if isinstance(value, bytes) else orjson.dumps(value, option=orjson.OPT_SORT_KEYS)
    return hashlib.sha256(data).hexdigest()
