"""What is known of one sign-in between its requests. It holds no password, passcode, answer or NPPI."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated

from pydantic import Field, InstanceOf

from flows._budgets import Receipt
from flows._kept_step import KeptStep
from flows._ports import Device, Factor, Prompt
from flows._settings import Channel

_StoredApart = Annotated[InstanceOf[KeptStep] | None, Field(exclude=True)]


class Stage(StrEnum):
    CREDENTIALS = "credentials"
    SECOND_FACTOR = "secondFactor"
    OTP = "otp"
    KBA = "kba"
    NPPI = "nppi"
    APPROVAL = "approval"
    DEVICE = "device"
    FINAL = "final"


class Ask(StrEnum):
    """What a callback of the tree asks for."""

    USER_NAME = "user name"
    SECRET = "password or passcode"  # noqa: S105
    METADATA = "metadata"
    DEVICE_PRINT = "device print"
    FACTOR_CHOICE = "factor choice"
    OTP_DELIVERY = "OTP delivery"
    QUESTION = "question"
    NPPI_VERDICT = "NPPI verdict"
    EXTERNAL_VERDICT = "external verdict"
    AGGREGATOR_VERDICT = "aggregator verdict"
    REMEMBER_DEVICE = "remember device"


@dataclass(slots=True, repr=False)
class Contact:
    id: str
    address: str
    description: str
    channels: list[Channel]


@dataclass(slots=True, repr=False)
class Sent:
    """The last passcode asked for. `expires_at` is None if it could not be delivered."""

    contact_id: str
    channel: Channel
    expires_at: float | None


@dataclass(slots=True, repr=False)
class Offer:
    """A device that the user may approve with."""

    id: str
    provider: str
    device: Device


@dataclass(slots=True, repr=False)
class Approval:
    provider: str
    prompt: Prompt
    expires_at: float
    next_check_at: float = 0
    is_approved: bool = False


@dataclass(slots=True, repr=False)
class SignIn:
    id: str
    expires_at: float
    user_id: str
    aii: str
    channel: str
    client_id: str | None = None
    wants_tokens_in_body: bool = False
    step: int = 0
    stage: Stage = Stage.CREDENTIALS
    destination: str | None = None

    # The account.
    account_id: str = ""
    alias: str | None = None
    """The name that was typed, if it is not the account's user name."""
    last_login_on: str | None = None
    contacts: list[Contact] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)

    # The journey.
    cookies: dict[str, str] = field(default_factory=dict)
    choice_step: _StoredApart = None
    pending_step: _StoredApart = None
    """None while the factor choice is the pending step, which is then kept only once."""
    pending_asks: list[Ask] = field(default_factory=list)
    has_device_print: bool = False
    device_print: str | None = None
    """Dropped once the tree has no more use for it, since it can be large."""
    is_print_sent: bool = False

    # The second factor.
    factors: list[Factor] = field(default_factory=list)
    """Those that the tree offers, the user has, and no limit has closed."""
    guesses: dict[Factor, int] = field(default_factory=dict)
    sends: dict[Factor, int] = field(default_factory=dict)
    send_receipts: Receipt = field(default_factory=list)
    sent: Sent | None = None
    question: str = ""
    approval: Approval | None = None
    passed: Factor | None = None
    passed_provider: str | None = None

    def close(self, *factors: Factor) -> None:
        self.factors = [factor for factor in self.factors if factor not in factors]
