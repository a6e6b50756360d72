"""Comparing a reply with what was expected of it. No I/O."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from gateway.documents.display import HIDDEN, masked, secrets_of
from gateway.testing._references import Wildcard

TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
"""The words that one version of YAML or another reads as true or false."""

_MAX_SHOWN = 300


def differences(
    expected: Any, actual: Any, path: str = "", is_secret: Callable[[str], bool] | None = None
) -> Iterator[str]:
    """The lines of a diff. An object may have more fields than are expected."""
    is_secret = is_secret or secrets_of(actual)
    if isinstance(expected, dict) and isinstance(actual, dict):
        parts = [(key, wanted, actual.get(key, Wildcard.ABSENT)) for key, wanted in expected.items()]
    elif isinstance(expected, list) and isinstance(actual, list) and len(expected) == len(actual):
        parts = [(str(at), wanted, actual[at]) for at, wanted in enumerate(expected)]
    else:
        if not _is_same(expected, actual):
            is_hidden = any(map(is_secret, path.split(".")))
            yield f"- {path or 'body'}: {_shown(expected, is_hidden, is_secret)}"
            yield f"+ {path or 'body'}: {_shown(actual, is_hidden, is_secret)}"
        return
    for key, wanted, found in parts:
        yield from differences(wanted, found, f"{path}.{key}" if path else key, is_secret)


def _is_same(expected: Any, actual: Any) -> bool:
    if expected is Wildcard.ANY:
        return actual is not Wildcard.ABSENT
    if isinstance(expected, bool) or isinstance(actual, bool):
        return TRUTH.get(str(expected).lower()) is actual
    # YAML cannot say whether an unquoted 1234 is a number or a control code.
    return bool(expected == actual or (isinstance(expected, int | float) and str(expected) == actual))


def _shown(value: Any, is_hidden: bool, is_secret: Callable[[str], bool]) -> str:
    if isinstance(value, Wildcard):
        return "(any value)" if value is Wildcard.ANY else "(absent)"
    text = (
        HIDDEN
        if is_hidden
        else json.dumps(masked(value, is_secret), ensure_ascii=False, default=lambda mark: mark.value)
    )
    return text if len(text) <= _MAX_SHOWN else f"{text[:_MAX_SHOWN]}..."
