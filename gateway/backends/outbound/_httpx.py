"""Sending through an httpx transport: the caller's, or httpx's own, which `respx.mock` patches."""

import asyncio
import ssl

import httpx

from gateway.backends.outbound._faults import NEVER_SENT, FaultError, fault, too_large
from gateway.backends.outbound._route import Route
from gateway.backends.outbound._sender import USER_AGENT, read_body, response_of

# The first that matches wins. A ProxyError is a tunnel that was refused, so nothing was sent.
_KINDS: tuple[tuple[type[Exception], type[httpx.TransportError]], ...] = (
    *((kind, kind) for kind in NEVER_SENT),
    (httpx.ProxyError, httpx.ConnectError),
    (httpx.TimeoutException, httpx.ReadTimeout),
    (TimeoutError, httpx.ReadTimeout),
    (httpx.LocalProtocolError, httpx.LocalProtocolError),
    (httpx.UnsupportedProtocol, httpx.LocalProtocolError),
    (httpx.RemoteProtocolError, httpx.RemoteProtocolError),
    (httpx.DecodingError, httpx.RemoteProtocolError),
)


class HttpxSender:
    def __init__(self, route: Route, transport: httpx.AsyncBaseTransport | None) -> None:
        self._route = route
        self._given = transport
        self._own: dict[tuple[bool, str | None], httpx.AsyncHTTPTransport] = {}

    async def send(self, request: httpx.Request, seconds: float, max_bytes: int) -> httpx.Response:
        # These end before the deadline, at which nobody could tell any more whether the request had left.
        request.extensions["timeout"] = {"pool": seconds * 0.45, "connect": seconds * 0.45}
        request.headers.setdefault("User-Agent", USER_AGENT)
        transport = self._given or self._own_transport(request.url)
        try:
            async with asyncio.timeout(seconds):
                response = await transport.handle_async_request(request)
                try:
                    return await _read(request, response, max_bytes)
                finally:
                    await response.aclose()
        except (httpx.RequestError, OSError) as error:
            kind = next((kind for known, kind in _KINDS if isinstance(error, known)), httpx.ReadError)
            if isinstance(error, httpx.ProxyError):
                raise FaultError(kind, "the proxy refused the tunnel") from None
            raise fault(kind, error) from None

    async def aclose(self) -> None:
        while self._own:
            await self._own.popitem()[1].aclose()

    def _own_transport(self, url: httpx.URL) -> httpx.AsyncBaseTransport:
        uses_tls, proxy = key = url.scheme == "https", self._route.proxy_for(url)
        if key not in self._own:
            settings = self._route.settings
            self._own[key] = httpx.AsyncHTTPTransport(
                # A context that trusts nobody costs nothing to build, and plain HTTP never uses it.
                verify=self._route.tls_context if uses_tls else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
                proxy=proxy,
                limits=httpx.Limits(
                    max_connections=settings.max_connections,
                    max_keepalive_connections=20,  # httpcore scans its whole pool on every call.
                    keepalive_expiry=settings.keep_alive_seconds,
                ),
            )
        return self._own[key]


async def _read(request: httpx.Request, response: httpx.Response, max_bytes: int) -> httpx.Response:
    if response.is_stream_consumed:  # A mock's reply, which httpx has read and decoded already.
        if len(response.content) > max_bytes:
            raise too_large(max_bytes)
        response.request = request
        return response
    body = await read_body(response.aiter_raw(), max_bytes)
    return response_of(request, response.status_code, response.headers.raw, body, max_bytes)
