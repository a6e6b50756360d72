"""uvicorn's HTTP/1.1, with the limits on slow and oversized requests that it lacks.

It leans on the inside of uvicorn's class, which is why pyproject.toml caps uvicorn's version.
"""

import asyncio
import logging
from itertools import chain
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from gateway.web.server._settings import ServerSettings

_log = logging.getLogger(__name__)
_TOO_LARGE = 431, "Larger than server.maxHeaderBytes"


class _HeadersTooLargeError(Exception):
    pass


class LimitedProtocol(HttpToolsProtocol):
    """Some clock always runs: the application's during a request, uvicorn's when idle, and otherwise ours.

    Ours is set only when a request's head arrives in pieces, so most requests never pay for it.
    """

    def __init__(self, limits: ServerSettings, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._read_seconds = limits.read_timeout_seconds
        self._max_bytes = limits.max_header_bytes
        self._read_timer: asyncio.TimerHandle | None = None
        self._unfinished_bytes = 0
        self._has_message_ended = self._may_be_too_large = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_read_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_read_timer()
        # After a reset uvicorn leaves this timer, and with it the connection's memory, to run out.
        self._unset_keepalive_if_required()
        super().connection_lost(exc)

    def eof_received(self) -> bool:  # type: ignore[override]
        """A client may close its own half once a whole request is sent, and still wait for the reply."""
        if self.cycle is None or self.cycle.response_complete or self.cycle.more_body:
            return False
        self.cycle.keep_alive = False
        return True

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        self._unfinished_bytes += len(data)
        self._has_message_ended = False
        self._may_be_too_large = self._unfinished_bytes > self._max_bytes
        try:
            self._parse(data)
        except httptools.HttpParserError as error:
            cause = error.__context__ if isinstance(error, httptools.HttpParserCallbackError) else error
            # The parser's words are fixed, but for those about a URL, which they quote.
            reason = "Invalid URL" if isinstance(cause, httptools.HttpParserInvalidURLError) else str(error)
            self._refuse(*_TOO_LARGE if isinstance(cause, _HeadersTooLargeError) else (400, reason))
            return
        if self._unfinished_bytes > self._max_bytes:
            self._refuse(*_TOO_LARGE)
        elif self.cycle is None or self.cycle.response_complete:
            if self._has_message_ended:  # The end of a body that was answered unread.
                self._stop_read_timer()
                self.on_response_complete()
            else:
                self._start_read_timer()

    def _parse(self, data: bytes) -> None:
        while True:
            try:
                return self.parser.feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)

    def _head_without_upgrade(self) -> bytes:
        # Java's HTTP client offers h2c with every request, and the parser drops the body of such a one.
        lines = [b"%b: %b\r\n" % header for header in self.headers if header[0] != b"upgrade"]
        if len(lines) == len(self.headers):
            raise httptools.HttpParserError("CONNECT is not served")
        version = self.parser.get_http_version().encode()
        return b"%b %b HTTP/%b\r\n%b\r\n" % (self.parser.get_method(), self.url, version, b"".join(lines))

    def on_headers_complete(self) -> None:
        if (
            self._may_be_too_large
            and len(self.url) + sum(map(len, chain.from_iterable(self.headers))) > self._max_bytes
        ):
            raise _HeadersTooLargeError
        if self.parser.should_upgrade():
            return
        self._unfinished_bytes = 0
        self._stop_read_timer()
        super().on_headers_complete()
        # Trailers, which a proxy may not have checked, would otherwise join the request's headers.
        self.headers = []

    def on_body(self, body: bytes) -> None:
        self._unfinished_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            self._has_message_ended = True
            super().on_message_complete()

    def _start_read_timer(self) -> None:
        if self._read_timer is None:
            self._read_timer = self.loop.call_later(self._read_seconds, self.transport.abort)

    def _stop_read_timer(self) -> None:
        if self._read_timer is not None:
            self._read_timer.cancel()
            self._read_timer = None

    def _refuse(self, status: int, reason: str) -> None:
        fields = {"status": status, "reason": reason, "peer": self.client and self.client[0]}
        _log.warning("The HTTP parser refused a request", extra=fields)
        if self.cycle is None or not (self.cycle.response_started and self.cycle.more_body):
            self.transport.write(STATUS_LINE[status] + b"content-length: 0\r\nconnection: close\r\n\r\n")
        self.transport.close()
