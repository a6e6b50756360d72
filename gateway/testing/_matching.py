"""Comparing a reply with what was expected of it. No I/O."""

import json
from collections.abc import Iterator
from typing import Any

from gateway.terminal import HIDDEN, is_secret, masked
from gateway.testing._references import Wildcard

_MAX_SHOWN = 300


def differences(expected: Any, actual: Any, path: str = "", *, is_exact: bool = False) -> Iterator[str]:
    """The lines of a diff. Unless `is_exact`, an object may have more fields than are expected.

    A missing value is given as `Wildcard.ABSENT`.
    """
    if isinstance(expected, dict) and isinstance(actual, dict):
        for key in expected | actual if is_exact else expected:
            wanted, found = (each.get(key, Wildcard.ABSENT) for each in (expected, actual))
            yield from differences(wanted, found, f"{path}.{key}" if path else key, is_exact=is_exact)
    elif isinstance(expected, list) and isinstance(actual, list) and len(expected) == len(actual):
        for at, (wanted, found) in enumerate(zip(expected, actual, strict=True)):
            yield from differences(wanted, found, f"{path}.{at}" if path else str(at), is_exact=is_exact)
    elif not _is_same(expected, actual):
        hides = any(map(is_secret, path.split(".")))
        yield f"- {path or 'body'}: {_shown(expected, hides)}"
        yield f"+ {path or 'body'}: {_shown(actual, hides)}"


def _is_same(expected: Any, actual: Any) -> bool:
    if expected is Wildcard.ANY:
        return actual is not Wildcard.ABSENT
    if isinstance(expected, bool) or isinstance(actual, bool):
        return expected is actual
    # YAML cannot say whether an unquoted 1234 is a number or a control code.
    return bool(expected == actual or (isinstance(expected, int | float) and str(expected) == actual))


def _shown(value: Any, hides: bool) -> str:
    if isinstance(value, Wildcard):
        return "(any value)" if value is Wildcard.ANY else "(absent)"
    text = HIDDEN if hides else json.dumps(masked(value), ensure_ascii=False, default=lambda mark: mark.value)
    return text if len(text) <= _MAX_SHOWN else f"{text[:_MAX_SHOWN]}..."
