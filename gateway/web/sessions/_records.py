"""What the store holds on finished sign-ins.

| Key | Value | Lives |
| --- | --- | --- |
| `access:HASH` | a sealed `Record` | as long as a refresh token, to be known as ours and to log out |
| `access:HASH.word` | AM's latest word on that token | until the token expires |
| `refresh:HASH` | a sealed `Record` | until the token expires, or the grace after its rotation is over |
| `refresh:HASH.renewing` | a marker: AM may have rotated that token | until the result is saved |
| `refresh:HASH.overtaken` | a marker: a later token, which we had renewed, was presented | as that token |
| `rotated:HASH` | the sign-in's id | until that refresh token would have expired |
| `tokens:ID` | a sealed `LatestTokens` | as long as those tokens |
| `details:ID` | a sealed `Details` | as long as those tokens |
| `ended:ID` | a marker: this sign-in has ended | longer than its records |
| `signins:DIGEST` | the ids of an account's latest sign-ins | as long as a sign-in can |
| `signouts:DIGEST` | a marker: when the account was last signed out everywhere | a year or more |
| `sid:DIGEST` | the ids of the sign-ins whose ID token had that `sid` | as long as a sign-in can |
| `sub:DIGEST` | the account's id, where the ID token's `sub` is another | as long as a sign-in can |
| `answered:am` | when AM last issued or judged any token | while the outage grace could count from it |

Release 0.2 serves from the same records. It ignores new keys and fields, and drops the fields when it renews.
"""

import hashlib
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

from pydantic import TypeAdapter, ValidationError

from flows import Entry, Factor, Keyring, Store
from forgerock import Login, Tokens

_Stored = TypeVar("_Stored")

RETIRED = b"retired"
"""In place of a token's record: it counts for nothing, but is still known as ours. The id of a
sign-in that goes on may follow it."""
LAST_ANSWER_KEY = "answered:am"
CLOCK_SKEW_SECONDS = 5
"""A time further ahead than this comes from a machine whose clock is wrong, and is not believed."""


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
    issued_at: float | None = None

    @property
    def is_replaced(self) -> bool:
        return self.renewal is not None and self.renewal.tokens.refresh_token is not None


@dataclass(frozen=True, slots=True)
class LatestTokens:
    """What a logout must revoke at AM, though the caller may not hold it."""

    version: Literal[1]
    session: Session
    expires_at: float
    access_token: str = field(repr=False)
    refresh_token: str | None = field(repr=False)
    renewal: Renewal | None = None
    """What the holder of a replaced token is given. None unless this release made the latest renewal."""
    replaced: tuple[str, ...] = ()
    """The keys of replaced refresh tokens whose successor no client had used by then, the oldest first."""


@dataclass(frozen=True, slots=True)
class Details:
    """What would be lost when release 0.2 renews a sign-in."""

    version: Literal[1]
    factors: tuple[Factor, ...] | None
    client_id: str | None
    refresh_key: str
    """Of the last refresh token that this release handed out."""
    rotations_noted: int


_RECORD, _LATEST, _DETAILS = TypeAdapter(Record), TypeAdapter(LatestTokens), TypeAdapter(Details)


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
    answer_seconds: int
    """How long the time of AM's last answer is of use. Zero without an outage grace."""

    def account_keys(self, kind: Literal["signins", "signouts", "sid", "sub"], name: str) -> list[str]:
        """One for each secret key, the current one first. They are keyed, since names can be guessed."""
        return [f"{kind}:{digest}" for digest in self.keyring.digests(name.encode())]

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
        self,
        session: Session,
        tokens: Tokens,
        *,
        good_at_am: str | None,
        renewal: Renewal | None = None,
        replaced: tuple[str, ...] = (),
    ) -> list[Entry]:
        """For a new access token, and the refresh token that is now good at AM."""
        now = self.clock()
        kept_for = max(tokens.expires_in, self.refresh_seconds if good_at_am else 0)
        record = Record(1, session, now + tokens.expires_in, issued_at=now)
        latest = LatestTokens(1, session, now + kept_for, tokens.access_token, good_at_am, renewal, replaced)
        stored = {f"tokens:{session.id}": _LATEST.dump_json(latest)}
        if held := renewal.tokens.refresh_token if renewal else good_at_am:
            details = Details(
                1, session.factors, session.client_id, key_of("refresh", held), session.rotations_noted
            )
            stored[f"details:{session.id}"] = _DETAILS.dump_json(details)
        return [
            self.entry(
                key_of("access", tokens.access_token), record, now + max(kept_for, self.refresh_seconds)
            ),
            *self.answer_entries(now),
            *(Entry(key, self.keyring.seal(value, key), kept_for) for key, value in stored.items()),
        ]

    def answer_entries(self, at: float) -> list[Entry]:
        return [Entry(LAST_ANSWER_KEY, b"%a" % at, self.answer_seconds)] if self.answer_seconds else []

    def refresh_entry(self, session: Session, token: str) -> Entry:
        return self.entry(key_of("refresh", token), Record(1, session, self.clock() + self.refresh_seconds))

    def open(self, key: str, sealed: bytes | None) -> Record | None:
        """Even one whose token has expired."""
        return self._open(_RECORD, key, sealed)

    async def sign_in_ids(self, name: str, index: Literal["signins", "sid"] = "signins") -> list[str]:
        indexes = await self.store.get_many(*self.account_keys(index, name))
        return b" ".join(filter(None, indexes)).decode().split()

    async def latest_tokens(self, *session_ids: str) -> list[LatestTokens]:
        keys = [f"tokens:{session_id}" for session_id in session_ids]
        found = zip(keys, await self.store.get_many(*keys) if keys else [], strict=True)
        return [latest for key, sealed in found if (latest := self._open(_LATEST, key, sealed))]

    async def completed(self, session: Session) -> Session:
        """With what release 0.2 dropped from it, if that made its latest renewal."""
        if session.factors is None and (details := await self._details(session)):
            return replace(session, factors=details.factors, client_id=details.client_id)
        return session

    async def is_next_to_last(self, token: str, latest: LatestTokens) -> bool:
        """Whether no client has used the successor of this replaced refresh token."""
        key, rotations = key_of("refresh", token), latest.session.rotations_noted
        if latest.renewal:
            return key in latest.replaced and not await self.store.get(f"{key}.overtaken")
        # Release 0.2 only counts its rotations.
        details = await self._details(latest.session)
        return rotations == (details.rotations_noted if details and details.refresh_key == key else 0) + 1

    async def note_presented(self, token: str, latest: LatestTokens) -> None:
        """A client has now used this replaced token, so those before it have a used successor."""
        key = key_of("refresh", token)
        if key in latest.replaced and (earlier := latest.replaced[: latest.replaced.index(key)]):
            await self.store.put(
                *(Entry(f"{each}.overtaken", b"1", self.refresh_seconds) for each in earlier)
            )

    async def _details(self, session: Session) -> Details | None:
        key = f"details:{session.id}"
        return self._open(_DETAILS, key, await self.store.get(key))

    def _open(self, adapter: TypeAdapter[_Stored], key: str, sealed: bytes | None) -> _Stored | None:
        opened = self.keyring.open(sealed, key)
        try:
            return adapter.validate_json(opened) if opened else None
        except ValidationError:
            return None
