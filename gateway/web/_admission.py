"""Letting requests in as groups, at the pace at which the processor gets through them.

A group gathers for some iterations of the event loop. While there is time to spare, groups are of one and
pass at once. When there is not, the requests of a group run the same code back to back, which keeps it in the
processor's caches, and those under way finish before more begin, which keeps their memory and their
connections to AM few. Unlike a fixed limit, this holds nobody back just because AM is slow.
"""

import asyncio
from collections import deque

_MAX_ITERATIONS = 24  # About as many as a request takes. More save no CPU.
_MAX_GROUP = 256


class AdmissionControl:
    def __init__(self) -> None:
        self._waiting: deque[asyncio.Future[None]] = deque()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._iterations = 1

    def admit(self) -> asyncio.Future[None]:
        """What to wait for."""
        loop = asyncio.get_running_loop()
        if self._loop is not loop:  # The first of a group. A test's loop may have ended during the last one.
            self._loop, self._waiting = loop, deque()
            loop.call_soon(self._count_down, loop, self._waiting, self._iterations)
        self._waiting.append(waiter := loop.create_future())
        return waiter

    def _count_down(
        self, loop: asyncio.AbstractEventLoop, waiting: deque[asyncio.Future[None]], left: int
    ) -> None:
        if left == 1:
            # The busier it is, the larger this group, and the longer the next one gathers.
            self._iterations = min(len(waiting), _MAX_ITERATIONS)
            for _ in range(min(len(waiting), _MAX_GROUP)):
                if not (waiter := waiting.popleft()).done():
                    waiter.set_result(None)
        if waiting:
            loop.call_soon(self._count_down, loop, waiting, left - 1 or self._iterations)
        else:
            self._loop = None
