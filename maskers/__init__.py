"""Show a user their own email addresses and phone numbers without giving them away. Pure functions."""

from maskers._email import mask_email, normalize_email
from maskers._ids import contact_id
from maskers._phone import Phone, is_phone_region, mask_phone, parse_phone

__all__ = [
    "Phone",
    "contact_id",
    "is_phone_region",
    "mask_email",
    "mask_phone",
    "normalize_email",
    "parse_phone",
]
