"""A budget that outlives a sign-in.

A unit is taken before the guess or the send, and given back if it turns out well, so parallel wrong guesses
cannot overshoot. A caller who finds the budget full of units still in flight waits for their outcome
instead of being refused, up to its request's deadline, so parallel right sign-ins all pass.
"""

import asyncio
import contextlib
import logging
import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address

from flows._failures import Failure, RefusalError
from flows._ledger import Receipt
from flows._settings import Rate
from flows._storage.keyring import Keyring
from flows._storage.store import Store, StoreError

_log = logging.getLogger(__name__)
# Units that settle in this process wake a waiter at once; other replicas' are noticed at this pace.
_POLL_SECONDS = 0.025

Limit = Callable[[], Awaitable[int]]


class BudgetError(Exception):
    """The budget is spent for another `retry_after` seconds."""

    def __init__(self, retry_after: float) -> None:
        super().__init__()
        self.retry_after = max(1, math.ceil(retry_after))

    def as_refusal(self) -> RefusalError:
        return RefusalError(Failure.TOO_MANY_REQUESTS, secondsRemaining=self.retry_after)


def network_of(address: IPv4Address | IPv6Address | None) -> bytes:
    """An IPv6 subscriber has a whole /64 to choose from, so that counts as one address."""
    return address.packed[:8] if address else b""


@dataclass
class _Queue:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    settled: asyncio.Event = field(default_factory=asyncio.Event)
    length: int = 0


class Budget:
    """`pending_seconds` is how long a unit's outcome is worth waiting for."""

    def __init__(self, name: str, rate: str, pending_seconds: float, store: Store, keyring: Keyring) -> None:
        self._name = name
        self.limit, self.window_seconds = Rate.parse(rate)
        self._pending_seconds = pending_seconds
        self._store = store
        self._keyring = keyring
        self._queues: dict[str, _Queue] = {}

    async def take(self, subject: bytes, *, may_wait: bool = True, limit: Limit | None = None) -> Receipt:
        """`limit` gives a lower limit than the rate's. It is asked anew while the caller waits."""
        receipt: Receipt = []
        try:
            for key in self._keys(subject):
                window = await (self._take(key, limit) if may_wait else self._try(key, limit, may_wait=False))
                receipt.append((key, window or ""))
        except BaseException:
            await self.settle(receipt, refund=True)
            raise
        return receipt

    async def spend(self, subject: bytes, *, may_wait: bool = True) -> Receipt:
        """Take a unit whose outcome nobody need wait for. `settle` can still give it back."""
        receipt = await self.take(subject, may_wait=may_wait)
        await self.settle(receipt, refund=False)
        return receipt

    async def settle(self, receipt: Receipt, *, refund: bool) -> None:
        for key, window in receipt:
            try:
                await self._store.settle(key, window, 1, refund=refund)
            except StoreError as error:
                # Raising would hide what AM has just said. The unit stays used, which is the safe side.
                _log.warning("A unit of the %s budget could not be settled: %s", self._name, error)
            if queue := self._queues.get(key):
                queue.settled.set()

    async def seconds_until_open(self, subject: bytes) -> int:
        """Zero unless the budget is spent."""
        seconds = 0
        for key in self._keys(subject):
            tally = await self._store.tally(key)
            if tally.used - tally.pending >= self.limit:
                seconds = max(seconds, 1, math.ceil(tally.resets_in))
        return seconds

    async def used(self, subject: bytes) -> int:
        return max([(await self._store.tally(key)).used for key in self._keys(subject)])

    async def clear(self, subject: bytes) -> None:
        for key in self._keys(subject):
            if (tally := await self._store.tally(key)).used:
                await self._store.settle(key, tally.window, tally.used, refund=True)

    def _keys(self, subject: bytes) -> list[str]:
        # Counted under every secret key, so that rotating them resets no budget.
        return [f"budget:{self._name}:{digest}" for digest in self._keyring.digests(subject)]

    async def _take(self, key: str, limit: Limit | None) -> str:
        window = None if key in self._queues else await self._try(key, limit)
        if window is not None:
            return window
        queue = self._queues.setdefault(key, _Queue())
        queue.length += 1
        try:
            async with queue.lock:
                return await self._wait_at_head(key, limit, queue)
        finally:
            queue.length -= 1
            if not queue.length:
                del self._queues[key]

    async def _wait_at_head(self, key: str, limit: Limit | None, queue: _Queue) -> str:
        loop = asyncio.get_running_loop()
        give_up_at = loop.time() + self._pending_seconds
        while True:
            queue.settled.clear()
            window = await self._try(key, limit, may_wait=loop.time() < give_up_at)
            if window is not None:
                return window
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await queue.settled.wait()

    async def _try(self, key: str, lower: Limit | None, *, may_wait: bool = True) -> str | None:
        """The window of the unit taken, or None if it is worth waiting for one."""
        limit = await lower() if lower else self.limit
        is_taken, tally = await self._store.reserve(key, limit, self.window_seconds, self._pending_seconds)
        if is_taken:
            return tally.window
        if may_wait and tally.used - tally.pending < limit:
            return None
        raise BudgetError(tally.resets_in)
