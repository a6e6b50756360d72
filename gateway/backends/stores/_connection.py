"""One connection to Redis, shared by all callers for as long as it lives.

The commands of one turn of the event loop leave in one write, and Redis answers in order. Only the link
reads, matching each reply to its command, so a cancelled caller disturbs nobody. This takes a fraction of
the CPU of a connection for each caller.
"""

import asyncio
import contextvars
from collections import deque
from collections.abc import Callable
from typing import Any, NoReturn, cast

import hiredis
from redis.exceptions import ReadOnlyError, ResponseError

from flows import StoreError
from gateway.backends.stores._connect import Connection, Dialer, describe

# Time is counted in ticks of the loop, so that a stall in this process is not taken for one in Redis.
_TICKS_PER_TIMEOUT = 4

Argument = bytes | str | int
_pack = cast(Callable[[tuple[Argument, ...]], bytes], hiredis.pack_command)  # Its stub allows one argument.


class NotSentError(StoreError):
    """A connection that had been working ended before this command left, so it may be sent on another."""


class Link:
    def __init__(self, dialer: Dialer) -> None:
        self.has_ended = False
        self._dialer = dialer
        self._loop = asyncio.get_running_loop()
        self._has_connected = False
        self._tick = 0
        self._waiting: deque[tuple[asyncio.Future[Any], int]] = deque()
        self._unsent: list[bytes] = []  # The commands of the last callers in `_waiting`.
        self._has_unsent = asyncio.Event()
        # A context of its own, or it would keep that of the request which happened to come first.
        self._task = self._loop.create_task(self._run(), context=contextvars.Context())
        self._task.add_done_callback(lambda _: self._end(StoreError("the store has been closed")))

    def submit(self, command: tuple[Argument, ...]) -> asyncio.Future[Any]:
        self._unsent.append(_pack(command))
        reply = self._loop.create_future()
        self._waiting.append((reply, self._tick))
        self._has_unsent.set()
        return reply

    async def aclose(self) -> None:
        if not self._task.done():
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_time())
                async with self._dialer.connect() as connection, asyncio.TaskGroup() as users:
                    self._has_connected = True
                    users.create_task(self._write(connection))
                    users.create_task(self._read(connection))
                    if self._dialer.address.master_name:
                        await self._dialer.wait_for_failover(connection)
                        raise StoreError("Redis has failed over")
        except Exception as error:
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            self._end(error)

    async def _write(self, connection: Connection) -> NoReturn:
        has_hung_up = connection.hangup_probe()
        while True:
            await self._has_unsent.wait()
            self._has_unsent.clear()
            is_quiet = len(self._waiting) == len(self._unsent)
            # redis-py would reconnect by itself, and the replies would then go to the wrong callers.
            if not connection.is_connected or (is_quiet and has_hung_up()):
                raise StoreError("Redis closed the connection")
            commands = b"".join(self._unsent)
            self._unsent.clear()
            await connection.send_packed_command(commands, check_health=False)

    async def _read(self, connection: Connection) -> NoReturn:
        while True:
            try:
                result = await connection.read_response()
            except ReadOnlyError:
                raise  # It has been demoted. A new connection may find the new master.
            except ResponseError as refusal:
                if not (reply := self._waiting.popleft()[0]).done():
                    reply.set_exception(refusal)
            else:
                if not (reply := self._waiting.popleft()[0]).done():
                    reply.set_result(result)

    async def _keep_time(self) -> NoReturn:
        while True:
            await asyncio.sleep(self._dialer.address.timeout_seconds / _TICKS_PER_TIMEOUT)
            self._tick += 1
            if self._waiting:
                if self._tick - self._waiting[0][1] > _TICKS_PER_TIMEOUT:
                    raise TimeoutError
            elif self._tick % _TICKS_PER_TIMEOUT == 0:
                # Keeps firewalls from dropping an idle connection, and finds a dead one before a user does.
                self.submit(self._dialer.probe).cancel()

    def _end(self, error: Exception) -> None:
        self.has_ended = True
        cause = describe(error)
        may_resend = self._has_connected and not isinstance(error, TimeoutError) and not self._task.done()
        while self._waiting:
            is_unsent = len(self._waiting) <= len(self._unsent)
            if not (reply := self._waiting.popleft()[0]).done():
                reply.set_exception(NotSentError(cause) if is_unsent and may_resend else StoreError(cause))
        self._unsent.clear()
