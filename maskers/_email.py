"""Email addresses."""

from email_validator import SPECIAL_USE_DOMAIN_NAMES, EmailNotValidError, validate_email

from maskers._cleaning import cleaned

_MAX_MASK = 3
_MAX_LENGTH = 254
_PUBLIC_TLD = "com"


def normalize_email(text: str) -> str | None:
    """The address with its domain in lower case, or None if it is not one. No DNS query is made."""
    address = cleaned(text)
    if len(address) > _MAX_LENGTH:
        return None
    # The validator refuses names such as corp.local, which a company's own mail server does deliver to,
    # and its only switch is global. So a reserved last label is swapped for a public one while it looks.
    rest, dot, tld = address.rpartition(".")
    is_internal = bool(dot) and tld.lower() in SPECIAL_USE_DOMAIN_NAMES
    try:
        checked = validate_email(
            f"{rest}.{_PUBLIC_TLD}" if is_internal else address, check_deliverability=False
        )
    except EmailNotValidError:
        return None
    return checked.normalized.removesuffix(_PUBLIC_TLD) + tld.lower() if is_internal else checked.normalized


def mask_email(address: str) -> str:
    """`abcdef@example.com` becomes `a***f@e***.com`. No mask is longer than three characters."""
    local, _, domain = address.rpartition("@")
    name, _, tld = domain.rpartition(".")
    if not (local and name and tld):
        raise ValueError("an email address needs a local part, an @ and a domain with a dot")
    masked_local = _mask_tail(local[:-1]) + local[-1] if len(local) > 2 else _mask_tail(local)
    return f"{masked_local}@{_mask_tail(name)}.{tld}"


def _mask_tail(text: str) -> str:
    return text[0] + "*" * min(len(text) - 1, _MAX_MASK) if len(text) > 1 else "*"
