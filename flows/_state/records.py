"""Sign-ins in the store.

Each step of a sign-in has its own key and its own `authId`. The key holds the sign-in while that step is
the current one, and afterwards, briefly, the reply that used it up.
"""

import struct
from dataclasses import dataclass
from typing import Any

import orjson
from pydantic import TypeAdapter

from flows._state.formats import Json, from_json, to_json
from flows._state.kept_step import KeptStep
from flows._state.sign_in import SignIn
from flows._storage.keyring import Keyring
from flows._storage.store import Entry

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


_USED = TypeAdapter(UsedStep)


class Records:
    def __init__(self, keyring: Keyring) -> None:
        self._keyring = keyring

    def auth_id(self, sign_in: SignIn) -> str:
        return self._keyring.sign(f"{sign_in.id}.{sign_in.step}")

    def key_of(self, auth_id: str) -> str | None:
        """None for an `authId` that this gateway did not make."""
        handle = self._keyring.unsign(auth_id)
        return f"signin:{handle}" if handle else None

    @staticmethod
    def key_after(key: str) -> str:
        sign_in, _, step = key.rpartition(".")
        return f"{sign_in}.{int(step) + 1}"

    def current(self, sign_in: SignIn, now: float) -> Entry:
        key = f"signin:{sign_in.id}.{sign_in.step}"
        steps = [step.packed if step else b"" for step in (sign_in.choice_step, sign_in.pending_step)]
        return self._entry(key, {"sign_in": to_json(sign_in)}, sign_in.expires_at - now, *steps)

    def used(self, key: str, request: bytes, http_status: int, body: dict[str, Any], now: float) -> Entry:
        used = UsedStep(self._keyring.digests(request)[0], now + _REPEAT_SECONDS, http_status, body)
        return self._entry(key, {"used": used}, _REPEAT_SECONDS)

    def is_repeat(self, used: UsedStep, request: bytes) -> bool:
        return used.request_digest in self._keyring.digests(request)

    def open(self, key: str, sealed: bytes | None, now: float) -> SignIn | UsedStep | None:
        """None for a record that is missing, expired, or of a later format than this release knows."""
        opened = self._keyring.open(sealed, key)
        if not opened or opened[0] != _VERSION:
            return None
        _, choice_at, pending_at = _HEAD.unpack_from(opened)
        try:
            record = orjson.loads(opened[_HEAD.size : choice_at])
            stored = record.get("sign_in")
            content = from_json(stored) if stored else _USED.validate_python(record.get("used"))
        except (KeyError, ValueError):
            return None
        if isinstance(content, SignIn):
            choice, pending = opened[choice_at:pending_at], opened[pending_at:]
            content.choice_step = KeptStep(choice) if choice else None
            content.pending_step = KeptStep(pending) if pending else None
        return content if now < content.expires_at else None

    def _entry(
        self, key: str, record: Json, seconds: float, choice: bytes = b"", pending: bytes = b""
    ) -> Entry:
        text = orjson.dumps(record, default=list, option=orjson.OPT_NON_STR_KEYS)
        choice_at = _HEAD.size + len(text)
        head = _HEAD.pack(_VERSION, choice_at, choice_at + len(choice))
        return Entry(key, self._keyring.seal(b"".join((head, text, choice, pending)), key), seconds)
