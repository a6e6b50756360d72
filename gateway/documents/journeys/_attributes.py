"""The two names that a journey's nodes use for one attribute of a user."""

import re

_EXTENSION = re.compile(r"fr-attr-(i?)(str|int|date|multi)(\d+)")
_EXTENSION_TYPES = {"str": "String", "int": "Integer", "date": "Date", "multi": "Multivalued"}


def managed_name(attribute: str) -> str | None:
    """IDM's name for one of Identity Cloud's general attributes, such as `fr-attr-istr1`."""
    parts = _EXTENSION.fullmatch(attribute.lower())
    return parts and f"fr{'Indexed' if parts[1] else 'Unindexed'}{_EXTENSION_TYPES[parts[2]]}{parts[3]}"
