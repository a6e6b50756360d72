"""Sending with aiohttp, as `stagedoor serve` does."""

import asyncio
import math
import select
from functools import lru_cache
from time import monotonic
from typing import Any
from weakref import WeakKeyDictionary

import aiohttp
import httpx
from aiohttp.connector import Connection
from yarl import URL

from gateway.backends.outbound._faults import UNAVAILABLE, FaultError, fault
from gateway.backends.outbound._route import Route
from gateway.backends.outbound._sender import USER_AGENT, read_body, response_of

# A busy connection would otherwise stay with an address for ever after the name has moved.
_MAX_CONNECTION_SECONDS = 60
_FAULTS_BEFORE_RECONNECTING = 3
_MAX_TIMES_WITHHELD = 2
_MAX_HEADER_BYTES = 64 * 1024
_MAX_HEADERS = 512  # AM repeats each cookie for every domain that it knows.

# The first that matches wins.
_KINDS: tuple[tuple[Any, type[httpx.TransportError]], ...] = (
    (aiohttp.ConnectionTimeoutError, httpx.ConnectTimeout),
    (aiohttp.ClientConnectorError, httpx.ConnectError),
    (TimeoutError, httpx.ReadTimeout),
    ((ValueError, aiohttp.NonHttpUrlClientError), httpx.LocalProtocolError),
    (OSError, httpx.ReadError),
    (Exception, httpx.RemoteProtocolError),
)
_ERRORS = (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError, ValueError)


class _Connector(aiohttp.TCPConnector):
    """Passes over an idle connection that is too old, has been closed, or holds a reply to nothing."""

    def __init__(self, keep_alive_seconds: float) -> None:
        # The system's resolver, even if aiodns happens to be installed. The sender limits the connections.
        super().__init__(limit=0, keepalive_timeout=keep_alive_seconds, resolver=aiohttp.ThreadedResolver())
        self._opened_at: WeakKeyDictionary[object, float] = WeakKeyDictionary()
        self._renewed_at = -math.inf

    def renew(self) -> None:
        """Look names up again and open new connections, but not so often as to burden a failing service."""
        if monotonic() > self._renewed_at + 1:
            self._renewed_at = monotonic()
            self.clear_dns_cache()

    async def connect(self, *args: Any, **kwargs: Any) -> Connection:
        while True:
            connection, now = await super().connect(*args, **kwargs), monotonic()
            opened_at = self._opened_at.get(connection.protocol)
            if opened_at is None:
                self._opened_at[connection.protocol] = now
                return connection
            if opened_at > max(self._renewed_at, now - _MAX_CONNECTION_SECONDS) and _is_quiet(connection):
                return connection
            connection.close()


def _is_quiet(connection: Connection) -> bool:
    protocol = connection.protocol
    return protocol is not None and not protocol.should_close and not _is_over(connection.transport, "POLLIN")


def _is_over(transport: asyncio.Transport | None, event: str) -> bool:
    """Asks the system where it has that event, since a busy loop may not have seen the server hang up yet."""
    if transport is None or transport.is_closing():
        return True
    if not hasattr(select, event):
        return False
    poller = select.poll()
    poller.register(transport.get_extra_info("socket").fileno(), getattr(select, event))
    return bool(poller.poll(0))


class _Body(aiohttp.BytesPayload):
    """Is held back if the server has hung up since the connection was chosen, so it can go on another."""

    is_withheld = False

    async def write_with_length(self, writer: Any, content_length: int | None) -> None:
        if _is_over(writer.transport, "POLLRDHUP"):
            self.is_withheld = True
            raise ConnectionResetError
        await super().write_with_length(writer, content_length)


async def _send_once(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """aiohttp repeats a GET, PUT or DELETE after an error that it knows, but that is the guard's decision."""
    try:
        return await send(request)
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
        raise _fault(error) from None


def _fault(error: Exception) -> FaultError:
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return FaultError(httpx.ConnectError, f"the proxy refused the tunnel with status {error.status}")
    return fault(next(kind for known, kind in _KINDS if isinstance(error, known)), error)


@lru_cache(maxsize=64)
def _as_written(url: str) -> URL:
    return URL(url, encoded=True).with_user(None)


@lru_cache(maxsize=16)
def _timeout(seconds: float) -> aiohttp.ClientTimeout:
    seconds = max(seconds, 0.001)  # To aiohttp, none left means no limit.
    # Connecting ends first: at the deadline nobody could tell any more whether the request had left.
    return aiohttp.ClientTimeout(total=seconds, connect=seconds * 0.8, ceil_threshold=math.inf)


class AiohttpSender:
    def __init__(self, route: Route) -> None:
        self._route = route
        self._slots = asyncio.Semaphore(route.settings.max_connections)
        self._session: aiohttp.ClientSession | None = None
        self._faults_in_a_row = 0

    async def send(self, request: httpx.Request, seconds: float, max_bytes: int) -> httpx.Response:
        session = self._session or self._open()
        if self._slots.locked():
            seconds -= await self._wait_for_slot(seconds)
        else:
            await self._slots.acquire()
        try:
            exchange = self._exchange(session, request, seconds, max_bytes)
            # As tasks, many calls run back to back, which keeps their code in the processor's caches.
            response = await asyncio.create_task(exchange)
        except _ERRORS as error:
            self._note_fault()
            raise _fault(error) from None
        finally:
            self._slots.release()
        if response.status_code in UNAVAILABLE:
            self._note_fault()
        else:
            self._faults_in_a_row = 0
        return response

    async def aclose(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            await session.close()

    def _open(self) -> aiohttp.ClientSession:
        self._connector = _Connector(self._route.settings.keep_alive_seconds)
        self._session = aiohttp.ClientSession(
            connector=self._connector,
            cookie_jar=aiohttp.DummyCookieJar(),
            headers={"User-Agent": USER_AGENT, "Accept-Encoding": "identity"},
            auto_decompress=False,
            max_field_size=_MAX_HEADER_BYTES,
            max_headers=_MAX_HEADERS,
        )
        return self._session

    async def _exchange(
        self, session: aiohttp.ClientSession, request: httpx.Request, seconds: float, max_bytes: int
    ) -> httpx.Response:
        url = _as_written(str(request.url))
        # aiohttp can send only UTF-8.
        headers = [
            (name.decode("latin-1"), text.decode(errors="replace")) for name, text in request.headers.raw
        ]
        unwanted = None if any(name.lower() == "content-type" for name, _ in headers) else ("Content-Type",)
        content, started_at = await request.aread(), monotonic()
        withheld = 0
        while True:
            # In the end it goes out regardless, so that a server that always hangs up can say why.
            body = _Body(content) if content and withheld < _MAX_TIMES_WITHHELD else content or None
            try:
                async with session.request(
                    request.method,
                    url,
                    headers=headers,
                    skip_auto_headers=unwanted,
                    data=body,
                    allow_redirects=False,
                    proxy=self._route.proxy_for(request.url),
                    ssl=self._route.tls_context if url.scheme == "https" else True,
                    timeout=_timeout(seconds - (monotonic() - started_at) if withheld else seconds),
                    middlewares=() if request.method == "POST" else (_send_once,),
                ) as reply:
                    rest = reply.content
                    answer = (
                        rest.read_nowait() if rest.is_eof() else await read_body(rest.iter_any(), max_bytes)
                    )
                return response_of(request, reply.status, reply.raw_headers, answer, max_bytes)
            except aiohttp.ClientConnectionError:
                if not (isinstance(body, _Body) and body.is_withheld):
                    raise
                withheld += 1

    async def _wait_for_slot(self, seconds: float) -> float:
        """Return how long that took."""
        started_at = monotonic()
        try:
            # Half, since a request sent with no time left would cost the user an attempt for nothing.
            async with asyncio.timeout(seconds / 2):
                await self._slots.acquire()
        except TimeoutError:
            raise fault(httpx.PoolTimeout) from None
        return monotonic() - started_at

    def _note_fault(self) -> None:
        self._faults_in_a_row += 1
        if self._faults_in_a_row >= _FAULTS_BEFORE_RECONNECTING:
            self._connector.renew()  # The service may have moved, and left a proxy that answers 503.
