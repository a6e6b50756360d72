"""What pasting leaves in a directory's values."""

import unicodedata

# Some scripts spell with these, so they go only from the ends of a value.
_JOINERS = "\u200c\u200d"


def cleaned(text: str) -> str:
    """The text with no invisible marks, with plain spaces for all other kinds, and with none at its ends."""
    if text.isascii() and text.isprintable():
        return text.strip(" ")
    visible = (c for c in text if c in _JOINERS or unicodedata.category(c) != "Cf")
    return "".join(" " if c.isspace() else c for c in visible).strip(" " + _JOINERS)
