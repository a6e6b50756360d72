"""What the simulated nevisFIDO remembers, and the ways in which it can differ."""

import secrets
import uuid
from dataclasses import dataclass, field
from typing import Any, Literal

PUSH = "firebase-cloud-messaging"
AAID = "FFFF#0001"
LIFETIME_SECONDS = 300


def _new_id() -> str:
    return str(uuid.uuid4())


@dataclass(slots=True)
class Quirks:
    """What Nevis's public documents leave open. Set them on `sandbox.simulators["nevis"].quirks`."""

    session_extension: str = "ch.nevis.auth.fido.uaf.sessionid"
    user_id: Literal["name", "uuid"] = "name"
    """What a status calls the user."""
    forgets_success: bool = False
    """Report a success once, and `unknown` after that."""
    keyless_user: Literal["refuse", "generic"] = "refuse"
    """Refuse an authentication request for a user with no key, or make one that names no key."""
    allows_nameless: bool = True
    """Make an authentication request that names no user."""
    credential: str | None = None
    """The `Authorization` header that all but the open endpoints demand."""


@dataclass
class Target:
    name: str
    dispatcher: str
    signature_key: str
    id: str = field(default_factory=_new_id)
    seen: set[str] = field(default_factory=set)
    """Signed updates, each of which counts once."""
    inbox: list[tuple[float, dict[str, Any], object]] = field(default_factory=list)
    """Push messages on their way, each with its time and its `dispatchInformation`."""


@dataclass
class Holder:
    """One user's registrations."""

    name: str
    uuid: str
    keys: dict[str, str] = field(default_factory=dict)
    """Public keys by key id."""
    targets: dict[str, Target] = field(default_factory=dict)


@dataclass
class Session:
    op: str
    holder: Holder | None
    expires_at: float
    status: str = "tokenCreated"
    details: dict[str, Any] = field(default_factory=dict)
    """What a status reports beside the word."""
    id: str = field(default_factory=_new_id)
    challenge: str = field(default_factory=lambda: secrets.token_urlsafe(32))
    server_data: str = field(default_factory=lambda: secrets.token_urlsafe(48))
