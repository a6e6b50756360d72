"""One account, with all that signing in and enrolling have done to it."""

import base64
import json
import secrets
import uuid
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gateway.sandbox._expiring import append_capped
from gateway.sandbox._passkeys import SoftwarePasskey
from gateway.sandbox._users import User

_MAX_REMEMBERED_DEVICES = 20


@dataclass
class OathDevice:
    secret: str
    """In base32."""
    digits: int = 6
    counter: int = 0
    """For HOTP, the next one to be used."""
    last_success: float = float("-inf")


@dataclass
class Passkey:
    """What AM keeps of one. The id and key are in unpadded base64url, so that it can wait in an authId."""

    id: str
    public_key: str
    sign_count: int = 0


@dataclass
class PushMessage:
    text: str
    expires: float
    number: str | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    is_approved: bool | None = None


@dataclass
class Account:
    user: User
    """Replaced by a changed copy when a journey changes the password or the profile."""
    failure_times: list[float] = field(default_factory=list)
    am_locked_until: float = float("-inf")
    retry_counts: dict[str, int] = field(default_factory=dict)
    """By Retry Limit node, for those that count in the user's profile."""
    opted_out: set[str] = field(default_factory=set)
    """The factors that the user has declined for good."""
    pushes: list[PushMessage] = field(default_factory=list)
    bound_keys: dict[str, str] = field(default_factory=dict)
    """The public keys of bound devices, as JSON, by key id."""
    app: Any = None
    """The `pyotp` generator for the last QR code that the user's app has scanned."""

    def __post_init__(self) -> None:
        user = self.user
        self.locked_time, self.last_login = user.locked_time, user.last_login
        self.device_prints = [
            one if isinstance(one, str) else json.dumps(one) for one in user.trusted_devices
        ]
        self.oath_device = OathDevice(user.app_secret) if user.app_secret else None
        self.has_push = user.push
        self.recovery_codes = {kind: list(user.recovery_codes) for kind in ("OATH", "PUSH", "WEB_AUTHN")}
        self.held_passkeys = [SoftwarePasskey.new(None, self.handle.encode())] if user.passkey else []
        """Those in the user's software authenticator."""
        self.passkeys = [Passkey(each.id, each.public_key) for each in self.held_passkeys]

    @property
    def name(self) -> str:
        return self.user.user_id

    @cached_property
    def uuid(self) -> uuid.UUID:
        return uuid.uuid5(uuid.NAMESPACE_OID, self.name)

    @property
    def handle(self) -> str:
        """AM's `userId` for WebAuthn. The text itself becomes the user handle."""
        return base64.urlsafe_b64encode(self.name.encode()).decode().rstrip("=")

    @property
    def reference_id(self) -> str:
        given = self.user.person and self.user.person.reference_id
        return given or str(self.uuid.int)[-12:]

    @property
    def is_active(self) -> bool:
        return self.user.status.lower() == "active"

    def change(self, **fields: Any) -> None:
        self.user = self.user.model_copy(update=fields)

    def remember(self, device_print: str, capacity: int = _MAX_REMEMBERED_DEVICES) -> None:
        # Even an empty print is kept, as a plain tree would: guarding against that is the caller's job.
        append_capped(self.device_prints, device_print, capacity)
