"""What is known of one sign-in between its requests. It holds no password, passcode, answer or NPPI."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated, Any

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
    PASSKEY = "passkey"
    FORM = "form"
    REDIRECT = "redirect"
    DEVICE = "device"
    FINAL = "final"


class Ask(StrEnum):
    """What a callback of the tree asks for. The values are stored, so they never change."""

    USER_NAME = "user name"
    SECRET = "password or passcode"  # noqa: S105
    """The user's password. In a sign-in stored by release 0.1 it can also be the passcode."""
    METADATA = "metadata"
    DEVICE_PRINT = "device print"
    FACTOR_CHOICE = "factor choice"
    OTP_DELIVERY = "OTP delivery"
    QUESTION = "question"
    NPPI_VERDICT = "NPPI verdict"
    EXTERNAL_VERDICT = "external verdict"
    AGGREGATOR_VERDICT = "aggregator verdict"
    REMEMBER_DEVICE = "remember device"
    PASSCODE = "passcode"
    APP_CODE = "code from an authenticator app"
    RECOVERY_CODE = "recovery code"
    OWN_QUESTION = "security question"
    PUSH = "push approval"
    WAIT = "wait"
    PASSKEY = "passkey"
    NEW_PASSKEY = "new passkey"
    REDIRECT = "redirect"
    FORM = "form"
    NEW_PASSWORD = "new password"  # noqa: S105
    OTHER_SECRET = "unrecognised secret"  # noqa: S105
    RELAY = "relayed callback"
    ENROLMENT = "enrolment"
    MAILED_LINK = "mailed link"
    # These do not decide what kind of step it is.
    MESSAGE = "message"
    BUTTONS = "buttons"
    PROVIDERS = "identity providers"
    DECLINE = "offer to decline"
    NOTHING = "nothing"


CODES = frozenset({Ask.PASSCODE, Ask.APP_CODE, Ask.RECOVERY_CODE})
WAITS = frozenset({Ask.PUSH, Ask.WAIT})
PASSKEYS = frozenset({Ask.PASSKEY, Ask.NEW_PASSKEY})
CREDENTIALS = frozenset({Ask.USER_NAME, Ask.SECRET})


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
class Code:
    """A code that the tree asks for of its own accord. Only one that was sent expires."""

    source: str
    expires_at: float | None


@dataclass(slots=True, repr=False)
class Action:
    """A button on offer: `value` answers the callback at `position`."""

    id: str
    label: str
    position: int
    value: int | str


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
    is_over: bool = False
    """The vendor has given its answer, and is not to be asked again."""


@dataclass(slots=True, repr=False)
class SignIn:
    """A field's default is what holds for a sign-in that was stored before the field existed."""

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
    claimed_name: str = ""
    """With no user name, what a form was given in its place, such as an email address."""
    claimed_in: str | None = None
    """The field that took it."""
    is_account_checked: bool = True
    """False while the token may be for a user whose locks have not been read."""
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
    journey: str | None = None
    """The tree, if it is one of `journeys`, which never give tokens."""
    is_resumed: bool = False
    is_suspended: bool = False

    # What the tree has been told, which decides how its next step reads.
    name_prompt: str | None = ""
    password_mark: str | None = ""
    passwords: int = 0
    code_prompt: str | None = None
    has_sent_metadata: bool = False
    has_tried_factor: bool = True
    has_moved_on: bool = False
    """Whether the last answer was a choice or the like, and no name, password or code."""
    has_answered: bool = True
    """Whether the tree was given anything more than a user name."""
    last_option: str = ""
    """The label of the last option or button that the user picked."""

    # What the client was last shown.
    shown: dict[str, Any] = field(default_factory=dict)
    actions: list[Action] = field(default_factory=list)
    next_poll_at: float = 0

    # The second factor.
    factors: list[Factor] = field(default_factory=list)
    """Those that the tree offers, the user has, and no limit has closed."""
    further_options: list[str] = field(default_factory=list)
    """The factor choice's labels that are no factor of ours."""
    chosen: Factor | None = None
    """The branch of the factor choice that the gateway is steering through."""
    has_skipped_choice: bool = False
    guesses: dict[Factor, int] = field(default_factory=dict)
    sends: dict[Factor, int] = field(default_factory=dict)
    send_receipts: Receipt = field(default_factory=list)
    guess_receipts: Receipt = field(default_factory=list)
    address_receipts: Receipt = field(default_factory=list)
    has_had_send: bool = False
    """The tree has sent this user something of its own accord."""
    is_send_counted: bool = False
    """The next code that the tree sends has been counted already."""
    sent: Sent | None = None
    code: Code | None = None
    question: str = ""
    approval: Approval | None = None
    abandoned: list[Approval] = field(default_factory=list)
    """Requests that are no longer wanted, but that the user can still deny."""
    passed: Factor | None = None
    passed_provider: str | None = None
    is_print_enough: bool = False
    """Nothing that could stand in for a second factor has followed the device print."""
    has_enrolled: bool = False
    is_doubtful: bool = False
    """The tree may have let a wrong answer by."""

    @property
    def has_password(self) -> bool:
        return self.password_mark is not None

    @property
    def has_ended(self) -> bool:
        return self.is_suspended or self.stage in {Stage.CREDENTIALS, Stage.FINAL}

    def close(self, *factors: Factor) -> None:
        self.factors = [factor for factor in self.factors if factor not in factors]
