"""The one set of rules for what people type or paste. No I/O."""

import unicodedata

_APOSTROPHES = "'`\u00b4\u2018\u2019\u201b\u2032\u02b9\u02bb\u02bc\u02bd\uff07"
# With the tatweel, which only stretches a word, and Arabic's optional vowel marks.
_NOT_IN_NAMES = str.maketrans(
    "", "", f"{_APOSTROPHES}.,\u060c\u0640\u0670" + "".join(map(chr, range(0x64B, 0x653)))
)
_PLAIN_LETTERS = str.maketrans(
    # Letters with a stroke, and ligatures, which Unicode does not decompose.
    {"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe"}
    # Yeh, kaf and heh, which Arabic, Persian and Urdu keyboards each encode in their own way.
    | dict.fromkeys("\u06cc\u0649", "\u064a")
    | dict.fromkeys("\u06a9\u06aa", "\u0643")
    | dict.fromkeys("\u06c1\u06be\u06d5\u0629\u06c3", "\u0647")
)


def _is_unseen(character: str) -> bool:
    is_variation_selector = "\ufe00" <= character <= "\ufe0f"
    return character.isspace() or is_variation_selector or unicodedata.category(character) == "Cf"


def _is_dash(character: str) -> bool:
    return character == "\u2212" or unicodedata.category(character) == "Pd"


def trimmed(text: str) -> str:
    """Without outer spaces and invisible marks. Inner ones stay: some scripts spell with them."""
    return text.strip("".join(filter(_is_unseen, set(text))))


def _plain(text: str) -> str:
    """Digits of any script as ASCII and dashes of any kind as `-`, without spaces or invisible marks."""
    seen = (c for c in unicodedata.normalize("NFKC", text) if not _is_unseen(c))
    return "".join("-" if _is_dash(c) else str(unicodedata.decimal(c, c)) for c in seen)


def plain_code(text: str) -> str:
    """A passcode or an identifier, without whatever was typed to group its digits."""
    return text if text.isascii() and text.isalnum() else _plain(text).replace("-", "")


def plain_date(text: str) -> str:
    return _plain(text)


def plain_name(name: str) -> str:
    """The form in which two last names are compared."""
    letters = unicodedata.normalize("NFKD", plain_code(name.translate(_NOT_IN_NAMES)).casefold())
    # The accents of Latin, Greek and Cyrillic go, and the hamza and madda that Persian often leaves off.
    # In other scripts a mark makes another letter.
    bare = "".join(c for c in letters if not ("\u0300" <= c <= "\u036f" or "\u0653" <= c <= "\u0655"))
    return bare.translate(_NOT_IN_NAMES).translate(_PLAIN_LETTERS)
