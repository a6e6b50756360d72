"""From directory values to the terms by which OS2faktor finds clients. No I/O."""

import base64
import hashlib
import re

_DEVICE_ID = re.compile(r"(?<![\w-])([0-9]{3})[- ]?([0-9]{3})[- ]?([0-9]{3})[- ]?([0-9]{3})(?![\w-])")
_SHA256_IN_BASE64 = re.compile(r"[A-Za-z0-9+/]{43}=")


def device_ids_in(value: str) -> list[str]:
    """An attribute that takes only one value may list several ids in it."""
    return ["-".join(blocks) for blocks in _DEVICE_ID.findall(value)]


def cpr_hash(value: str) -> str | None:
    """The `ssn` term for a CPR number, or for one that the directory keeps hashed. None for anything else.

    The hash is unsalted and the numbers are few, so it is as secret as the number.
    """
    if _SHA256_IN_BASE64.fullmatch(value):
        return value
    digits = re.sub(r"[\s-]", "", value)
    # A row of zeros stands for "no number", and so is shared by many accounts.
    if not re.fullmatch(r"[0-9]{10}", digits) or not digits.strip("0"):
        return None
    return base64.b64encode(hashlib.sha256(digits.encode()).digest()).decode()
