"""Making text and JSON fit to be shown. No I/O."""

import unicodedata
from typing import Any

HIDDEN = "(hidden)"

_SECRET_FIELDS = frozenset(
    {
        *("password", "passcode", "kbaanswer", "accountidentifier", "lastname", "birthdate", "deviceprint"),
        *("authid", "pollingkey", "qrcode", "authorization", "cookie", "setcookie"),
    }
)
_JOINERS = "\u200c\u200d"


def printable(value: object) -> str:
    """One line of text in which controls, escapes and direction marks are spelt out instead of obeyed."""
    return "".join(c if _is_harmless(c) else ascii(c)[1:-1] for c in str(value))


def _is_harmless(character: str) -> bool:
    return character.isprintable() or character in _JOINERS or unicodedata.category(character) == "Zs"


def is_secret(field: str) -> bool:
    name = field.lower().replace("_", "").replace("-", "")
    return name in _SECRET_FIELDS or name.endswith(("token", "tokens", "secret"))


def masked(value: Any) -> Any:
    """A copy of a move or a reply with its secrets hidden."""
    if isinstance(value, dict):
        return {key: HIDDEN if is_secret(key) else masked(item) for key, item in value.items()}
    return [masked(item) for item in value] if isinstance(value, list) else value
