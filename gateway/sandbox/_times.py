"""The directory's way of writing times (GeneralizedTime, RFC 4517)."""

import re
from datetime import UTC, datetime

LOCKED_FOR_GOOD = "000001010000Z"

_FORM = re.compile(r"([0-9]{10}(?:[0-9]{2}){0,2})(?:[.,]([0-9]+))?(Z|[+-][0-9]{2}(?:[0-9]{2})?)")
_SECONDS_IN_LAST_UNIT = {10: 3600, 12: 60, 14: 1}


def write_time(moment: float, *, milliseconds: bool = False) -> str:
    text = datetime.fromtimestamp(moment, UTC).strftime("%Y%m%d%H%M%S.%f")
    return text[: 18 if milliseconds else 14] + "Z"


def read_time(text: str) -> float:
    if text == LOCKED_FOR_GOOD:
        return float("inf")
    found = _FORM.fullmatch(text)
    if not found:
        raise ValueError("not a GeneralizedTime")
    digits, fraction, zone = found.groups("0")
    offset = "+0000" if zone == "Z" else zone.ljust(5, "0")
    whole = datetime.strptime(digits.ljust(14, "0") + offset, "%Y%m%d%H%M%S%z")
    return whole.timestamp() + float(f"0.{fraction}") * _SECONDS_IN_LAST_UNIT[len(digits)]
