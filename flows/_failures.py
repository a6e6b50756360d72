"""The ways in which a request fails, by their three-letter codes."""

from enum import Enum
from typing import Any


class Failure(Enum):
    """Each member is a code, its description and its usual HTTP status."""

    INVALID_CREDENTIALS = "icr", "Invalid Credentials", 401
    SOFT_LOCKED = "slk", "Temporarily Locked", 401
    HARD_LOCKED = "hlk", "Hard/Indefinitely Locked", 401
    NOT_HUMAN = "nhu", "Not Human", 401
    INVALID_SUPER_TOKEN = "ist", "Invalid Super Token", 401
    INVALID_PASSCODE = "iop", "Invalid One Time Passcode", 200
    EXPIRED_PASSCODE = "eop", "Expired One Time Passcode", 200
    TOO_MANY_PASSCODES = "mop", "Maximum OTP attempts reached", 200
    TOO_MANY_SENDS = "mro", "Maximum OTP send threshold reached", 200
    DELIVERY_FAILED = "odf", "One Time Passcode Delivery Failure", 200
    INVALID_ANSWER = "ian", "Invalid KB Answer", 200
    INVALID_NPPI = "inp", "Invalid NPPI", 200
    APPROVAL_DENIED = "adn", "Approval Denied", 401
    APPROVAL_EXPIRED = "aex", "Approval Expired", 200
    AUTHENTICATOR_UNAVAILABLE = "aun", "Authenticator Unavailable", 200
    EXPIRED = "exp", "Sign-in Expired", 401
    WRONG_STAGE = "wst", "Wrong Stage", 409
    BUSY = "bsy", "Request In Progress", 409
    INVALID_REQUEST = "irq", "Invalid Request", 400
    UNKNOWN_CLIENT = "icl", "Unknown Client", 403
    MISSING_ROLE = "mrl", "Missing Role", 403
    TOO_MANY_REQUESTS = "tmr", "Too Many Requests", 429
    UNAVAILABLE = "exc", "Service Unavailable", 502

    def __init__(self, code: str, description: str, http_status: int) -> None:
        self.code = code
        self.description = description
        self.http_status = http_status


class RefusalError(Exception):
    """A failure to report to the caller. `details` join its code and description in the reply."""

    def __init__(self, failure: Failure, *, http_status: int | None = None, **details: Any) -> None:
        super().__init__(failure.code)
        self.failure = failure
        self.http_status = http_status or failure.http_status
        self.details = details
