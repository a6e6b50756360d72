"""When two user names are the same one.

This module is shared within Stagedoor and is not part of the supported interface.
"""

import stringprep
from unicodedata import category, combining, normalize


def fold(name: str) -> str:
    """The form in which a directory compares names (RFC 4518): `SAM`, full-width `sam` and `sam` are one."""
    if not name.isascii():
        visible = "".join(c for c in name if category(c) != "Cf" and not stringprep.in_table_b1(c))
        name = normalize("NFKC", normalize("NFKC", visible).casefold())
    return " ".join(name.lower().split())


def spelling_among(name: str, candidates: list[str]) -> str | None:
    """The candidate that a directory took `name` for. Some, such as Active Directory, also ignore accents."""
    for key in (str, fold, _without_accents):
        for candidate in candidates:
            if key(candidate) == key(name):
                return candidate
    return None


def _without_accents(name: str) -> str:
    return "".join(c for c in normalize("NFKD", fold(name)) if not combining(c))
