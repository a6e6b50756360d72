"""What is kept, as the rest of this package sees it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

Revoker = Literal["phone", "bank"]


class Status(StrEnum):
    PENDING = "pending"
    CONFIRMED = "confirmed"
    DENIED = "denied"
    EXPIRED = "expired"


@dataclass(frozen=True, slots=True, repr=False)
class Phone:
    """What an app says of itself when it connects."""

    public_key: str
    platform: str
    push_token: str | None


@dataclass(frozen=True, slots=True, repr=False)
class Invitation:
    """A user's leave to add one phone."""

    connection_id: str
    account_id: str
    user_id: str
    signed_in_at: float
    approved_since: float
    """If one of the user's phones approved that sign-in, it did so after this."""
    must_be_first: bool
    """The sign-in would not do for a second phone, and one may be added while this waits."""


@dataclass(frozen=True, slots=True, repr=False)
class Connection:
    id: str
    account_id: str
    user_id: str
    phone: Phone
    created_at: float


@dataclass(frozen=True, slots=True, repr=False)
class Authorization:
    id: str
    account_id: str
    user_id: str
    title: str
    description: str
    code: str
    content: str
    """All that was asked, as the text of which our own codes are the hash."""
    created_at: float
    expires_at: int


@dataclass(frozen=True, slots=True, repr=False)
class Proof:
    """A phone's answer as it signed it."""

    connection_id: str
    message: str
    signature: str
    public_key: str
    created_at: float


@dataclass(frozen=True, slots=True, repr=False)
class Standing:
    """Where an authorization stands. An answered one has an entry in the log."""

    authorization: Authorization
    status: Status
    log_id: int | None = None
    proof: Proof | None = None
