"""Making text and JSON fit to be shown. No I/O."""

import unicodedata
from collections.abc import Callable
from typing import Any

HIDDEN = "(hidden)"

# Those that no stage declares, since they are in every reply, in headers or on the vendors' routes.
_ALWAYS_SECRET = ("authId", "qrCode", "deepLink", "Authorization", "Cookie", "Set-Cookie")
_JOINERS = "\u200c\u200d"


def printable(value: object) -> str:
    """One line of text in which controls, escapes and direction marks are spelt out instead of obeyed."""
    return "".join(c if _is_harmless(c) else ascii(c)[1:-1] for c in str(value))


def _is_harmless(character: str) -> bool:
    return character.isprintable() or character in _JOINERS or unicodedata.category(character) == "Zs"


def secrets_of(body: Any = None) -> Callable[[str], bool]:
    """Tells which names hold secrets in a stage's reply, or else in a move."""
    from flows import MOVES, STAGES  # Slow to load, and `printable` has no need of it.

    named = body.get("stage") if isinstance(body, dict) else None
    stage = next((each for each in STAGES.values() if each.stage == named), None)
    typed = (each.path[0] for move in MOVES.values() for each in move.inputs if each.is_secret)
    names = set(map(_letters, (*_ALWAYS_SECRET, *(stage.secret_fields if stage else typed))))
    return lambda name: _letters(name) in names or _letters(name).endswith(("token", "tokens", "secret"))


def _letters(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")


def masked(value: Any, is_secret: Callable[[str], bool] | None = None) -> Any:
    """A copy of a move or a reply with its secrets hidden."""
    is_secret = is_secret or secrets_of(value)
    if isinstance(value, dict):
        return {key: HIDDEN if is_secret(key) else masked(item, is_secret) for key, item in value.items()}
    return [masked(item, is_secret) for item in value] if isinstance(value, list) else value
