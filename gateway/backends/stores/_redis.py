"""The store that replicas share."""

import math
from collections.abc import Sequence
from typing import Any

from redis.exceptions import NoScriptError, ResponseError

from flows import Claim, Entry, StoreError, Tally
from gateway.backends.stores import _scripts as scripts
from gateway.backends.stores._connect import Dialer, describe
from gateway.backends.stores._connection import Argument, Link, NotSentError
from gateway.backends.stores._url import RedisAddress


class RedisStore:
    """A `flows.Store`. Under the prefix, values are at `v:KEY`, holds at `h:KEY` and counters at `c:KEY`."""

    def __init__(self, address: RedisAddress) -> None:
        prefix = _encode(address.prefix)
        self._values, self._holders, self._counters = prefix + b"v:", prefix + b"h:", prefix + b"c:"
        self._dialer = Dialer(address)
        self._link: Link | None = None

    async def get(self, key: str) -> bytes | None:
        value: bytes | None = await self._call("GET", self._values + _encode(key))
        return value

    async def get_many(self, *keys: str) -> list[bytes | None]:
        return list(await self._call("MGET", *(self._values + _encode(key) for key in keys)))

    async def require_room(self) -> None:
        await self._call("SET", self._dialer.probe[1], "", "XX")

    async def put(self, *entries: Entry) -> None:
        if len(entries) == 1 and entries[0].seconds > 0:
            key, value, seconds = entries[0]
            await self._call("SET", self._values + _encode(key), value, "PX", _millis(seconds))
        elif entries:
            await self._run(scripts.PUT, *self._with_entries([], [], entries))

    async def add(self, entry: Entry) -> bool:
        key = self._values + _encode(entry.key)
        if entry.seconds <= 0:
            return not await self._call("EXISTS", key)
        return await self._call("SET", key, entry.value, "PX", _millis(entry.seconds), "NX") is not None

    async def take(self, key: str) -> bytes | None:
        value: bytes | None = await self._run(scripts.TAKE, [self._values + _encode(key)], [])
        return value

    async def delete(self, *keys: str) -> None:
        if keys:
            kinds = (self._values, self._counters)
            await self._call("DEL", *(kind + _encode(key) for key in keys for kind in kinds))

    async def claim(self, key: str, owner: str, seconds: float) -> Claim:
        name = _encode(key)
        keys = [self._values + name, self._holders + name]
        value, is_won = await self._run(scripts.CLAIM, keys, [_encode(owner), _millis(seconds)])
        return Claim(value, bool(is_won))

    async def commit(self, key: str, owner: str, entries: Sequence[Entry], hold_seconds: float) -> bool:
        hold: list[Argument] = [_encode(owner), _millis(hold_seconds)]
        keys, arguments = self._with_entries([self._holders + _encode(key)], hold, entries)
        return bool(await self._run(scripts.COMMIT, keys, arguments))

    async def reserve(
        self, key: str, limit: int, window_seconds: float, pending_seconds: float
    ) -> tuple[bool, Tally]:
        arguments = [limit, _millis(window_seconds), _millis(pending_seconds)]
        reply = await self._run(scripts.RESERVE, [self._counters + _encode(key)], arguments)
        return bool(reply[0]), _tally(reply)

    async def settle(self, key: str, window: str, units: int, *, refund: bool) -> None:
        await self._run(
            scripts.SETTLE, [self._counters + _encode(key)], [window, units, units if refund else 0]
        )

    async def tally(self, key: str) -> Tally:
        return _tally(await self._run(scripts.TALLY, [self._counters + _encode(key)], []))

    async def ping(self) -> None:
        await self._call(*self._dialer.probe)

    async def aclose(self) -> None:
        if self._link is not None:
            await self._link.aclose()

    def _with_entries(
        self, keys: list[bytes], arguments: list[Argument], entries: Sequence[Entry]
    ) -> tuple[list[bytes], list[Argument]]:
        for key, value, seconds in entries:
            keys.append(self._values + _encode(key))
            arguments += (value, _millis(seconds))
        return keys, arguments

    async def _run(self, script: scripts.Script, keys: list[bytes], arguments: Sequence[Argument]) -> Any:
        try:
            return await self._call("EVALSHA", script.digest, len(keys), *keys, *arguments)
        except NoScriptError:  # Redis has restarted, and has not run it.
            return await self._call("EVAL", script.source, len(keys), *keys, *arguments)

    async def _call(self, *command: Argument) -> Any:
        try:
            try:
                return await self._live_link().submit(command)
            except NotSentError:
                return await self._live_link().submit(command)
        except NoScriptError:
            raise
        except ResponseError as error:
            raise StoreError(describe(error)) from None

    def _live_link(self) -> Link:
        if self._link is None or self._link.has_ended:
            self._link = Link(self._dialer)
        return self._link


def _encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def _millis(seconds: float) -> int:
    return math.ceil(seconds * 1000) if seconds > 0 else 0


def _tally(reply: list[Any]) -> Tally:
    _, used, pending, millis, window = reply
    return Tally(used, pending, millis / 1000, window.decode())
