"""What the sign-in needs from outside, beside AM and the store."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from ipaddress import IPv4Address, IPv6Address
from typing import Protocol, runtime_checkable

from forgerock import Account, Login, Tokens


class ServiceError(Exception):
    """A service other than AM failed. The message goes to the log, so it holds no secret.

    `is_lasting` says that asking again cannot mend it.
    """

    def __init__(self, message: str, *, is_timeout: bool = False, is_lasting: bool = False) -> None:
        super().__init__(message)
        self.is_lasting = is_lasting
        self.is_timeout = is_timeout


@dataclass(frozen=True, slots=True)
class Caller:
    """Who sent a request. `address` is None when it cannot be known."""

    address: IPv4Address | IPv6Address | None
    client_id: str | None = None
    request_id: str = ""
    user_agent: str | None = None
    origin: str | None = None
    """The origin of the calling page, and only if the gateway allows it: AM trusts it for passkeys."""
    language: str | None = None
    """The request's `Accept-Language`."""

    @property
    def address_text(self) -> str | None:
        return str(self.address) if self.address else None


class Factor(StrEnum):
    """What stood behind a sign-in beside the password."""

    OTP = "otp"
    APP = "app"
    RECOVERY_CODE = "recoveryCode"
    PASSKEY = "passkey"
    KBA = "kba"
    NPPI = "nppi"
    APPROVAL = "approval"
    AGGREGATOR = "aggregator"
    TRUSTED_DEVICE = "trustedDevice"
    TOKEN_EXCHANGE = "tokenExchange"  # noqa: S105
    NONE = "none"


@dataclass(frozen=True, slots=True)
class Grant:
    """Tokens about to be handed out, and how they were earned."""

    user_id: str
    account_id: str
    roles: list[str]
    factor: Factor
    provider: str | None
    """The vendor, if the factor was an approval."""
    tokens: Tokens
    login: Login
    begun_at: float
    """When the sign-in's first move was made."""
    may_enrol: bool = True
    """False if the tree may have let a wrong answer by. Such a sign-in cannot enrol a vendor's phone."""
    factors: tuple[Factor, ...] = ()
    """All that count, in the order passed. `factor` is the last of them, or `none`."""
    client_id: str | None = None


class Sessions(Protocol):
    lifetime_seconds: int
    """No token of a sign-in counts for longer."""

    async def remember(self, grant: Grant) -> None:
        """Keep note of tokens before they leave. Raises `exp` if the user was signed out meanwhile."""


class Audit(Protocol):
    def __call__(self, event: str, /, **fields: object) -> None: ...


@dataclass(frozen=True, repr=False)
class Person:
    """What NPPI is checked against. A field that is not on record is empty."""

    ssn: str = ""
    account_number: str = ""
    last_name: str = ""
    birth_date: str = ""


class People(Protocol):
    async def find(self, reference: str) -> Person: ...


class HumanCheck(Protocol):
    async def is_human(self, token: str, caller: Caller) -> bool: ...


class Destinations(Protocol):
    async def locate(self, code: str | None) -> str:
        """The location for a code. Never fails."""


@dataclass(frozen=True, slots=True)
class Device:
    """One of a user's devices, as a vendor lists it."""

    reference: str = field(repr=False)
    """Whatever `start` needs to find it again. It never leaves the server."""
    type: str
    description: str


@dataclass(frozen=True, slots=True)
class ApprovalRequest:
    """`user_id` is AM's user name, and `account_id` AM's own lasting id for that user."""

    user_id: str
    account_id: str
    device: Device
    seconds: int
    """How long the user has to answer."""
    caller: Caller


@dataclass(frozen=True, slots=True)
class Prompt:
    """A question put to a device."""

    handle: str = field(repr=False)
    """Whatever `check` needs. It never leaves the server."""
    poll_after: int = 2
    shown: dict[str, str] = field(default_factory=dict)
    """Joins `approval` in the reply: `challenge`, `redirectUrl`, `qrCode`, `link` or `pollingUrl`."""


class Decision(Enum):
    PENDING = auto()
    APPROVED = auto()
    DENIED = auto()
    EXPIRED = auto()


@dataclass(frozen=True, slots=True)
class Answer:
    decision: Decision
    evidence: str | None = None
    """What the decision rests on, for the audit log."""


class Authenticator(Protocol):
    """A vendor of approval on a phone. Each method raises `ServiceError` when the vendor fails."""

    async def devices(self, account: Account) -> Sequence[Device]:
        """The user's usable devices, the preferred one first."""

    async def start(self, request: ApprovalRequest) -> Prompt: ...

    async def check(self, handle: str) -> Answer:
        """Not called again for a handle once the answer is other than pending.

        It may be called after the deadline, and should then still report an answer that was given in time.
        """


@runtime_checkable
class Withdrawing(Protocol):
    """An authenticator that can take a request off the user's phone."""

    async def withdraw(self, handle: str) -> None:
        """Called when a pending request is no longer wanted. A `ServiceError` is only logged."""
