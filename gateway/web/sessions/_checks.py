"""Whether an access token is live. Every request to a guarded application waits for this."""

from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from flows import Entry, StoreError
from gateway.web.sessions._liveness import DEAD, LIVE, Liveness, Word, word_key
from gateway.web.sessions._records import Records, Session, has_later_marker, key_of

_MAX_CACHED = 10_000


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


class TokenChecks:
    """The store is read for every check, so a logout counts at once on every replica.

    A worker keeps only the work of opening a record, and of reading AM's word. To lose that costs AM nothing.
    """

    def __init__(self, records: Records, liveness: Liveness) -> None:
        self._records = records
        self._liveness = liveness
        self._cache: OrderedDict[str, LiveToken] = OrderedDict()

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
        if sealed != live.sealed:
            self._cache.pop(key, None)
            return await self.find(access_token) if sealed else None
        if now >= live.expires_at or (any(markers) and has_later_marker(live.session, markers)):
            return None
        if now < live.confirmed_until:
            return live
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
            return None
        if session.factors is None:
            session = await records.completed(session)
        if len(self._cache) >= _MAX_CACHED:
            self._cache.popitem(last=False)
        issued_at, keys = record.issued_at or session.signed_in_at, (key, *records.marker_keys(session))
        live = self._cache[key] = LiveToken(session, issued_at, expires_at, sealed, keys)
        return live
