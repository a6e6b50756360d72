"""Socket writes, gathered until the end of the loop's turn.

A reply's head and body then leave in one packet, and system calls run back to back instead of each pushing
the interpreter out of the processor's caches.
"""

import asyncio
from typing import Any
from weakref import WeakKeyDictionary

# Under load a turn is long, and the other side should not sit idle through all of it.
_MOST_WAITING = 32

_waiting: WeakKeyDictionary[asyncio.AbstractEventLoop, list["GatheringTransport"]] = WeakKeyDictionary()


def _flush_all(transports: list["GatheringTransport"]) -> None:
    for transport in transports:
        transport.flush()
    transports.clear()


class GatheringTransport:
    """Stands in for the transport that it wraps. `close` sends what waits, and `abort` drops it."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self.wrapped = transport
        self.is_closing = transport.is_closing
        self._loop = asyncio.get_running_loop()
        self._waiting = _waiting.setdefault(self._loop, [])
        self._unsent = b""

    def __getattr__(self, name: str) -> Any:
        return getattr(self.wrapped, name)

    def write(self, data: bytes) -> None:
        if not self._unsent:
            if len(self._waiting) >= _MOST_WAITING:
                _flush_all(self._waiting)
            if not self._waiting:
                self._loop.call_soon(_flush_all, self._waiting)
            self._waiting.append(self)
        self._unsent += data

    def flush(self) -> None:
        data, self._unsent = self._unsent, b""
        if data and not self.is_closing():
            self.wrapped.write(data)

    def close(self) -> None:
        self.flush()
        self.wrapped.close()
