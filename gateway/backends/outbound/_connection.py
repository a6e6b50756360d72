"""One HTTP/1.1 connection, carrying one exchange at a time. Replies are parsed by llhttp, in strict mode."""

import asyncio
import math
import ssl
from collections.abc import Callable
from typing import cast

import httptools
import httpx

from gateway._writes import GatheringTransport
from gateway.backends.outbound._faults import FaultError, fault, too_large
from gateway.backends.outbound._reply import Header
from gateway.backends.outbound._sockets import hangup_probe

# What a reply may spend on headers and chunk framing, beside its body.
_FRAMING_BYTES = 256 * 1024


class Reply:
    """Collects what the parser finds. The `on_` methods are the parser's callbacks."""

    __slots__ = (
        "chunks",
        "has_head",
        "has_surplus",
        "headers",
        "is_complete",
        "keeps_alive",
        "parser",
        "status",
    )

    def __init__(self) -> None:
        self.parser = httptools.HttpResponseParser(self)
        self.status = 0
        self.headers: list[Header] = []
        self.chunks: list[bytes] = []
        self.has_head = self.is_complete = self.keeps_alive = self.has_surplus = False

    def on_message_begin(self) -> None:
        self.has_surplus = self.is_complete

    def on_header(self, name: bytes, value: bytes) -> None:
        if not self.has_head:  # Trailers are dropped.
            self.headers.append((name, name.lower(), value.rstrip()))

    def on_headers_complete(self) -> None:
        if self.has_head:
            return
        self.status = self.parser.get_status_code()
        if self.status < 200:  # An interim reply: the real one follows.
            self.headers.clear()
        else:
            self.has_head = True
            self.keeps_alive = self.parser.should_keep_alive()

    def on_body(self, chunk: bytes) -> None:
        if not self.is_complete:
            self.chunks.append(chunk)

    def on_message_complete(self) -> None:
        self.is_complete = self.has_head

    def ends_at_close(self) -> bool:
        framing = (b"content-length", b"transfer-encoding")
        return self.has_head and not any(name in framing for _, name, _ in self.headers)


class Connection(asyncio.Protocol):
    """It is reusable only after a complete reply with nothing behind it, so no call can get another's."""

    _transport: GatheringTransport
    _has_hung_up: Callable[[], object]
    _reply: Reply
    _done: asyncio.Future[None] | None = None
    _timer: asyncio.TimerHandle | None = None
    _deadline = _timer_at = math.inf

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.idle_since = 0.0
        self.is_open = True
        self._loop = loop
        self._max_bytes = self._bytes_left = 0
        self._wants_body = True

    def is_usable(self) -> bool:
        return self.is_open and not self._has_hung_up()

    async def start_tls(self, context: ssl.SSLContext, host: str) -> None:
        transport = None
        if self.is_open:
            transport = await self._loop.start_tls(
                self._transport.wrapped, self, context, server_hostname=host
            )
        if transport is None:
            raise ConnectionResetError
        self._transport = GatheringTransport(transport)

    async def exchange(self, message: bytes, seconds: float, max_bytes: int, *, wants_body: bool) -> Reply:
        """Send a request and wait for its reply. Any failure, cancellation too, closes the connection."""
        if not self.is_open:
            raise FaultError(httpx.ConnectError, "the server hung up at once")
        reply = self._reply = Reply()
        self._max_bytes, self._bytes_left, self._wants_body = (
            max_bytes,
            max_bytes + _FRAMING_BYTES,
            wants_body,
        )
        done = self._done = self._loop.create_future()
        self._deadline = self._loop.time() + seconds
        # One timer serves many exchanges, and is set anew only when it goes off or would be too late.
        if self._deadline < self._timer_at:
            self._set_timer()
        try:
            self._transport.write(message)
            await done
        except BaseException:
            self.close()
            raise
        finally:
            self._done = None
            del self._reply, reply.parser  # The reply and its parser refer to each other.
        return reply

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._stop_timer()
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = GatheringTransport(cast(asyncio.Transport, transport))
        self._has_hung_up = hangup_probe(transport)

    def data_received(self, data: bytes) -> None:
        if self._done is None or self._done.done():
            self.close()
            return
        reply = self._reply
        self._bytes_left -= len(data)
        try:
            reply.parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            if not reply.is_complete:
                self._fail(fault(httpx.RemoteProtocolError))
                return
            reply.has_surplus = True
        # The body is measured only once it could be too long, which spares nearly every call.
        if self._bytes_left < _FRAMING_BYTES and self._is_too_large(reply):
            self._fail(too_large(self._max_bytes))
        elif reply.is_complete or (reply.has_head and not self._wants_body):
            self._done.set_result(None)
            if reply.has_surplus or (self._wants_body and not reply.keeps_alive):
                self.close()

    def eof_received(self) -> None:
        self.connection_lost(None)  # With TLS that call comes later, and meanwhile writes are dropped.

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_open = False
        self._stop_timer()
        if self._done is None or self._done.done():
            return
        if exc is not None:
            self._fail(fault(httpx.ReadError, exc))
        elif self._reply.ends_at_close():
            self._done.set_result(None)
        else:
            self._fail(fault(httpx.RemoteProtocolError))

    def _is_too_large(self, reply: Reply) -> bool:
        return self._bytes_left < 0 or sum(map(len, reply.chunks)) > self._max_bytes

    def _set_timer(self) -> None:
        self._stop_timer()
        self._timer, self._timer_at = self._loop.call_at(self._deadline, self._check_deadline), self._deadline

    def _stop_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer, self._timer_at = None, math.inf

    def _check_deadline(self) -> None:
        is_due = self._deadline <= self._timer_at
        self._stop_timer()
        if is_due:
            self._fail(fault(httpx.ReadTimeout))
        elif self._done is not None:
            self._set_timer()

    def _fail(self, error: FaultError) -> None:
        if self._done is not None and not self._done.done():
            self._done.set_exception(error)
            self.close()
