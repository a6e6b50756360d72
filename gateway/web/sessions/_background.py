"""Work that goes on when the request that began it has given up."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_MOST_RETRYING = 1000  # Anybody can post a logout.
_CLOSING_SECONDS = 30  # As long as a refresh waits for AM, whose reply holds the only good token.


class Background:
    """It outlives a reload of the settings. Await its tasks through `asyncio.shield`."""

    def __init__(self) -> None:
        self._must_finish: dict[asyncio.Task[Any], bool] = {}
        self._retrying: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, _Result], *, must_finish: bool) -> asyncio.Task[_Result]:
        task = asyncio.create_task(work)
        self._must_finish[task] = must_finish
        task.add_done_callback(self._forget)
        return task

    def start_retries(self, retries: Callable[[], Coroutine[Any, Any, None]]) -> bool:
        """False if too many are under way."""
        if len(self._retrying) >= _MOST_RETRYING:
            return False
        self._retrying.add(task := self.start(retries(), must_finish=False))
        task.add_done_callback(self._retrying.discard)
        return True

    async def aclose(self) -> None:
        if awaited := [task for task, must_finish in self._must_finish.items() if must_finish]:
            await asyncio.wait(awaited, timeout=_CLOSING_SECONDS)
        if cancelled := [task for task in self._must_finish if task.cancel()]:
            await asyncio.wait(cancelled)

    def _forget(self, task: asyncio.Task[Any]) -> None:
        del self._must_finish[task]
        if not task.cancelled():
            task.exception()  # If every waiter has gone, the failure is nobody's to hear.
