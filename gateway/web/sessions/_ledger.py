"""Who was handed which token. Each record is sealed, and kept under the hash of its token."""

import hashlib
from dataclasses import dataclass
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from flows import Entry, Factor, Keyring
from forgerock import Login, Tokens

Kind = Literal["access", "refresh"]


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


@dataclass(frozen=True, slots=True)
class Renewal:
    """The result of a refresh, kept briefly for others who present the same token."""

    tokens: Tokens
    at: float


@dataclass(frozen=True, slots=True)
class Record:
    version: Literal[1]
    session: Session
    expires_at: float
    renewal: Renewal | None = None


_RECORD = TypeAdapter(Record)


def key_of(kind: Kind, token: str) -> str:
    # Not keyed: a token is too random to guess, and the key must outlast a rotation of our secrets.
    return f"{kind}:{hashlib.sha256(token.encode()).hexdigest()}"


def ended_key(session: Session) -> str:
    """Marks a logout. It covers tokens of the sign-in that were not presented, or are issued meanwhile."""
    return f"ended:{session.id}"


class Ledger:
    def __init__(self, keyring: Keyring) -> None:
        self._keyring = keyring

    def entry(
        self, key: str, session: Session, now: float, seconds: float, renewal: Renewal | None = None
    ) -> Entry:
        record = Record(1, session, now + seconds, renewal)
        return Entry(key, self._keyring.seal(_RECORD.dump_json(record), key), seconds)

    def open(self, key: str, sealed: bytes | None, now: float) -> Record | None:
        opened = self._keyring.open(sealed, key)
        try:
            record = _RECORD.validate_json(opened) if opened else None
        except ValidationError:
            return None
        return record if record and now < record.expires_at else None
