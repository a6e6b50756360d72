"""The filters of the Query Filter Decision node, such as `!(/preferences pr) or /age lt 18`."""

import json
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from gateway.sandbox.journeys._policies import value_at

_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|[()!]|[^\s()!]+""")
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    **{name: getattr(operator, name) for name in ("eq", "lt", "le", "gt", "ge")},
    "co": operator.contains,
    "sw": lambda value, start: str(value).startswith(start),
}


def matches(query: str, profile: Mapping[str, Any]) -> bool:
    """Raises `ValueError` for a filter that does not parse."""
    tokens = _TOKEN.findall(query)[::-1]
    try:
        result = _any_of(tokens, profile)
    except (LookupError, RecursionError):
        raise ValueError("the filter does not parse") from None
    if tokens:
        raise ValueError("the filter does not parse")
    return result


def _take(tokens: list[str], word: str) -> bool:
    return bool(tokens and tokens[-1].lower() == word and tokens.pop())


def _any_of(tokens: list[str], profile: Mapping[str, Any]) -> bool:
    result = _all_of(tokens, profile)
    while _take(tokens, "or"):
        result |= _all_of(tokens, profile)
    return result


def _all_of(tokens: list[str], profile: Mapping[str, Any]) -> bool:
    result = _term(tokens, profile)
    while _take(tokens, "and"):
        result &= _term(tokens, profile)
    return result


def _term(tokens: list[str], profile: Mapping[str, Any]) -> bool:
    token = tokens.pop()
    if token == "!":  # noqa: S105
        return not _term(tokens, profile)
    if token == "(":  # noqa: S105
        result = _any_of(tokens, profile)
        if not _take(tokens, ")"):
            raise ValueError("a bracket is not closed")
        return result
    if token in {"true", "false"}:
        return bool(json.loads(token))
    value = value_at(profile, token)
    if _take(tokens, "pr"):
        return value is not None
    compare, literal = _COMPARISONS[tokens.pop().lower()], tokens.pop()
    wanted = literal[1:-1] if literal.startswith("'") else json.loads(literal)
    try:
        return value is not None and compare(_folded(value), _folded(wanted))
    except TypeError:
        return False


def _folded(value: Any) -> Any:
    return value.casefold() if isinstance(value, str) else value
