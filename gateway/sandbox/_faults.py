"""Ways for a call to go wrong, and the queue of those waiting to happen."""

import threading
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, NonNegativeFloat, NonNegativeInt
from pydantic.alias_generators import to_camel
from pydantic.dataclasses import dataclass as validated_dataclass

from gateway.sandbox._calls import Call
from gateway.sandbox._expiring import append_capped

_MAX_PENDING = 1000
_OVERSIZED_BYTES = 20 * 2**20


@validated_dataclass(
    frozen=True, config=ConfigDict(alias_generator=to_camel, extra="forbid", validate_by_name=True)
)
class Fault:
    """What happens in place of the usual reply.

    With `after_effect` the call does its work first (a passcode is sent, a code is spent) and only the
    reply suffers.
    """

    kind: Literal["status", "hang", "reset", "garbage", "oversized", "delay"]
    http_status: Annotated[int, Field(ge=200, le=599)] = 503
    html: bool = True
    seconds: NonNegativeFloat = 1
    size: NonNegativeInt = _OVERSIZED_BYTES
    after_effect: bool = False

    @classmethod
    def status(cls, http_status: int, *, html: bool = True, after_effect: bool = False) -> "Fault":
        """A proxy's HTML page, or with `html=False` an error in AM's JSON."""
        return cls(kind="status", http_status=http_status, html=html, after_effect=after_effect)

    @classmethod
    def hang(cls, *, after_effect: bool = False) -> "Fault":
        """No reply, until the caller gives up."""
        return cls(kind="hang", after_effect=after_effect)

    @classmethod
    def reset(cls, *, after_effect: bool = False) -> "Fault":
        """The socket is dropped. In process, where there is none, `httpx.ReadError` is raised."""
        return cls(kind="reset", after_effect=after_effect)

    @classmethod
    def garbage(cls, *, after_effect: bool = False) -> "Fault":
        """A 200 that claims to be JSON and is not."""
        return cls(kind="garbage", after_effect=after_effect)

    @classmethod
    def oversized(cls, size: int = _OVERSIZED_BYTES, *, after_effect: bool = False) -> "Fault":
        """A 200 with at least `size` bytes of JSON and no Content-Length."""
        return cls(kind="oversized", size=size, after_effect=after_effect)

    @classmethod
    def delay(cls, seconds: float, *, after_effect: bool = False) -> "Fault":
        """The usual reply, late."""
        return cls(kind="delay", seconds=seconds, after_effect=after_effect)


@dataclass
class PendingFault:
    fault: Fault
    service: str
    operation: str | None
    times: int | None
    after: int


class FaultQueue:
    def __init__(self) -> None:
        self._pending: list[PendingFault] = []
        # Tests inject from their own thread while the server's thread takes.
        self._lock = threading.Lock()

    def add(self, pending: PendingFault) -> None:
        with self._lock:
            append_capped(self._pending, pending, _MAX_PENDING)

    def clear(self) -> None:
        with self._lock:
            self._pending.clear()

    def take(self, call: Call) -> Fault | None:
        """The earliest injected fault that is due on this call."""
        due = None
        with self._lock:
            for pending in self._pending:
                if pending.service != call.service or pending.operation not in {None, call.operation}:
                    continue
                if pending.after:
                    pending.after -= 1
                elif due is None:
                    due = pending.fault
                    pending.times = pending.times and pending.times - 1
            self._pending = [pending for pending in self._pending if pending.times != 0]
        return due
