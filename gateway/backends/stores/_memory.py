"""The store of a single process. No method awaits once it has looked at anything, so each one is atomic.

Those that sign-ins use most first let other tasks run, as a call to Redis would. Under load, many requests
then run the same code back to back, which keeps it in the processor's caches and saves a tenth of the CPU.
"""

import asyncio
import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flows import Claim, Entry, StoreError, Tally
from gateway.backends.stores._expiring import ExpiringMap

MEGABYTE = 1024 * 1024
DEFAULT_MEGABYTES = 256

_SWEEP_BATCH = 1000  # About a millisecond, so that no request waits long behind a sweep.
# What is under way may go this far beyond the limit. Only a flood that bypasses `require_room` gets there.
_RESERVE_BYTES = 64 * MEGABYTE
_COUNTER_BYTES = 200
_NO_TALLY = Tally(0, 0, 0.0, "")


@dataclass(slots=True)
class _Counter:
    window: str
    resets_at: float
    used: int = 0
    pending: int = 0
    pending_until: float = 0.0

    def tally(self, now: float) -> Tally:
        return Tally(self.used, self.pending, self.resets_at - now, self.window)


class MemoryStore:
    """A bounded `flows.Store`. It never evicts, since that would reset budgets and undo logouts."""

    def __init__(
        self,
        clock: Callable[[], float] = time.time,
        *,
        max_bytes: int = DEFAULT_MEGABYTES * MEGABYTE,
        on_fault: Callable[[], None] = lambda: None,
    ) -> None:
        self._on_fault = on_fault
        self._clock = clock
        self._max_bytes = max_bytes
        self._values = ExpiringMap[bytes]()
        self._holders = ExpiringMap[str]()
        self._counters = ExpiringMap[_Counter]()
        self._swept_second: int | None = None
        self._idle_sweep: asyncio.TimerHandle | None = None

    async def require_room(self) -> None:
        await asyncio.sleep(0)
        self._now()
        self._stay_under(self._max_bytes)

    async def get(self, key: str) -> bytes | None:
        return self._values.get(key, self._now())

    async def get_many(self, *keys: str) -> list[bytes | None]:
        now = self._now()
        return [self._values.get(key, now) for key in keys]

    async def put(self, *entries: Entry) -> None:
        await asyncio.sleep(0)
        self._put(entries)

    async def add(self, entry: Entry) -> bool:
        if self._values.get(entry.key, self._now()) is not None:
            return False
        self._put([entry])
        return True

    async def take(self, key: str) -> bytes | None:
        value = self._values.get(key, self._now())
        self._values.discard(key)
        return value

    async def delete(self, *keys: str) -> None:
        for key in keys:
            self._values.discard(key)
            self._counters.discard(key)

    async def claim(self, key: str, owner: str, seconds: float) -> Claim:
        await asyncio.sleep(0)
        now = self._now()
        value = self._values.get(key, now)
        if value is None or self._holders.get(key, now) is not None:
            return Claim(value, False)
        self._hold(key, owner, seconds, now)
        return Claim(value, True)

    async def commit(self, key: str, owner: str, entries: Sequence[Entry], hold_seconds: float) -> bool:
        await asyncio.sleep(0)
        now = self._now()
        if self._holders.get(key, now) != owner:
            return False
        self._write(entries, now)
        self._hold(key, owner, hold_seconds, now)
        return True

    async def reserve(
        self, key: str, limit: int, window_seconds: float, pending_seconds: float
    ) -> tuple[bool, Tally]:
        await asyncio.sleep(0)
        now = self._now()
        counter = self._counter(key, now)
        if counter is None:
            if limit <= 0:
                return False, _NO_TALLY
            self._stay_under(self._max_bytes + _RESERVE_BYTES)
            counter = _Counter(secrets.token_hex(8), now + window_seconds)
            self._counters.put(key, counter, counter.resets_at, _COUNTER_BYTES)
        elif counter.used >= limit:
            return False, counter.tally(now)
        counter.used += 1
        counter.pending += 1
        counter.pending_until = now + pending_seconds
        return True, counter.tally(now)

    async def settle(self, key: str, window: str, units: int, *, refund: bool) -> None:
        counter = self._counter(key, self._now())
        if counter is None or counter.window != window:
            return
        counter.pending = max(counter.pending - units, 0)
        if refund:
            counter.used -= units
            if counter.used <= 0:
                self._counters.discard(key)

    async def tally(self, key: str) -> Tally:
        now = self._now()
        counter = self._counter(key, now)
        return _NO_TALLY if counter is None else counter.tally(now)

    async def ping(self) -> None:
        """Memory always answers. A full store is still ready: sign-ins under way must reach it."""

    async def eviction_policies(self) -> set[str] | None:
        return set()

    async def aclose(self) -> None:
        if self._idle_sweep is not None:
            self._idle_sweep.cancel()

    def _put(self, entries: Sequence[Entry]) -> None:
        now = self._now()
        self._stay_under(self._max_bytes + _RESERVE_BYTES)
        self._write(entries, now)

    def _write(self, entries: Sequence[Entry], now: float) -> None:
        for key, value, seconds in entries:
            if seconds > 0:
                self._values.put(key, value, now + seconds, len(value))
            else:
                self._values.discard(key)

    def _hold(self, key: str, owner: str, seconds: float, now: float) -> None:
        if seconds > 0:
            self._holders.put(key, owner, now + seconds, len(owner))
        else:
            self._holders.discard(key)

    def _counter(self, key: str, now: float) -> _Counter | None:
        counter = self._counters.get(key, now)
        if counter is not None and now >= counter.pending_until:
            counter.pending = 0
        return counter

    def _stay_under(self, limit: int) -> None:
        if self._values.used_bytes + self._counters.used_bytes + self._holders.used_bytes >= limit:
            self._on_fault()
            raise StoreError("the memory store is full: raise maxMegabytes in its URL, or use Redis")

    def _now(self) -> float:
        now = self._clock()
        if int(now) != self._swept_second:
            self._sweep()
        return now

    def _sweep(self) -> None:
        """Free one batch of what has expired, and see to it that more follows even if no call does."""
        now = self._clock()
        tables = (self._values, self._holders, self._counters)
        is_done = all(table.sweep(now, _SWEEP_BATCH) for table in tables)
        self._swept_second = int(now) if is_done else None
        if self._idle_sweep is not None:
            self._idle_sweep.cancel()
        self._idle_sweep = asyncio.get_running_loop().call_later(1 if is_done else 0, self._sweep)
