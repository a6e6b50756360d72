"""The store that replicas share."""

import asyncio
import contextvars
import math
import secrets
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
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

    def __init__(self, address: RedisAddress) -> None:
        self._address = address
        self._prefix = _encode(address.prefix)
        self._client: Client | None = None
        self._owner: asyncio.Task[None] | None = None
        self._cluster: RedisCluster | None = None
        self._batches: dict[str, Batches] = {}

    async def require_room(self) -> None:
        # It changes nothing, yet a full Redis refuses it. A cluster's nodes fill evenly, so any will do.
        await self._call("SET", await self._name(b"v:", secrets.token_hex(8)), "", "XX")

    async def get(self, key: str) -> bytes | None:
        return (await self.get_many(key))[0]

    async def get_many(self, *keys: str) -> list[bytes | None]:
        client = self._client or await self._connect()
        if self._cluster or not keys:
            names = [await self._name(b"v:", key) for key in keys]
            return list(await asyncio.gather(*(self._call("GET", name) for name in names)))
        prefix, batches = self._prefix + b"v:", self._batches.get("") or self._batches_of(client, "")
        return await batches.read([prefix + key.encode("utf-8", "surrogatepass") for key in keys])

    async def put(self, *entries: Entry) -> None:
        groups = await self._by_slot(entries)
        await asyncio.gather(*(self._write(scripts.PUT, [], [], group) for group in groups.values()))

    async def add(self, entry: Entry) -> bool:
        return bool(await self._write(scripts.ADD, [], [], [entry]))

    async def take(self, key: str) -> bytes | None:
        value: bytes | None = await self._run(scripts.TAKE, [await self._name(b"v:", key)], [])
        return value

    async def delete(self, *keys: str) -> None:
        names = [(await self._name(b"v:", key), await self._name(b"c:", key)) for key in keys]
        await asyncio.gather(*(self._call("DEL", *pair) for pair in names))

    async def claim(self, key: str, owner: str, seconds: float) -> Claim:
        names = [await self._name(b"v:", key), await self._name(b"h:", key)]
        value, is_won = await self._run(scripts.CLAIM, names, [_encode(owner), _millis(seconds)])
        return Claim(value, bool(is_won))

    async def commit(self, key: str, owner: str, entries: Sequence[Entry], hold_seconds: float) -> bool:
        holder, groups = await self._name(b"h:", key), await self._by_slot(entries)
        own = groups.pop(self._tag(key), [])
        if groups:  # Out of the script's reach. First, so that whoever sees the commit finds them too.
            if await self._call("GET", holder) != _encode(owner):
                return False
            await self.put(*(entry for group in groups.values() for entry in group))
        return bool(await self._write(scripts.COMMIT, [holder], [_encode(owner), _millis(hold_seconds)], own))

    async def reserve(
        self, key: str, limit: int, window_seconds: float, pending_seconds: float
    ) -> tuple[bool, Tally]:
        arguments = [limit, _millis(window_seconds), _millis(pending_seconds)]
        reply = await self._run(scripts.RESERVE, [await self._name(b"c:", key)], arguments)
        return bool(reply[0]), _tally(reply)

    async def settle(self, key: str, window: str, units: int, *, refund: bool) -> None:
        await self._run(scripts.SETTLE, [await self._name(b"c:", key)], [window, units, units * refund])

    async def tally(self, key: str) -> Tally:
        return _tally(await self._run(scripts.TALLY, [await self._name(b"c:", key)], []))

    async def ping(self) -> None:
        # A write that changes nothing: a replica refuses it, a full master does not, and it needs no admin.
        await self._call("DEL", await self._name(b"v:", "ping"))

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
            raise StoreError(describe(error)) from None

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
                opened.set_exception(StoreError(describe(error)))
            finally:
                self._client, self._owner, self._batches = None, None, {}
                if not opened.done():
                    opened.set_exception(StoreError("the store has been closed"))

    def _tag(self, key: str) -> bytes:
        if self._cluster is None or b"{" in self._prefix:  # A tag in the prefix puts all keys in one slot.
            return b""
        return b"{%x}" % zlib.crc32(_encode(key.partition(".")[0]))

    async def _name(self, kind: bytes, key: str) -> bytes:
        """Connects if need be, since only Redis can say whether it is a cluster."""
        if self._client is None:
            await self._connect()
        return self._prefix + kind + self._tag(key) + _encode(key)

    async def _by_slot(self, entries: Iterable[Entry]) -> dict[bytes, list[Entry]]:
        if self._client is None:
            await self._connect()
        groups = defaultdict(list)
        for entry in entries:
            groups[self._tag(entry.key)].append(entry)
        return groups

    async def _write(
        self, script: scripts.Script, names: list[bytes], arguments: list[Argument], entries: Sequence[Entry]
    ) -> Any:
        for key, value, seconds in entries:
            names.append(await self._name(b"v:", key))
            arguments += (value, _millis(seconds))
        return await self._run(script, names, arguments)

    async def _run(self, script: scripts.Script, names: list[bytes], arguments: Sequence[Argument]) -> Any:
        try:
            return await self._submit(names[0], "EVALSHA", script.digest, len(names), *names, *arguments)
        except NoScriptError:  # This node is new or has restarted, and has not run it.
            return await self._submit(names[0], "EVAL", script.source, len(names), *names, *arguments)

    async def _call(self, command: str, name: bytes, *arguments: Argument) -> Any:
        return await self._submit(name, command, name, *arguments)

    async def _submit(self, name: bytes, *command: Argument) -> Any:
        client, node = self._client or await self._connect(), None
        if self._cluster is not None:
            # Batches go by node, so that a silent one holds up no other. The client does the routing.
            with suppress(SlotNotCoveredError):
                node = self._cluster.get_node_from_key(name.decode(errors="replace"))
        return await self._batches_of(client, node.name if node else "").submit(command)

    def _batches_of(self, client: Client, node: str) -> Batches:
        if node not in self._batches:
            self._batches[node] = Batches(client, self._address.timeout_seconds)
        return self._batches[node]


def _encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def _millis(seconds: float) -> int:
    return math.ceil(seconds * 1000) if seconds > 0 else 0


def _tally(reply: list[Any]) -> Tally:
    _, used, pending, millis, window = reply
    return Tally(used, pending, millis / 1000, window.decode())
