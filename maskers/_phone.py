"""Phone numbers."""

import re
from typing import NamedTuple

import phonenumbers
from phonenumbers import PhoneNumberType

from maskers._cleaning import cleaned

# Some numbering plans, the North American one among them, cannot tell a mobile from a landline.
_TAKES_TEXTS = {PhoneNumberType.MOBILE, PhoneNumberType.FIXED_LINE_OR_MOBILE}
_MEXICO = 52
# Until 2019 a mobile was dialled with a 1 after the country code, and many are still stored so.
_OLD_MEXICAN_MOBILE = re.compile(r"1(\d{10})")


class Phone(NamedTuple):
    e164: str
    is_mobile: bool


def is_phone_region(region: str) -> bool:
    """Whether `parse_phone` knows this two-letter country code."""
    return region in phonenumbers.SUPPORTED_REGIONS


def parse_phone(text: str, region: str) -> Phone | None:
    """Read a number as people write it, or give None. `region` is for numbers with no country code."""
    text = re.sub(r"\d", lambda digit: str(int(digit[0])), cleaned(text))
    # Most of the world dials abroad with 00, and writes numbers so wherever the directory is.
    return _parse(text, region) or _parse(re.sub(r"^\(?0 ?0", "+", text), region)


def _parse(text: str, region: str) -> Phone | None:
    try:
        number = phonenumbers.parse(text, region)
    except phonenumbers.NumberParseException:
        return None
    if number.country_code == _MEXICO and (old := _OLD_MEXICAN_MOBILE.fullmatch(str(number.national_number))):
        number.national_number = int(old[1])
    kind = phonenumbers.number_type(number)
    if kind == PhoneNumberType.UNKNOWN:
        return None
    return Phone(
        phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164), kind in _TAKES_TEXTS
    )


def mask_phone(phone: Phone) -> str:
    """Show the last four digits alone: `(***) ****-1234`."""
    return f"(***) ****-{phone.e164[-4:]}"
