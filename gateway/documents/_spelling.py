"""What a misspelt word was meant to be."""

import re
from collections.abc import Iterable


def closest(word: str, choices: Iterable[str], *, likeness: float = 0.7) -> str | None:
    """The choice most like the word, whatever its letter case, dashes and underscores."""
    from difflib import get_close_matches

    by_letters = {_letters(choice): choice for choice in choices}
    matches = get_close_matches(_letters(word)[:100], by_letters, n=1, cutoff=likeness)
    return by_letters[matches[0]] if matches else None


def _letters(word: str) -> str:
    return re.sub(r"[-_]", "", word).lower()
