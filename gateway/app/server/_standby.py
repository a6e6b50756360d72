"""Answering for a worker that has fallen silent.

Each worker has a socket of its own, so that the kernel spreads connections evenly. Those that it gives to a
stuck or dead worker would wait for the replacement, so the others accept them meanwhile.
"""

import asyncio
import mmap
import socket
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from starlette.types import ASGIApp

from gateway.web.server import ServerSettings, serving

_CHECK_SECONDS = 0.25
_SILENT_SECONDS = 1.5
_START_SECONDS = 5


class Standby:
    """Made before the workers are forked. `listeners` has one socket for each, or one for all."""

    def __init__(self, listeners: Sequence[socket.socket]) -> None:
        self._listeners = listeners
        self._others: list[int] = []
        self._seen_at = memoryview(mmap.mmap(-1, 8 * len(listeners))).cast("d")
        for number in range(len(listeners)):
            self._seen_at[number] = time.monotonic() + _START_SECONDS

    @asynccontextmanager
    async def running(self, number: int, app: ASGIApp, limits: ServerSettings) -> AsyncIterator[None]:
        self._others = [
            other for other in range(len(self._listeners)) if other != number % len(self._listeners)
        ]
        # A second in which to tell the borrowed connections to reconnect, once their worker is back.
        limits = limits.model_copy(update={"drain_seconds": 1})
        tasks = [asyncio.create_task(self._cover(other, app, limits)) for other in self._others]
        tasks.append(asyncio.create_task(self._beat(number)))
        try:
            yield
        finally:
            self.stop()
            await asyncio.gather(*tasks)

    def stop(self) -> None:
        """Let go of the others' sockets, which would else stay open when their workers have closed them."""
        while self._others:
            self._listeners[self._others.pop()].close()

    async def _beat(self, number: int) -> None:
        while self._others:
            self._seen_at[number] = time.monotonic()
            await asyncio.sleep(_CHECK_SECONDS)

    async def _cover(self, other: int, app: ASGIApp, limits: ServerSettings) -> None:
        async def is_silent() -> bool:
            await asyncio.sleep(_CHECK_SECONDS)
            return bool(self._others) and time.monotonic() > self._seen_at[other] + _SILENT_SECONDS

        while self._others:
            if await is_silent():
                async with serving(app, self._listeners[other].dup(), limits):
                    while await is_silent():
                        pass
