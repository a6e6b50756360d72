"""A value that is fetched once, however many callers wait for it."""

import asyncio
import math
from collections.abc import Callable, Coroutine
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Cached(Generic[T]):
    def __init__(
        self,
        fetch: Callable[[], Coroutine[Any, Any, T]],
        clock: Callable[[], float],
        seconds: float = math.inf,
    ) -> None:
        self._fetch = fetch
        self._clock = clock
        self._seconds = seconds
        self._value: T | None = None
        self._expires_at = 0.0
        self._fetching: asyncio.Task[T] | None = None

    async def get(self) -> T:
        if self._value is not None and self._clock() < self._expires_at:
            return self._value
        return await self.refresh()

    async def refresh(self) -> T:
        """Fetch the value anew. The one at hand is kept if that fails."""
        if self._fetching is None or self._fetching.done():
            self._fetching = asyncio.create_task(self._renew())
            # If every waiter has gone, the failure is nobody's to hear.
            self._fetching.add_done_callback(lambda task: task.cancelled() or task.exception())
        # One waiter's deadline must not cancel the fetch for the others.
        return await asyncio.shield(self._fetching)

    async def replace(self, stale: T) -> T:
        """A newer value than `stale`, fetched only if nobody else has done so already."""
        if self._value is stale:
            self._value = None
        return await self.get()

    async def pop(self) -> T | None:
        """Forget the value and return it, after any fetch that is under way."""
        if self._fetching is not None and not self._fetching.done():
            await asyncio.wait([self._fetching])
        value, self._value = self._value, None
        return value

    async def _renew(self) -> T:
        self._value = value = await self._fetch()
        self._expires_at = self._clock() + self._seconds
        return value
