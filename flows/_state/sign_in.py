"""What is known of one sign-in between its requests. It holds no password, passcode, answer or NPPI."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache
from typing import Any

from pydantic import InstanceOf

from flows._evidence import Event, Evidence, after
from flows._ledger import Ledger
from flows._ports import Device, Factor, Prompt
from flows._settings import Channel
from flows._state.kept_step import KeptStep
from flows._steps.progress import Mode, Progress
from flows._steps.purposes import Purpose

_StoredApart = InstanceOf[KeptStep] | None
# It is pure, and most sign-ins take the same few paths. Evidence and events hold nothing of a user's.
_after = lru_cache(maxsize=1024)(after)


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


@dataclass(repr=False)
class Identity:
    """Whom the gateway takes the user for, until the ID token says."""

    user_id: str = ""
    account_id: str = ""
    alias: str | None = None
    """The name that was typed, if it is not the account's user name."""
    claimed_name: str = ""
    """With no user name, what a form was given in its place, such as an email address."""
    claimed_in: str | None = None
    """The field that took it, if nothing had said who the user is before."""
    looked_up_in: str | None = None
    """Or else the field that took it after a provider or a passkey, where it may be mere profile data."""
    passkey_user: str | None = None
    """Whose passkeys were tried. Empty if that is not known, or if they were several users'."""
    is_account_checked: bool = False
    """False while the token may be for a user whose locks have not been read."""
    last_login_on: str | None = None
    password_check: str | None = None
    """Sixteen bits of a keyed hash, by which a change of password knows the old one for no new guess."""
    is_address_known: bool = False
    """The store already says that this user has lately signed in from the caller's address."""

    @property
    def typed_name(self) -> str:
        return self.alias or self.user_id


@dataclass(repr=False)
class Options:
    """What the factor choice offers this user."""

    factors: list[Factor] = field(default_factory=list)
    """Those that the tree offers, the user has, and no limit has closed."""
    further_options: list[str] = field(default_factory=list)
    """The factor choice's labels that are no factor of ours."""
    contacts: list[Contact] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    has_skipped_choice: bool = False

    def close(self, *factors: Factor) -> None:
        self.factors = [factor for factor in self.factors if factor not in factors]


@dataclass(repr=False)
class SignIn:
    """The defaults are those of a sign-in that has just begun."""

    id: str
    expires_at: float
    aii: str
    channel: str
    client_id: str | None = None
    wants_tokens_in_body: bool = False
    destination: str | None = None
    journey: str | None = None
    """The tree, if it is one of `journeys`, which never give tokens."""

    # Its parts, each with the module that changes it.
    identity: Identity = field(default_factory=Identity)  # _guards.identity
    progress: Progress = Progress()  # noqa: RUF009  # _tree_calls
    evidence: Evidence = field(default_factory=Evidence)  # _evidence
    ledger: Ledger = field(default_factory=Ledger)  # _guards.guesses, .passwords and .sends
    options: Options = field(default_factory=Options)  # _navigation.options

    # Where AM stands.
    cookies: dict[str, str] = field(default_factory=dict)
    choice_step: _StoredApart = None
    pending_step: _StoredApart = None
    """None while the factor choice is the pending step, which is then kept only once."""
    pending_asks: list[Purpose] = field(default_factory=list)
    has_device_print: bool = False
    device_print: str | None = None
    """Dropped once the tree has no more use for it, since it can be large."""
    print_salt: str = ""
    """What the print was sent with, since its user has had their devices forgotten."""
    is_suspended: bool = False

    # Where the client stands, and what it was last shown.
    step: int = 0
    stage: Stage = Stage.CREDENTIALS
    follows_poll: bool = False
    shown: dict[str, Any] = field(default_factory=dict)
    actions: list[Action] = field(default_factory=list)
    next_poll_at: float = 0
    sent: Sent | None = None
    code: Code | None = None
    question: str = ""
    approval: Approval | None = None
    abandoned: list[Approval] = field(default_factory=list)
    """Requests that are no longer wanted, but that the user can still deny."""

    @property
    def has_password(self) -> bool:
        return self.progress.password_mark is not None

    @property
    def has_ended(self) -> bool:
        return self.is_suspended or self.stage in {Stage.CREDENTIALS, Stage.FINAL}

    @property
    def for_the_log(self) -> dict[str, str | None]:
        # A name that matches no account may be a password typed in the wrong box.
        return {"sign_in": self.id, "user": self.identity.user_id if self.identity.account_id else None}

    def note(self, *events: Event) -> None:
        for event in events:
            self.evidence = _after(self.evidence, event)

    def steer(self, branch: Factor | None) -> None:
        self.progress = self.progress.steering(branch)

    def let_tree_lead(self) -> None:
        self.progress = self.progress._replace(mode=Mode.TREE_LEADS, branch=None)
