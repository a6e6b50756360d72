"""Work that goes on when the request that began it has given up."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

_log = logging.getLogger(__name__)

_Result = TypeVar("_Result")
_TRYING_SECONDS = 600
_MOST_TRIED = 1000  # Anybody can post a logout.
_CLOSING_SECONDS = 30  # As long as a refresh waits for AM, whose reply holds the only good token.


class Background:
    """It outlives a reload of the settings. Await its tasks through `asyncio.shield`."""

    def __init__(self) -> None:
        self._must_finish: dict[asyncio.Task[Any], bool] = {}
        self._tried: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, _Result], *, must_finish: bool) -> asyncio.Task[_Result]:
        task = asyncio.create_task(work)
        self._must_finish[task] = must_finish
        task.add_done_callback(self._forget)
        return task

    def keep_trying(
        self, work: Callable[[], Awaitable[object]], fault: type[Exception], every: float
    ) -> None:
        """Repeat a part of a logout for as long as it raises `fault`."""

        async def repeat() -> None:
            give_up_at = time.monotonic() + _TRYING_SECONDS
            while time.monotonic() < give_up_at:
                await asyncio.sleep(every)
                with suppress(fault):
                    await work()
                    return
            _log.error("A logout stays unfinished, since the outage lasted too long")

        if len(self._tried) >= _MOST_TRIED:
            _log.error("A logout stays unfinished, since too many others wait for the outage to end")
            return
        self._tried.add(task := self.start(repeat(), must_finish=False))
        task.add_done_callback(self._tried.discard)

    async def aclose(self) -> None:
        if awaited := [task for task, must_finish in self._must_finish.items() if must_finish]:
            await asyncio.wait(awaited, timeout=_CLOSING_SECONDS)
        if cancelled := [task for task in self._must_finish if task.cancel()]:
            await asyncio.wait(cancelled)

    def _forget(self, task: asyncio.Task[Any]) -> None:
        del self._must_finish[task]
        if not task.cancelled():
            task.exception()  # If every waiter has gone, the failure is nobody's to hear.
