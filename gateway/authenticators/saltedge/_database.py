"""The database as the event loop sees it. All its work, down to importing SQLAlchemy, is done in threads."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, TypeVar

from flows import ServiceError
from gateway.authenticators._context import VendorContext

if TYPE_CHECKING:
    from gateway.authenticators.saltedge._sql import Repository, Sql

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")

_POSTGRESQL_THREADS = 8
_WATCH_SECONDS = 0.25
_RETRY_SECONDS = 15


class Database:
    def __init__(self, context: VendorContext, timeout_seconds: float) -> None:
        self._context = context
        self._url = context.database_url
        self._timeout_seconds = timeout_seconds
        # SQLite has one writer at a time, and more threads would only sleep on its lock.
        self._size = 1 if self._url.startswith("sqlite") else _POSTGRESQL_THREADS
        # Our own, so that a database that hangs cannot take the threads that resolve host names.
        self._threads = ThreadPoolExecutor(self._size, thread_name_prefix="saltedge-database")
        self._making = threading.Lock()
        self._sql: Sql | None = None

    async def run(self, work: Callable[["Repository"], _Result]) -> _Result:
        """Raises `ServiceError`. After a timeout, work that had begun may still be committed."""
        secrets = self._secrets()
        return await self._in_thread(lambda sql: sql.run(work, secrets))

    async def probe(self) -> None:
        secrets = self._secrets()
        await self._in_thread(lambda sql: sql.inspect(secrets))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        watcher = asyncio.create_task(self._keep_prepared())
        try:
            yield
        finally:
            watcher.cancel()
            with suppress(asyncio.CancelledError):
                await watcher
            if self._sql is not None:
                with suppress(ServiceError):
                    await self._in_thread(lambda sql: sql.close())

    async def _keep_prepared(self) -> None:
        """A new secret key must get its copy of the data key even if no user comes by."""
        while True:
            try:
                if self._sql is None or not self._sql.is_prepared(self._secrets()):
                    await self.run(lambda _: None)
            except ServiceError as error:
                _log.error("saltedge is unavailable: %s", error)
                await asyncio.sleep(_RETRY_SECONDS)
            await asyncio.sleep(_WATCH_SECONDS)

    def _secrets(self) -> tuple[str, ...]:
        return self._context.secret_keys()

    async def _in_thread(self, work: Callable[["Sql"], _Result]) -> _Result:
        loop = asyncio.get_running_loop()
        # Loading the libraries is no fault of the database's, so it has no deadline.
        sql = self._sql or await loop.run_in_executor(self._threads, self._make)
        try:
            async with asyncio.timeout(self._timeout_seconds):
                return await loop.run_in_executor(self._threads, work, sql)
        except TimeoutError:
            message = f"the database did not answer in {self._timeout_seconds:g} s"
            raise ServiceError(message, is_timeout=True) from None

    def _make(self) -> "Sql":
        with self._making:
            from gateway.authenticators.saltedge._sql import Sql

            self._sql = self._sql or Sql(self._url, self._size, self._timeout_seconds, self._context.clock)
            return self._sql
