"""Whether an access token is live. Every request to a guarded application waits for this."""

import asyncio
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from flows import Entry, StoreError
from forgerock import ForgeRock
from gateway.web.sessions._records import Records, Session, has_later_marker, key_of

_MAX_CACHED = 10_000


@dataclass(slots=True)
class LiveToken:
    """The same object for as long as the token's record is unchanged."""

    session: Session
    expires_at: float
    sealed: bytes
    keys: tuple[str, ...]
    """Its record's, then its markers'."""
    confirmed_until: float = 0.0
    asking_am: asyncio.Lock = field(default_factory=asyncio.Lock)
    reply: Any = None
    """For `/session` to keep what it has made of the session."""


class TokenChecks:
    """The store is read for every check, so a logout counts at once on every replica.

    What is cached is the work of opening a record, and for `cache_seconds` AM's word that the token is live.
    """

    def __init__(self, records: Records, am: ForgeRock, cache_seconds: int, deadline_seconds: float) -> None:
        self._records = records
        self._am = am
        self._cache_seconds = cache_seconds
        self._deadline_seconds = deadline_seconds
        self._cache: OrderedDict[str, LiveToken] = OrderedDict()

    async def find(self, access_token: str) -> LiveToken | None:
        key = key_of("access", access_token)
        live = self._cache.get(key) or await self._load(key)
        if live is None:
            return None
        sealed, *markers = await self._records.store.get_many(*live.keys)
        if sealed != live.sealed:
            self._cache.pop(key, None)
            return await self.find(access_token) if sealed else None
        now = self._records.clock()
        if now >= live.expires_at or (any(markers) and has_later_marker(live.session, markers)):
            return None
        return live if now < live.confirmed_until or await self._confirm(live, access_token) else None

    async def _load(self, key: str) -> LiveToken | None:
        records = self._records
        sealed = await records.store.get(key)
        if sealed is None or (record := records.open(key, sealed)) is None:
            return None
        if record.session.counted_from is None:
            # Release 0.1 let this record go with its token, and a logout may come later.
            with suppress(StoreError):
                seconds = max(records.refresh_seconds, record.expires_at - records.clock())
                await records.store.put(Entry(key, sealed, seconds))
        if len(self._cache) >= _MAX_CACHED:
            self._cache.popitem(last=False)
        session = record.session
        expires_at = min(record.expires_at, records.ends_at(session))
        live = LiveToken(session, expires_at, sealed, (key, *records.marker_keys(session)))
        return self._cache.setdefault(key, live)

    async def _confirm(self, live: LiveToken, access_token: str) -> bool:
        """A page's many requests arrive together, and one of them asks for all."""
        arrived_at = self._records.clock()
        async with asyncio.timeout(self._deadline_seconds), live.asking_am:
            if arrived_at >= live.confirmed_until:
                asked_at = self._records.clock()
                if not await self._am.oauth.is_live(access_token):
                    return False
                live.confirmed_until = asked_at + self._cache_seconds
        return True
