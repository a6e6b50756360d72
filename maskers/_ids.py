"""Names for contacts that a front-end can hand back."""

import hashlib
import hmac


def contact_id(contact: str, key: bytes | None) -> str:
    """32 hex digits that stand for a contact.

    With no key this is the plain MD5 of the original flow, from which a phone number can be recovered.
    """
    data = contact.encode()
    if key is None:
        return hashlib.md5(data, usedforsecurity=False).hexdigest()
    return hmac.digest(key, data, "sha256")[:16].hex()
