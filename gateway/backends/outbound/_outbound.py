"""The owner of all outbound connections."""

from collections.abc import Callable

import httpx

from gateway.backends.outbound._breaker import Breaker
from gateway.backends.outbound._guard import Guard
from gateway.backends.outbound._httpx import HttpxSender
from gateway.backends.outbound._route import Route
from gateway.backends.outbound._sender import Sender
from gateway.backends.outbound._settings import OutboundSettings, TlsSettings


class Outbound:
    """Hands out a guarded transport for each service. It keeps no cookies and follows no redirects.

    Calls go through `transport` if one is given, which stays the caller's to close; else through aiohttp
    if `fast`; else through httpx's own, which `respx.mock` can intercept.

    `on_call` gets the service, the outcome and the seconds of each call, retries included. The outcomes are
    `ok` (any status below 500), `server_error`, `unreachable`, `timeout`, `broken`, `breaker_open` and
    `cancelled`. `on_service` gets each service's name before any call to it.
    """

    def __init__(
        self,
        settings: OutboundSettings,
        *,
        transport: httpx.AsyncBaseTransport | None = None,
        fast: bool = False,
        on_call: Callable[[str, str, float], None] | None = None,
        on_service: Callable[[str], None] | None = None,
    ) -> None:
        self._settings = settings
        self._transport = transport
        self._is_fast = fast and transport is None
        self._on_call = on_call
        self._on_service = on_service
        self._routes: dict[TlsSettings | None, Route] = {}
        # A pool for each service, so that one that hangs cannot use up the connections of another.
        self._senders: dict[tuple[str, TlsSettings | None], Sender] = {}
        self._breakers: dict[str, Breaker] = {}

    def service(
        self,
        name: str,
        *,
        timeout: float,
        tls: TlsSettings | None = None,
        max_bytes: int | None = None,
        request_id_header: str | None = None,
    ) -> httpx.AsyncBaseTransport:
        """A transport that returns a response, already read, in `timeout` or raises a `TransportError`.

        `ConnectError`, `ConnectTimeout` and `PoolTimeout` mean that the request certainly never left; after
        any other error it may have. Only a GET is ever repeated, unless the request's `repeatable` extension
        says otherwise. The extension `least_seconds` lengthens the timeout.
        Transports of one name share their connections and their breaker.
        """
        if self._on_service:
            self._on_service(name)
        if (name, tls) not in self._senders:
            self._senders[name, tls] = self._new_sender(
                self._routes.setdefault(tls, Route(self._settings, tls))
            )
        return Guard(
            name=name,
            sender=self._senders[name, tls],
            breaker=self._breakers.setdefault(name, Breaker(self._settings.breaker)),
            settings=self._settings,
            timeout=timeout,
            max_bytes=self._settings.max_reply_bytes if max_bytes is None else max_bytes,
            request_id_header=request_id_header,
            on_call=self._on_call,
        )

    async def aclose(self) -> None:
        for sender in self._senders.values():
            await sender.aclose()

    def _new_sender(self, route: Route) -> Sender:
        if not self._is_fast:
            return HttpxSender(route, self._transport)
        from gateway.backends.outbound._aiohttp import AiohttpSender  # Slow to import.

        return AiohttpSender(route)
