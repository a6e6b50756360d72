"""Between AM's WebAuthn steps and the standard JSON that browsers and phones speak. No I/O.

This package is shared within Stagedoor and is not part of the supported interface.
"""

from forgerock.webauthn._answers import InvalidResponseError, is_credential, outcome_for, user_of
from forgerock.webauthn._options import OUTCOME_ID, Ceremony, read_ceremony

__all__ = [
    "OUTCOME_ID",
    "Ceremony",
    "InvalidResponseError",
    "is_credential",
    "outcome_for",
    "read_ceremony",
    "user_of",
]
