"""The connections to one origin: opening them, directly or through the proxy, and keeping the idle ones."""

import asyncio
import base64
import socket
from collections import deque
from time import monotonic

import httpx

from gateway.backends.outbound._connection import Connection
from gateway.backends.outbound._faults import FaultError, fault
from gateway.backends.outbound._route import Route

_DEFAULT_PORTS = {"http": 80, "https": 443}
_SECONDS_PER_ADDRESS = 2


class Pool:
    def __init__(self, route: Route, url: httpx.URL) -> None:
        if url.scheme not in _DEFAULT_PORTS or not url.raw_host:
            raise fault(httpx.LocalProtocolError)
        self._route = route
        self._host, self._port = url.raw_host.decode(), url.port or _DEFAULT_PORTS[url.scheme]
        self._uses_tls = url.scheme == "https"
        self._keep_alive_seconds = route.settings.keep_alive_seconds
        self._idle: deque[Connection] = deque()
        self._reaper: asyncio.TimerHandle | None = None
        self._is_closed = False

        proxy_url = route.proxy_for(url)
        self._proxy = httpx.Proxy(proxy_url) if proxy_url else None
        self._proxy_login = b""
        if self._proxy and self._proxy.raw_auth:
            login = base64.b64encode(b":".join(self._proxy.raw_auth))
            self._proxy_login = b"Proxy-Authorization: Basic %b\r\n" % login
        # Plain HTTP is handed to the proxy with its whole URL. TLS goes through a tunnel, and has neither.
        is_forwarded = self._proxy is not None and not self._uses_tls
        self.target_prefix = b"http://" + url.netloc if is_forwarded else b""
        self.extra_headers = self._proxy_login if is_forwarded else b""

    def take_idle(self) -> Connection | None:
        """The one used last, which is the least likely to have been dropped."""
        while self._idle:
            connection = self._idle.pop()
            if monotonic() - connection.idle_since < self._keep_alive_seconds and connection.is_usable():
                return connection
            connection.close()
        return None

    def give_back(self, connection: Connection) -> None:
        if self._is_closed:
            connection.close()
        elif connection.is_open:
            connection.idle_since = monotonic()
            self._idle.append(connection)
            if self._reaper is None:
                self._reap()

    async def connect(self, seconds: float) -> Connection:
        try:
            async with asyncio.timeout(seconds):
                if self._proxy is None:
                    connection = await _dial(self._host, self._port, seconds)
                else:
                    connection = await _dial(
                        self._proxy.url.raw_host.decode(), self._proxy.url.port or 80, seconds
                    )
                try:
                    if self._uses_tls:
                        if self._proxy is not None:
                            await self._open_tunnel(connection, seconds)
                        await connection.start_tls(self._route.tls_context, self._host)
                except BaseException:
                    connection.close()
                    raise
        except TimeoutError:
            raise fault(httpx.ConnectTimeout) from None
        except (OSError, UnicodeError) as error:
            raise fault(httpx.ConnectError, error) from None
        return connection

    def close(self) -> None:
        self._is_closed = True
        if self._reaper is not None:
            self._reaper.cancel()
        while self._idle:
            self._idle.pop().close()

    async def _open_tunnel(self, connection: Connection, seconds: float) -> None:
        host = f"[{self._host}]" if ":" in self._host else self._host
        authority = f"{host}:{self._port}".encode()
        message = b"CONNECT %b HTTP/1.1\r\nHost: %b\r\n%b\r\n" % (authority, authority, self._proxy_login)
        try:
            reply = await connection.exchange(message, seconds, 1024 * 1024, wants_body=False)
        except FaultError as error:
            raise FaultError(httpx.ConnectError, f"at the proxy, {error.cause}") from None
        if not 200 <= reply.status < 300:
            raise FaultError(httpx.ConnectError, f"the proxy refused the tunnel with status {reply.status}")

    def _reap(self) -> None:
        while self._idle and monotonic() - self._idle[0].idle_since >= self._keep_alive_seconds:
            self._idle.popleft().close()
        loop = asyncio.get_running_loop()
        self._reaper = loop.call_later(self._keep_alive_seconds / 2, self._reap) if self._idle else None


async def _dial(host: str, port: int, seconds: float) -> Connection:
    """Try the host's addresses in turn, so that one which swallows packets does not use up the deadline."""
    loop = asyncio.get_running_loop()

    async def dial(address: str) -> Connection:
        return (await loop.create_connection(lambda: Connection(loop), address, port))[1]

    found = await loop.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    *others, last = (str(entry[4][0]) for entry in found)
    for address in others:
        try:
            async with asyncio.timeout(min(_SECONDS_PER_ADDRESS, seconds / len(found))):
                return await dial(address)
        except OSError:
            continue
    return await dial(last)
