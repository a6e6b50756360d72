"""Commands for one node of Redis, sent in pipelines.

Whatever is asked while one pipeline is under way forms the next. That takes one connection, and a fraction of
the CPU that redis-py spends on commands sent singly. A cancelled caller disturbs nobody.
"""

import asyncio
import contextvars
from collections.abc import Callable, Sequence
from typing import Any

from redis.asyncio import Redis
from redis.exceptions import NoScriptError, ReadOnlyError

from flows import StoreError
from gateway.backends.stores._client import Client

Argument = bytes | str | int
Command = Sequence[Argument]


class Batches:
    def __init__(
        self,
        client: Client,
        timeout_seconds: float,
        idle_write: Command,
        fault: Callable[[Exception], StoreError],
    ) -> None:
        """`idle_write` changes nothing, but a replica refuses it."""
        self._idle_write = idle_write
        self._fault = fault
        self._client = client
        self._timeout_seconds = timeout_seconds if isinstance(client, Redis) else None  # It keeps its own.
        self._commands: list[tuple[Command, asyncio.Future[Any]]] = []
        self._reads: list[tuple[list[bytes], asyncio.Future[Any]]] = []
        self._loop = asyncio.get_running_loop()
        self._task: asyncio.Task[None] | None = None

    def submit(self, command: Command) -> asyncio.Future[Any]:
        """The reply, or a `StoreError`, or the `NoScriptError` of a script that Redis does not know."""
        self._commands.append((command, reply := self._expect_reply()))
        return reply

    def read(self, keys: list[bytes]) -> asyncio.Future[list[bytes | None]]:
        """The values of these keys. All reads of a batch are one MGET, so this is not for a cluster."""
        self._reads.append((keys, reply := self._expect_reply()))
        return reply

    def _expect_reply(self) -> asyncio.Future[Any]:
        if self._task is None:
            # A context of its own, or it would keep that of the request which happened to come first.
            self._task = self._loop.create_task(self._run(), context=contextvars.Context())
        return self._loop.create_future()

    async def _run(self) -> None:
        try:
            while self._commands or self._reads:
                await asyncio.sleep(0)  # Requests that have just arrived then share this round trip.
                commands, reads, self._commands, self._reads = self._commands, self._reads, [], []
                batch = [command for command, _ in commands]
                if reads:
                    batch += self._idle_write, ["MGET", *(key for keys, _ in reads for key in keys)]
                results = await self._send(batch)
                if reads and isinstance(results[-2], ReadOnlyError):
                    results[-1] = results[-2]  # A demoted master still reads, but may have missed a logout.
                for (_, reply), result in zip(commands, results, strict=False):
                    self._settle(reply, result)
                values, start = results[-1], 0
                for keys, reply in reads:
                    self._settle(
                        reply, values[start : start + len(keys)] if isinstance(values, list) else values
                    )
                    start += len(keys)
        finally:
            self._task = None

    async def _send(self, batch: list[Command]) -> list[Any]:
        try:
            pipeline = self._client.pipeline(transaction=False)
            for command in batch:
                pipeline.execute_command(*command)
            async with asyncio.timeout(self._timeout_seconds):
                results: list[Any] = await pipeline.execute(raise_on_error=False)
            if isinstance(self._client, Redis) and any(isinstance(each, ReadOnlyError) for each in results):
                await self._client.connection_pool.disconnect()  # A new connection may find the new master.
        except Exception as error:  # Whatever it is, each caller must hear of it.
            return [error] * len(batch)
        return results

    def _settle(self, reply: asyncio.Future[Any], result: object) -> None:
        if reply.done():
            return
        if isinstance(result, Exception):
            reply.set_exception(result if isinstance(result, NoScriptError) else self._fault(result))
        else:
            reply.set_result(result)
