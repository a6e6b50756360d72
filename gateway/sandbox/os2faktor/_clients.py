"""Clients, and the challenges put to them."""

import base64
import secrets
import uuid
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.alias_generators import to_camel

from gateway.sandbox._phones import PhoneError
from gateway.sandbox._users import User

PAGES = {"YUBIKEY": "yubikey", "TOTP": "authenticator", "TOTPH": "authenticator"}
"""The types that are worked through a web page, and where each one's page is."""

_CODE_ALPHABET = "ABCDEFGHJKLMNOPQRSTUVWXYZ0123456789"
_KEPT_SECONDS = 300
_SWEEP_SECONDS = 120


class Client(BaseModel):
    """One item of a user's `devices.os2faktor`."""

    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True, extra="forbid")

    device_id: str = Field(pattern=r"^[0-9]{3}(-[0-9]{3}){3}$")
    type: str = "ANDROID"
    name: str = "Sample phone"
    cpr: str | None = Field(None, pattern=r"^[0-9]{10}$")
    """The person to whom the client is tied, if any."""
    has_pincode: bool = True
    nsis_level: str = "SUBSTANTIAL"
    prime: bool = False
    roaming: bool = False
    locked: bool = False
    disabled: bool = False
    uninstalled: bool = False
    """The push provider no longer knows the device. The backend learns so at the next challenge."""
    extra: dict[str, Any] = {}
    """Further fields for the listing, as a newer backend has them."""

    def belongs_to(self, ssn: str) -> bool:
        return self.cpr is not None and base64.b64encode(sha256(self.cpr.encode()).digest()).decode() == ssn

    def listing(self) -> dict[str, Any]:
        listed = self.model_dump(by_alias=True, exclude={"cpr", "disabled", "uninstalled", "extra"})
        listed["hasPincode"] = self.has_pincode or self.type in {"YUBIKEY", "TOTP"}
        return listed | {"lockedUntil": None, "passwordless": False, "serialnumber": None} | self.extra


_CLIENTS = TypeAdapter(list[Client])


def clients_of(user: User) -> list[Client]:
    try:
        return _CLIENTS.validate_python(user.devices.get("os2faktor", []))
    except ValidationError as error:
        mistake = error.errors()[0]
        place = ".".join(["devices.os2faktor", *map(str, mistake["loc"])])
        raise PhoneError(f"Sandbox user {user.user_id!r}, {place}: {mistake['msg']}") from None


def new_code(client: Client) -> str:
    if client.type == "YUBIKEY":
        return base64.b64encode(secrets.token_bytes(32)).decode()
    return "".join(secrets.choice(_CODE_ALPHABET) for _ in range(4))


@dataclass
class Challenge:
    client: Client
    code: str
    created_at: float
    subscription_key: str = field(default_factory=lambda: str(uuid.uuid4()))
    polling_key: str = field(default_factory=lambda: str(uuid.uuid4()))
    page_url: str | None = None
    is_approved: bool = False
    is_rejected: bool = False

    @property
    def is_answered(self) -> bool:
        return self.is_approved or self.is_rejected

    def is_kept_at(self, now: float) -> bool:
        """A periodic job deletes the old ones, so each lives between five and seven minutes."""
        return now // _SWEEP_SECONDS * _SWEEP_SECONDS - self.created_at <= _KEPT_SECONDS

    def answer(self, approve: bool) -> None:
        if not approve and self.client.type == "YUBIKEY":
            raise PhoneError("A security key cannot deny a request. It can only be left unanswered.")
        # An app's answer is final, but a page does not look for an earlier one.
        if self.is_answered and self.client.type not in PAGES:
            raise PhoneError("That request has been answered already.")
        self.is_approved |= approve
        self.is_rejected |= not approve

    def status(self) -> dict[str, Any]:
        return {
            "subscriptionKey": self.subscription_key,
            "pollingKey": self.polling_key,
            "clientNotified": self.client.type not in {"WINDOWS", *PAGES},
            "clientAuthenticated": self.is_approved,
            "clientRejected": self.is_rejected,
            "challenge": self.code,
            "redirectUrl": self.page_url,
            "clientType": self.client.type,
            "passwordless": False,
        }
