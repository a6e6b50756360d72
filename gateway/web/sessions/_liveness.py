"""AM's word on whether an access token is live. All workers and replicas share it through the store."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import NamedTuple

from flows import Entry, StoreError
from forgerock import ForgeRock, ForgeRockError
from gateway.web.sessions._background import Background
from gateway.web.sessions._records import CLOCK_SKEW_SECONDS, LAST_ANSWER_KEY, Records
from gateway.web.sessions._settings import SessionSettings

_log = logging.getLogger(__name__)

LIVE, DEAD, UNANSWERED = b"live", b"dead", b"unanswered"
# After this long, a worker that took the turn to ask is presumed dead.
_TURN_SECONDS = 5
_POLL_SECONDS = 0.02
# How long a check that the outage grace covers waits for AM: usually, and once AM has proved slower.
_PATIENCE_SECONDS = 1.0
_SHORT_PATIENCE_SECONDS = 0.1


class Word(NamedTuple):
    """What came of asking AM at the time `at`. Issuing a token is AM's first word on it."""

    state: bytes
    at: float
    outage_began_at: float = 0.0

    @classmethod
    def read(cls, stored: bytes) -> "Word":
        state, at, outage_began_at = stored.split()
        return cls(state, float(at), float(outage_began_at))

    def __bytes__(self) -> bytes:
        return b"%b %a %a" % self


def word_key(access_key: str) -> str:
    return f"{access_key}.word"


class Liveness:
    def __init__(
        self,
        settings: SessionSettings,
        records: Records,
        am: ForgeRock,
        background: Background,
        deadline_seconds: float,
    ) -> None:
        self._cache_seconds = settings.cache_seconds
        self._grace_seconds = settings.outage_grace_seconds
        self._store, self._clock = records.store, records.clock
        self._answer_entries = records.answer_entries
        self._am = am
        self._background = background
        self._deadline_seconds = deadline_seconds
        self._asking: dict[str, asyncio.Task[Word]] = {}
        self._is_am_slow = False
        self._answer_noted_at = self._outage_logged_at = 0.0

    def trusted_until(self, word: Word, now: float) -> float:
        if word.at > now + CLOCK_SKEW_SECONDS:
            return 0.0
        until = word.at + self._cache_seconds
        return min(until, word.outage_began_at + self._grace_seconds) if word.state == UNANSWERED else until

    async def ask(self, key: str, token: str, stale: Word, expires_at: float) -> Word:
        """A newer word. It is `UNANSWERED` only within the outage grace: otherwise AM's fault is raised."""
        task = self._asking.get(key)
        if task is None:
            task = self._background.start(self._ask_in_turn(key, token, stale, expires_at), must_finish=False)
            if self._cache_seconds:
                self._asking[key] = task
                task.add_done_callback(lambda _: self._asking.pop(key))
        if self._grace_seconds:
            # The proxy would give up long before AM's timeout, and the grace would be of no use.
            patience = _SHORT_PATIENCE_SECONDS if self._is_am_slow else _PATIENCE_SECONDS
            await asyncio.wait([task], timeout=patience)
            if not task.done() and (excused := await self._excuse(stale, "AM is slow to answer")):
                self._is_am_slow = True
                return excused._replace(at=0.0)  # For this check alone, since the answer may yet come.
        return await asyncio.shield(task)

    async def _ask_in_turn(self, key: str, token: str, stale: Word, expires_at: float) -> Word:
        # Named after the word to be replaced, so whoever read that word too late still finds the turn taken.
        turn = Entry(f"{key}.asking:{stale.at}", b"1", _TURN_SECONDS)
        async with asyncio.timeout(self._deadline_seconds):
            while self._cache_seconds and not await self._take(turn):
                stored = await self._store.get(word_key(key))
                if stored and (word := Word.read(stored)) != stale:
                    return word
                await asyncio.sleep(_POLL_SECONDS)
            try:
                word = await self._ask_am(token, stale)
            except Exception:
                with suppress(StoreError):
                    await self._store.delete(turn.key)
                raise
            if self._cache_seconds or self._grace_seconds:
                await self._share(key, word, expires_at)
        return word

    async def _take(self, turn: Entry) -> bool:
        try:
            return await self._store.add(turn)
        except StoreError:  # A store that still reads knows of every logout, so the check can go on.
            return True

    async def _ask_am(self, token: str, stale: Word) -> Word:
        asked_at, started_at = self._clock(), time.monotonic()
        try:
            return Word(LIVE if await self._am.oauth.is_live(token) else DEAD, asked_at)
        except ForgeRockError as error:
            if excused := await self._excuse(stale, str(error)):
                return excused
            raise
        finally:
            self._is_am_slow = time.monotonic() - started_at > _PATIENCE_SECONDS

    async def _share(self, key: str, word: Word, expires_at: float) -> None:
        entries = [Entry(word_key(key), bytes(word), expires_at - word.at)]
        if word.state != UNANSWERED and abs(word.at - self._answer_noted_at) >= 1:
            self._answer_noted_at = word.at
            entries += self._answer_entries(word.at)
        with suppress(StoreError):
            await self._store.put(*entries)

    async def _excuse(self, stale: Word, cause: str) -> Word | None:
        """The word that lets a token pass without AM, or None if the outage grace does not cover it."""
        if not self._grace_seconds or stale.state == DEAD:
            return None
        now, covered_seconds = self._clock(), self._cache_seconds + self._grace_seconds
        last_answer = float(await self._store.get(LAST_ANSWER_KEY) or 0)
        if stale.state == UNANSWERED and last_answer <= stale.at and now < stale.at + covered_seconds:
            began_at = stale.outage_began_at
        else:
            # Nobody may have asked for a while, so the outage is dated from AM's last answer on any token.
            times = (stale.at if stale.state == LIVE else 0, last_answer)
            began_at = min(now, max(times) + self._cache_seconds)
        if now >= began_at + self._grace_seconds:
            return None
        if abs(now - self._outage_logged_at) >= 10:
            self._outage_logged_at = now
            _log.warning("Tokens pass without AM's word, under session.outageGraceSeconds: %s", cause)
        return Word(UNANSWERED, now, began_at)
