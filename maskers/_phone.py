"""Phone numbers."""

from typing import NamedTuple

import phonenumbers
from phonenumbers import PhoneNumberType

# Some numbering plans, the North American one among them, cannot tell a mobile from a landline.
_TAKES_TEXTS = {PhoneNumberType.MOBILE, PhoneNumberType.FIXED_LINE_OR_MOBILE}


class Phone(NamedTuple):
    e164: str
    is_mobile: bool


def is_phone_region(region: str) -> bool:
    """Whether `parse_phone` knows this two-letter country code."""
    return region in phonenumbers.SUPPORTED_REGIONS


def parse_phone(text: str, region: str) -> Phone | None:
    """Read a number as people write it, or give None. `region` is for numbers with no country code."""
    try:
        number = phonenumbers.parse(text, region)
    except phonenumbers.NumberParseException:
        return None
    kind = phonenumbers.number_type(number)
    if kind == PhoneNumberType.UNKNOWN:
        return None
    return Phone(
        phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164), kind in _TAKES_TEXTS
    )


def mask_phone(phone: Phone) -> str:
    """Show the last four digits alone: `(***) ****-1234`."""
    return f"(***) ****-{phone.e164[-4:]}"
