"""What the store holds on finished sign-ins.

| Key | Value | Lives |
| --- | --- | --- |
| `access:HASH` | a sealed `Record` | as long as the sign-in can be refreshed, so that it can still log out |
| `refresh:HASH` | a sealed `Record` | until the token expires, or just past its rotation |
| `rotated:HASH` | the sign-in's id | until that refresh token would have expired |
| `tokens:ID` | a sealed `LatestTokens` | as long as those tokens |
| `ended:ID` | a marker: this sign-in has ended | longer than its records |
| `signins:DIGEST` | the ids of an account's latest sign-ins | as long as a sign-in can |
| `signouts:DIGEST` | a marker: when the account was last signed out everywhere | a year or more |
"""

import hashlib
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from pydantic import TypeAdapter, ValidationError

from flows import Entry, Factor, Keyring, Store
from forgerock import Login, Tokens

_Stored = TypeVar("_Stored")


@dataclass(frozen=True, slots=True)
class Session:
    """One finished sign-in. A refresh carries it on, with the same id, factor and time."""

    id: str
    user_id: str
    account_id: str
    roles: list[str]
    factor: Factor
    provider: str | None
    signed_in_at: float
    login: Login
    """Kept so that logging out can end it."""
    access_keys: tuple[str, ...] = ()
    """Where its latest access tokens are noted, the newest last."""
    may_enrol: bool = True
    """False if the tree may have let a wrong answer by."""
    earlier_sign_outs: tuple[str, ...] = ()
    """The account's markers when it began. Any other marker is later, whatever the replicas' clocks say."""
    rotations_noted: int = 0
    counted_from: float | None = None
    """When its default lifetime began. A sign-in of release 0.1 has none until it is next refreshed."""
    factors: tuple[Factor, ...] | None = None
    """None in a record that release 0.1 or 0.2 wrote. Read `proven_factors`."""
    client_id: str | None = None

    @property
    def proven_factors(self) -> tuple[Factor, ...]:
        """All that count, in the order passed."""
        if self.factors is not None:
            return self.factors
        return (self.factor,) if self.may_enrol and self.factor is not Factor.NONE else ()

    @property
    def last_factor(self) -> Factor:
        """What applications are told. The `factor` of an earlier release may be one that does not count."""
        return (self.proven_factors or (Factor.NONE,))[-1]


@dataclass(frozen=True, slots=True)
class Renewal:
    """The result of a refresh."""

    tokens: Tokens
    at: float


@dataclass(frozen=True, slots=True)
class Record:
    """On one token, which counts until `expires_at`."""

    version: Literal[1]
    session: Session
    expires_at: float
    renewal: Renewal | None = None
    """For others who present the same refresh token at about the same time."""
    withheld: Renewal | None = None
    """Tokens that the browser could not be given. Its refresh token stands for them until it can."""


@dataclass(frozen=True, slots=True)
class LatestTokens:
    """What a logout must revoke at AM, though the caller may not hold it."""

    version: Literal[1]
    session: Session
    expires_at: float
    access_token: str = field(repr=False)
    refresh_token: str | None = field(repr=False)


_RECORD, _LATEST = TypeAdapter(Record), TypeAdapter(LatestTokens)


def key_of(kind: Literal["access", "refresh", "rotated"], token: str) -> str:
    # Not keyed: a token is too random to guess, and the key must outlast a rotation of our secrets.
    return f"{kind}:{hashlib.sha256(token.encode()).hexdigest()}"


def account_marker(now: float) -> bytes:
    """No two are alike, even if the clock stands still."""
    return f"{now} {secrets.token_hex(4)}".encode()


def time_of(marker: bytes) -> float:
    return float(marker.split()[0])


def has_later_marker(session: Session, markers: Sequence[bytes | None]) -> bool:
    return any(marker is not None and marker.decode() not in session.earlier_sign_outs for marker in markers)


@dataclass(frozen=True, kw_only=True)
class Records:
    store: Store
    keyring: Keyring
    clock: Callable[[], float]
    refresh_seconds: int
    lifetime_seconds: int
    is_lifetime_default: bool

    def account_keys(self, kind: Literal["signins", "signouts"], account_id: str) -> list[str]:
        """One for each secret key, the current one first. They are keyed, since names can be guessed."""
        return [f"{kind}:{digest}" for digest in self.keyring.digests(account_id.encode())]

    def marker_keys(self, session: Session) -> list[str]:
        """A marker covers the tokens that a logout was not shown, and those that are issued meanwhile."""
        return [f"ended:{session.id}", *self.account_keys("signouts", session.account_id)]

    def ends_at(self, session: Session) -> float:
        if self.is_lifetime_default:
            return (session.counted_from or self.clock()) + self.lifetime_seconds
        return session.signed_in_at + self.lifetime_seconds

    async def has_ended(self, session: Session) -> bool:
        if self.clock() >= self.ends_at(session):
            return True
        return has_later_marker(session, await self.store.get_many(*self.marker_keys(session)))

    def entry(self, key: str, record: Record, kept_until: float = 0) -> Entry:
        seconds = max(record.expires_at, kept_until) - self.clock()
        return Entry(key, self.keyring.seal(_RECORD.dump_json(record), key), seconds)

    def token_entries(
        self, session: Session, access_token: str, seconds: int, refresh_token: str | None
    ) -> list[Entry]:
        """For a new access token that lives for `seconds`, and the refresh token that is now good at AM."""
        now, key = self.clock(), f"tokens:{session.id}"
        kept_for = max(seconds, self.refresh_seconds if refresh_token else 0)
        latest = LatestTokens(1, session, now + kept_for, access_token, refresh_token)
        return [
            self.entry(key_of("access", access_token), Record(1, session, now + seconds), now + kept_for),
            Entry(key, self.keyring.seal(_LATEST.dump_json(latest), key), kept_for),
        ]

    def refresh_entry(self, session: Session, token: str) -> Entry:
        return self.entry(key_of("refresh", token), Record(1, session, self.clock() + self.refresh_seconds))

    def open(self, key: str, sealed: bytes | None) -> Record | None:
        """Even one whose token has expired."""
        return self._open(_RECORD, key, sealed)

    async def sign_in_ids(self, account_id: str) -> list[str]:
        indexes = await self.store.get_many(*self.account_keys("signins", account_id))
        return b" ".join(filter(None, indexes)).decode().split()

    async def latest_tokens(self, *session_ids: str) -> list[LatestTokens]:
        keys = [f"tokens:{session_id}" for session_id in session_ids]
        found = zip(keys, await self.store.get_many(*keys) if keys else [], strict=True)
        return [latest for key, sealed in found if (latest := self._open(_LATEST, key, sealed))]

    def _open(self, adapter: TypeAdapter[_Stored], key: str, sealed: bytes | None) -> _Stored | None:
        opened = self.keyring.open(sealed, key)
        try:
            return adapter.validate_json(opened) if opened else None
        except ValidationError:
            return None
