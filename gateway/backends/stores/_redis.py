"""The store that replicas share."""

import asyncio
import contextvars
import math
import secrets
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import AsyncExitStack, suppress
from typing import Any

from redis.asyncio import RedisCluster
from redis.exceptions import NoScriptError, ResponseError, SlotNotCoveredError

from flows import Claim, Entry, StoreError, Tally
from gateway.backends.stores import _scripts as scripts
from gateway.backends.stores._batches import Argument, Batches
from gateway.backends.stores._client import ERRORS, Client, describe, open_client
from gateway.backends.stores._url import RedisAddress


class RedisStore:
    """A `flows.Store`. Under the prefix, values are at `v:KEY`, holds at `h:KEY` and counters at `c:KEY`.

    In a cluster a hash tag stands before KEY, so that the keys of one group share a slot.
    """

    def __init__(self, address: RedisAddress, on_fault: Callable[[], None]) -> None:
        self._on_fault = on_fault
        self._address = address
        self._prefix = _encode(address.prefix)
        self._client: Client | None = None
        self._owner: asyncio.Task[None] | None = None
        self._cluster: RedisCluster | None = None
        self._batches: dict[str, Batches] = {}

    async def require_room(self) -> None:
        # It changes nothing, yet a full Redis refuses it. A cluster's nodes fill evenly, so any will do.
        await self._call("SET", secrets.token_hex(8), "", "XX")

    async def get(self, key: str) -> bytes | None:
        return (await self.get_many(key))[0]

    async def get_many(self, *keys: str) -> list[bytes | None]:
        client = self._client or await self._connect()
        if self._cluster or not keys:
            return list(await asyncio.gather(*(self._call("GET", key) for key in keys)))
        prefix = self._prefix + b"v:"  # As `_name` would, but every session check comes this way.
        names = [prefix + key.encode("utf-8", "surrogatepass") for key in keys]
        return await self._batches_for(client, prefix).read(names)

    async def put(self, *entries: Entry) -> None:
        if self._client is None:
            await self._connect()
        writes = [self._run(scripts.PUT, [], [], group) for group in self._by_slot(entries).values()]
        await (writes[0] if len(writes) == 1 else asyncio.gather(*writes))

    async def add(self, entry: Entry) -> bool:
        return bool(await self._run(scripts.ADD, [], [], [entry]))

    async def take(self, key: str) -> bytes | None:
        value: bytes | None = await self._run(scripts.TAKE, [(b"v:", key)], [])
        return value

    async def delete(self, *keys: str) -> None:
        client = self._client or await self._connect()
        pairs = [(self._name(b"v:", key), self._name(b"c:", key)) for key in keys]
        await asyncio.gather(*(self._batches_for(client, pair[0]).submit(("DEL", *pair)) for pair in pairs))

    async def claim(self, key: str, owner: str, seconds: float) -> Claim:
        keys = [(b"v:", key), (b"h:", key)]
        value, is_won = await self._run(scripts.CLAIM, keys, [_encode(owner), _millis(seconds)])
        return Claim(value, bool(is_won))

    async def commit(self, key: str, owner: str, entries: Sequence[Entry], hold_seconds: float) -> bool:
        if self._client is None:
            await self._connect()
        if self._cluster:
            groups = self._by_slot(entries)
            entries = groups.pop(self._tag(key), [])
            if groups:  # Out of the script's reach. First, so that whoever sees the commit finds them too.
                if await self._call("GET", key, kind=b"h:") != _encode(owner):
                    return False
                await self.put(*(entry for group in groups.values() for entry in group))
        hold: list[Argument] = [_encode(owner), _millis(hold_seconds)]
        return bool(await self._run(scripts.COMMIT, [(b"h:", key)], hold, entries))

    async def reserve(
        self, key: str, limit: int, window_seconds: float, pending_seconds: float
    ) -> tuple[bool, Tally]:
        arguments: list[Argument] = [limit, _millis(window_seconds), _millis(pending_seconds)]
        reply = await self._run(scripts.RESERVE, [(b"c:", key)], arguments)
        return bool(reply[0]), _tally(reply)

    async def settle(self, key: str, window: str, units: int, *, refund: bool) -> None:
        await self._run(scripts.SETTLE, [(b"c:", key)], [window, units, units * refund])

    async def tally(self, key: str) -> Tally:
        return _tally(await self._run(scripts.TALLY, [(b"c:", key)], []))

    async def ping(self) -> None:
        # A write that changes nothing: a replica refuses it, a full master does not, and it needs no admin.
        await self._call("DEL", "ping")

    async def eviction_policies(self) -> set[str] | None:
        """The `maxmemory-policy` of each master, or None if this user may not ask."""
        client = self._client or await self._connect()
        try:
            if not isinstance(client, RedisCluster):
                return {(await client.info("memory"))["maxmemory_policy"]}
            reports = [await client.info("memory", target_nodes=node) for node in client.get_primaries()]
            return {report["maxmemory_policy"] for report in reports}
        except (ResponseError, KeyError):
            return None
        except ERRORS as error:
            raise self._fault(error) from None

    async def aclose(self) -> None:
        if self._owner is not None:
            self._owner.cancel()
            await asyncio.wait([self._owner])

    async def _connect(self) -> Client:
        """All who come meanwhile share one attempt."""
        if self._owner is None or self._owner.done():
            self._opened: asyncio.Future[Client] = asyncio.get_running_loop().create_future()
            self._owner = asyncio.create_task(self._own_client(self._opened), context=contextvars.Context())
        return await asyncio.shield(self._opened)

    async def _own_client(self, opened: asyncio.Future[Client]) -> None:
        """Keep the client until this task is cancelled, as it also is when its event loop ends."""
        async with AsyncExitStack() as stack:
            try:
                client = self._client = await open_client(self._address, stack)
                self._cluster = client if isinstance(client, RedisCluster) else None
                opened.set_result(client)
                await asyncio.Event().wait()
            except Exception as error:
                opened.set_exception(self._fault(error))
            finally:
                self._client, self._owner, self._batches = None, None, {}
                if not opened.done():
                    opened.set_exception(StoreError("the store has been closed"))

    def _fault(self, error: Exception) -> StoreError:
        self._on_fault()
        return StoreError(describe(error))

    def _tag(self, key: str) -> bytes:
        if self._cluster is None or b"{" in self._prefix:  # A tag in the prefix puts all keys in one slot.
            return b""
        return b"{%x}" % zlib.crc32(_encode(key.partition(".")[0]))

    def _name(self, kind: bytes, key: str) -> bytes:
        """Only once connected, since only Redis can say whether it is a cluster."""
        return self._prefix + kind + (self._tag(key) if self._cluster else b"") + _encode(key)

    def _by_slot(self, entries: Iterable[Entry]) -> dict[bytes, list[Entry]]:
        groups = defaultdict(list)
        for entry in entries:
            groups[self._tag(entry.key)].append(entry)
        return groups

    async def _run(
        self,
        script: scripts.Script,
        keys: list[tuple[bytes, str]],
        arguments: list[Argument],
        entries: Sequence[Entry] = (),
    ) -> Any:
        """`keys` are each a kind and a key. Each of `entries` adds its key, its value and its lifetime."""
        client = self._client or await self._connect()
        names = [self._name(kind, key) for kind, key in keys]
        for key, value, seconds in entries:
            names.append(self._name(b"v:", key))
            arguments += (value, _millis(seconds))
        batches = self._batches_for(client, names[0])
        try:
            return await batches.submit(("EVALSHA", script.digest, len(names), *names, *arguments))
        except NoScriptError:  # This node is new or has restarted, and has not run it.
            return await batches.submit(("EVAL", script.source, len(names), *names, *arguments))

    async def _call(self, command: str, key: str, *arguments: Argument, kind: bytes = b"v:") -> Any:
        client = self._client or await self._connect()
        name = self._name(kind, key)
        return await self._batches_for(client, name).submit((command, name, *arguments))

    def _batches_for(self, client: Client, name: bytes) -> Batches:
        """Batches go by node, so that a silent one holds up no other. The client does the routing."""
        node = ""
        if self._cluster is not None:
            with suppress(SlotNotCoveredError):
                if found := self._cluster.get_node_from_key(name.decode(errors="replace")):
                    node = found.name
        if node not in self._batches:
            self._batches[node] = Batches(
                client, self._address.timeout_seconds, ("DEL", self._name(b"v:", "ping")), self._fault
            )
        return self._batches[node]


def _encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def _millis(seconds: float) -> bytes:
    return b"%d" % math.ceil(seconds * 1000) if seconds > 0 else b"0"


def _tally(reply: list[Any]) -> Tally:
    _, used, pending, millis, window = reply
    return Tally(used, pending, millis / 1000, window.decode())
