"""Letting requests in at the pace at which the processor gets through them.

Only so many pass in each iteration of the event loop. While there is time to spare, iterations are instant
and nobody waits. When there is not, requests under way finish before more begin, which keeps their memory and
their connections to AM few. Unlike a fixed limit, this holds nobody back just because AM is slow.
"""

import asyncio
from collections import deque

# Fewer cost more CPU, since running the same code for many requests in a row keeps it in the caches.
_PER_ITERATION = 64


class AdmissionControl:
    def __init__(self) -> None:
        self._waiting: deque[asyncio.Future[None]] = deque()
        self._passed = 0
        self._loop: asyncio.AbstractEventLoop | None = None

    def admit(self) -> asyncio.Future[None] | None:
        """What to wait for, or None to go straight on."""
        loop = asyncio.get_running_loop()
        if self._loop is not loop:  # The first of an iteration. A test's loop may have ended in the last one.
            self._loop, self._passed = loop, 0
            loop.call_soon(self._next_iteration, loop)
        if self._passed < _PER_ITERATION:
            self._passed += 1
            return None
        self._waiting.append(waiter := loop.create_future())
        return waiter

    def _next_iteration(self, loop: asyncio.AbstractEventLoop) -> None:
        self._passed = 0
        while self._waiting and self._passed < _PER_ITERATION:
            if not (waiter := self._waiting.popleft()).done():
                waiter.set_result(None)
                self._passed += 1
        if self._passed:
            loop.call_soon(self._next_iteration, loop)
        else:
            self._loop = None
