"""Sign-ins in the store.

Each step of a sign-in has its own key and its own `authId`. The key holds the sign-in while that step is
the current one, and afterwards, briefly, the reply that used it up.
"""

import struct
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter, ValidationError

from flows._kept_step import KeptStep
from flows._keyring import Keyring
from flows._ports import Factor
from flows._sign_in import Ask, SignIn
from flows._store import Entry

_REPEAT_SECONDS = 30
# A record is this head, then JSON, the kept factor choice and the pending step.
_HEAD = struct.Struct("!BII")  # The format's version, and where the second and third parts begin.
_VERSION = 1


@dataclass(slots=True)
class UsedStep:
    """A reply kept for a client that never got it."""

    request_digest: str
    expires_at: float
    http_status: int
    body: dict[str, Any]


@dataclass(slots=True)
class _Record:
    sign_in: SignIn | None = None
    used: UsedStep | None = None


_RECORD = TypeAdapter(_Record)


class Records:
    def __init__(self, keyring: Keyring) -> None:
        self._keyring = keyring

    def auth_id(self, sign_in: SignIn) -> str:
        return self._keyring.sign(f"{sign_in.id}.{sign_in.step}")

    def key_of(self, auth_id: str) -> str | None:
        """None for an `authId` that this gateway did not make."""
        handle = self._keyring.unsign(auth_id)
        return f"signin:{handle}" if handle else None

    def current(self, sign_in: SignIn, now: float) -> Entry:
        key = f"signin:{sign_in.id}.{sign_in.step}"
        return self._entry(key, _Record(sign_in=sign_in), sign_in.expires_at - now)

    def used(self, key: str, request: bytes, http_status: int, body: dict[str, Any], now: float) -> Entry:
        used = UsedStep(self._keyring.digests(request)[0], now + _REPEAT_SECONDS, http_status, body)
        return self._entry(key, _Record(used=used), _REPEAT_SECONDS)

    def is_repeat(self, used: UsedStep, request: bytes) -> bool:
        return used.request_digest in self._keyring.digests(request)

    def open(self, key: str, sealed: bytes | None, now: float) -> SignIn | UsedStep | None:
        """None for a record that is missing, expired, or of a later format than this release knows."""
        opened = self._keyring.open(sealed, key)
        if not opened or opened[0] != _VERSION:
            return None
        _, choice_at, pending_at = _HEAD.unpack_from(opened)
        try:
            record = _RECORD.validate_json(opened[_HEAD.size : choice_at])
        except ValidationError:
            return None
        if sign_in := record.sign_in:
            choice, pending = opened[choice_at:pending_at], opened[pending_at:]
            sign_in.choice_step = KeptStep(choice) if choice else None
            sign_in.pending_step = KeptStep(pending) if pending else None
            if Ask.SECRET in sign_in.pending_asks and sign_in.sent and sign_in.password_mark == "":
                sign_in.pending_asks, sign_in.chosen = [Ask.PASSCODE], Factor.OTP  # As release 0.1 wrote it.
        content = record.sign_in or record.used
        return content if content is not None and now < content.expires_at else None

    def _entry(self, key: str, record: _Record, seconds: float) -> Entry:
        text, sign_in = _RECORD.dump_json(record), record.sign_in
        choice = sign_in.choice_step.packed if sign_in and sign_in.choice_step else b""
        pending = sign_in.pending_step.packed if sign_in and sign_in.pending_step else b""
        choice_at = _HEAD.size + len(text)
        head = _HEAD.pack(_VERSION, choice_at, choice_at + len(choice))
        return Entry(key, self._keyring.seal(b"".join((head, text, choice, pending)), key), seconds)
