"""Finding the Redis that takes writes, connecting to it, and saying safely why that failed."""

import asyncio
import ssl
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from redis import exceptions
from redis.asyncio import Connection as PlainConnection

from flows import StoreError
from gateway.backends.outbound import hangup_probe, system_cause
from gateway.backends.stores._url import Login, RedisAddress

VendorContext = tuple[str, int]

# Redis quotes keys and arguments in its errors, so none of its text is passed on. The first match wins.
_CAUSES: tuple[tuple[type[BaseException], str], ...] = (
    (exceptions.AuthenticationError, "refused the user name or password"),
    (exceptions.NoPermissionError, "does not allow this user the command or the key"),
    (exceptions.BusyLoadingError, "is still loading its data"),
    (exceptions.ReadOnlyError, "is a read-only replica"),
    (exceptions.OutOfMemoryError, "is full"),
    (exceptions.ResponseError, "refused a command"),
    (exceptions.InvalidResponse, "gave a reply that is not Redis's protocol"),
    (exceptions.TimeoutError, "did not answer in time"),
    (TimeoutError, "did not answer in time"),
)
_KNOWN_REFUSALS = (
    "MISCONF",
    "NOREPLICAS",
    "WRONGTYPE",
    "BUSY",
    "MOVED",
    "CROSSSLOT",
    "DB index is out of range",
)


def describe(error: BaseException, server: str = "Redis") -> str:
    if isinstance(error, StoreError):
        return str(error)
    cause = next((cause for kind, cause in _CAUSES if isinstance(error, kind)), "cannot be reached")
    detail = next((known for known in _KNOWN_REFUSALS if str(error).startswith(known)), system_cause(error))
    return f"{server} {cause} ({detail})" if detail else f"{server} {cause}"


class Connection(PlainConnection):
    """redis-py's connection, with one TLS context for all connections. It repeats no command."""

    def __init__(self, host: VendorContext, login: Login, database: int, tls: ssl.SSLContext | None) -> None:
        super().__init__(
            host=host[0],
            port=host[1],
            db=database,
            username=login.username,
            password=login.password,
            protocol=2,
            socket_timeout=None,  # Callers keep time; this would cost a timer and a task for each command.
        )
        self._tls = tls

    def _connection_arguments(self) -> Mapping[str, Any]:
        return {"host": self.host, "port": self.port, "ssl": self._tls}

    def hangup_probe(self) -> Callable[[], object]:
        assert self._writer is not None  # noqa: S101
        return hangup_probe(self._writer.transport)

    async def ask(self, *command: str) -> Any:
        await self.send_command(*command)
        return await self.read_response()

    async def drop(self) -> None:
        if self._writer is not None:
            self._writer.transport.abort()  # A polite close would first deliver commands that have failed.
        await self.disconnect(nowait=True)


class Dialer:
    def __init__(self, address: RedisAddress) -> None:
        self.address = address
        # A write that changes nothing: a replica refuses it, a full master does not, and it needs no admin.
        self.probe = ("DEL", f"{address.prefix}ping")
        self._tls = address.tls_context() if address.uses_tls else None
        self._sentinels = deque(address.hosts)

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[Connection]:
        address = self.address
        host = await self._find_master() if address.master_name else address.hosts[0]
        connection = Connection(host, address.login, address.database, self._tls)
        try:
            try:
                await connection.ask(*self.probe)
            except BaseException:
                self._sentinels.rotate(-1)  # That Sentinel may be behind the others.
                raise
            yield connection
        finally:
            await connection.drop()

    async def wait_for_failover(self, master: Connection) -> None:
        """Return once a Sentinel names another master. The old one may still take writes, and lose them."""
        while True:
            with suppress(exceptions.RedisError, OSError, StoreError):
                async with self._sentinel() as sentinel:
                    while await self._ask_for_master(sentinel) == (master.host, master.port):  # noqa: ASYNC110
                        await asyncio.sleep(0.25)
                    return
            await asyncio.sleep(0.25)

    async def _find_master(self) -> VendorContext:
        causes = set()
        for _ in range(len(self._sentinels)):
            try:
                async with self._sentinel() as sentinel:
                    return await self._ask_for_master(sentinel)
            except (exceptions.RedisError, OSError, StoreError) as error:
                causes.add(describe(error, "Sentinel"))
        raise StoreError("; ".join(sorted(causes)))

    @asynccontextmanager
    async def _sentinel(self) -> AsyncIterator[Connection]:
        """The Sentinel that answered last. One that fails goes to the back of the line."""
        sentinel = Connection(self._sentinels[0], self.address.sentinel_login, 0, self._tls)
        try:
            yield sentinel
        except Exception:
            self._sentinels.rotate(-1)
            raise
        finally:
            await sentinel.drop()

    async def _ask_for_master(self, sentinel: Connection) -> VendorContext:
        async with asyncio.timeout(self.address.timeout_seconds / len(self._sentinels)):
            reply = await sentinel.ask("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self.address.master_name or "")
        if not reply:
            raise StoreError("Sentinel knows no master of that name")
        return reply[0].decode(), int(reply[1])
