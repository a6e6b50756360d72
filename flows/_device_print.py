"""The device print, as text for the tree."""

import hashlib
import secrets
from typing import Any

import orjson

EMPTY_PRINT = "{}"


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


def as_profile(text: str) -> str:
    """AM's Device Profile Collector wants an `identifier`. For an empty print it must match nothing."""
    parsed = _parsed(text)
    if isinstance(parsed, dict) and parsed.get("identifier"):
        return text
    identifier = secrets.token_hex(16) if text == EMPTY_PRINT else hashlib.sha256(text.encode()).hexdigest()
    fields = orjson.Fragment(text) if isinstance(parsed, dict) else {"print": text}
    return orjson.dumps({"identifier": identifier, "metadata": fields}).decode()
