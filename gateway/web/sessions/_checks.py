"""Whether an access token is live. Every request to a guarded application waits for this."""

from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from flows import Entry, StoreError
from gateway.backends.telemetry import note_subject
from gateway.web.sessions._liveness import DEAD, LIVE, Liveness, Word, word_key
from gateway.web.sessions._records import Records, Session, has_later_marker, key_of

# By size, since an SSO token can be a hundred bytes or some thousands. Usually that is about 12,000 tokens.
_CACHE_BYTES = 40 * 2**20
_BYTES_BESIDE_RECORD = 2200


@dataclass(slots=True)
class LiveToken:
    """The same object for as long as the token's record is unchanged."""

    session: Session
    issued_at: float
    expires_at: float
    sealed: bytes
    keys: tuple[str, ...]
    """Its record's, then its markers'."""
    confirmed_until: float = 0.0
    reply: Any = None
    """For `/session` to keep what it has made of the session."""

    @property
    def size(self) -> int:
        """Roughly, in bytes. The record is held both sealed and open."""
        return _BYTES_BESIDE_RECORD + 2 * len(self.sealed)


class TokenChecks:
    """The store is read for every check, so a logout counts at once on every replica.

    A worker keeps only the work of opening a record, and of reading AM's word. To lose that costs AM nothing.
    """

    def __init__(self, records: Records, liveness: Liveness) -> None:
        self._records = records
        self._liveness = liveness
        self._cache: OrderedDict[str, LiveToken] = OrderedDict()
        self._cached_bytes = 0

    async def find(self, access_token: str) -> LiveToken | None:
        key, store, now = key_of("access", access_token), self._records.store, self._records.clock()
        live, stored_word = self._cache.get(key), None
        if live is None:
            sealed, stored_word = await store.get_many(key, word_key(key))
            if sealed is None or (live := await self._open(key, sealed, now)) is None:
                return None
            markers = await store.get_many(*live.keys[1:])
        elif now < live.confirmed_until:
            sealed, *markers = await store.get_many(*live.keys)
        else:
            sealed, *markers, stored_word = await store.get_many(*live.keys, word_key(key))
        is_over = now >= live.expires_at or (any(markers) and has_later_marker(live.session, markers))
        if sealed == live.sealed and now < live.confirmed_until and not is_over:
            return live
        note_subject(user=live.session.user_id)
        if sealed != live.sealed:
            self._forget(key)
            return await self.find(access_token) if sealed else None
        if is_over:
            return None
        word = Word.read(stored_word) if stored_word else Word(LIVE, live.issued_at)
        if now >= (until := self._liveness.trusted_until(word, now)):
            word = await self._liveness.ask(key, access_token, word, live.expires_at)
            until = self._liveness.trusted_until(word, self._records.clock())
        if word.state == DEAD:
            return None
        live.confirmed_until = until
        return live

    async def _open(self, key: str, sealed: bytes, now: float) -> LiveToken | None:
        records = self._records
        if (record := records.open(key, sealed)) is None:
            return None
        session = record.session
        if session.counted_from is None:
            # Release 0.1 let this record go with its token, and a logout may come later.
            with suppress(StoreError):
                seconds = max(records.refresh_seconds, record.expires_at - now)
                await records.store.put(Entry(key, sealed, seconds))
        if now >= (expires_at := min(record.expires_at, records.ends_at(session))):
            note_subject(user=session.user_id)
            return None
        if session.factors is None:
            session = await records.completed(session)
        issued_at, keys = record.issued_at or session.signed_in_at, (key, *records.marker_keys(session))
        self._forget(key)
        live = self._cache[key] = LiveToken(session, issued_at, expires_at, sealed, keys)
        self._cached_bytes += live.size
        while self._cached_bytes > _CACHE_BYTES:
            self._forget(next(iter(self._cache)))
        return live

    def _forget(self, key: str) -> None:
        if live := self._cache.pop(key, None):
            self._cached_bytes -= live.size
