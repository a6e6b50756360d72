"""The directory's times.

This module is shared within Stagedoor and is not part of the supported interface.
"""

import re
from datetime import UTC, datetime, timedelta

# RFC 4517, section 3.3.13. Minutes and seconds are optional, and a fraction belongs to the last unit given.
_GENERALIZED_TIME = re.compile(
    r"(\d{4})(\d\d)(\d\d)(\d\d)(?:([0-5]\d)([0-5]\d|60)?)?(?:[.,](\d+))?(?:Z|([+-])([01]\d|2[0-3])([0-5]\d)?)",
    re.ASCII,
)


def parse_generalized_time(text: str) -> datetime | None:
    """An LDAP GeneralizedTime in UTC, or None if it is not one or `datetime` cannot hold it."""
    found = _GENERALIZED_TIME.fullmatch(text.strip())
    if not found:
        return None
    year, month, day, hour, minute, second, fraction, sign, offset_hours, offset_minutes = found.groups()
    unit_seconds = 1 if second else 60 if minute else 3600
    seconds = int(minute or 0) * 60 + int(second or 0) + float(f"0.{fraction or 0}") * unit_seconds
    offset = (int(offset_hours or 0) * 3600 + int(offset_minutes or 0) * 60) * (-1 if sign == "-" else 1)
    try:
        start = datetime(int(year), int(month), int(day), int(hour), tzinfo=UTC)
        return start + timedelta(seconds=seconds - offset)
    except (ValueError, OverflowError):
        return None


def is_permanent_lock(text: str) -> bool:
    """Whether a lock time is the directory's marker for good, midnight of the year 0, in any form."""
    return re.fullmatch(r"0000010100(00){0,2}([.,]0+)?(Z|[+-]00(00)?)", text.strip()) is not None
