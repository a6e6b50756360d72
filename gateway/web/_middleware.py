"""What every request passes, in this order: an id, the Origin check, the body's limits, load, a deadline."""

import asyncio
import logging
import random
import re
import time
from collections.abc import Callable, Sequence

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from flows import FAULTS, Failure, RefusalError, invalid
from gateway.backends.telemetry import Telemetry, request_id, request_subject
from gateway.web._addresses import peer_of
from gateway.web._context import SESSION_PATHS, Exchange, WebContext, exchange_of
from gateway.web._forwarded import is_navigation
from gateway.web._origins import PREFLIGHT_HEADERS, cors_headers
from gateway.web.server import ServerSettings

_log = logging.getLogger(__name__)

MAX_BODY_BYTES = 64 * 1024
_PROBES = ("/healthz", "/readyz")
_PROXY_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{8,64}")
# A route that signs a user in meets the flow's own deadline first, and needs a moment to answer.
_GRACE_SECONDS = 1
_CLIENT_WENT_AWAY = 499
_MAX_LOGGED_ORIGIN = 256
_COMMON_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"vary", b"Origin")]

_Headers = list[tuple[bytes, bytes]]


def _read_headers(scope: Scope) -> dict[bytes, bytes]:
    headers = dict(scope["headers"])
    if len(headers) < len(scope["headers"]):
        headers = {}
        for name, value in scope["headers"]:
            headers[name] = (
                headers[name] + (b";" if name == b"cookie" else b",") + value if name in headers else value
            )
    return headers


def _check_origin(scope: Scope, exchange: Exchange, web: WebContext, added: _Headers) -> bool:
    """Raises `icl`, or adds the CORS headers. Returns whether this is a preflight, which they answer."""
    headers = exchange.headers
    origin = headers[b"origin"]
    # A page under `Referrer-Policy: no-referrer` posts its own forms so. No page can set Sec-Fetch-Site.
    if origin == b"null" and headers.get(b"sec-fetch-site") == b"same-origin":
        return False
    if not web.origins.allows(origin, headers.get(b"host", b""), scope["scheme"]):
        _log.warning(
            "Refused the origin %r, which is neither the gateway's own nor in allowedOrigins",
            origin[:_MAX_LOGGED_ORIGIN].decode("latin-1"),
        )
        raise RefusalError(Failure.UNKNOWN_CLIENT)
    exchange.origin = origin.decode("latin-1")
    is_preflight = scope["method"] == "OPTIONS" and b"access-control-request-method" in headers
    added += cors_headers(origin) + (PREFLIGHT_HEADERS if is_preflight else [])
    return is_preflight


def _for_people(refusal: Response, request: Request, web: WebContext) -> Response:
    if not is_navigation(exchange_of(request.scope)):
        return refusal
    return web.pages.in_place_of(refusal, request, web.sign_in_url(request))


async def unmatched(request: Request, error: Exception) -> Response:
    """Starlette's 404 and 405, in the shape of every other failure."""
    status = error.status_code if isinstance(error, HTTPException) else 404
    refusal = (
        invalid("method", "is not allowed here", 405)
        if status == 405
        else invalid("path", "is unknown", status)
    )
    web: WebContext = request.app.state.web()
    response = web.refuse(request, refusal)
    response.headers.update(getattr(error, "headers", None) or {})
    return _for_people(response, request, web)


class RequestMiddleware:
    def __init__(
        self,
        app: ASGIApp,
        web: Callable[[], WebContext],
        limits: ServerSettings,
        telemetry: Telemetry,
        routes: Sequence[Route],
    ) -> None:
        self._app = app
        self._web = web
        self._limits = limits
        self._telemetry = telemetry
        self._in_flight = 0
        # A request's id is no secret, and this needs no system call.
        self._random = random.Random()  # noqa: S311
        # A guarded application waits for these at every request, and the router would add a fifth to each.
        starts = {route.path.partition("{")[0]: route for route in routes}
        self._checks = {start: route for start, route in starts.items() if start in SESSION_PATHS}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started_at, web = time.perf_counter(), self._web()
        scope["stagedoor"] = exchange = Exchange(_read_headers(scope), peer_of(scope))
        this_id = self._request_id(exchange, web)
        outer_id, outer_subject = request_id.set(this_id), request_subject.set({})
        added = [(b"x-request-id", this_id.encode()), *_COMMON_HEADERS]
        status = None

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                if tokens := exchange.new_tokens:
                    exchange.new_tokens = None
                    await web.end_replaced_sign_in(exchange, tokens)
                status, headers = message["status"], message.get("headers", [])
                if b"cache-control" not in dict(headers):
                    added.append((b"cache-control", b"no-store"))
                message["headers"] = [*headers, *added]
            await send(message)

        path = scope["path"].removeprefix(scope.get("root_path", ""))
        check = self._checks.get(path) or self._checks.get(path[: path.find("/", len("/session/")) + 1])
        try:
            is_preflight = b"origin" in exchange.headers and _check_origin(scope, exchange, web, added)
            # A proxy that asks with the user's method would take the 204 for leave to pass.
            if is_preflight and not path.startswith("/session/"):
                await Response(status_code=204)(scope, receive, send_with_headers)
                return
            # A proxy's question may declare the body of the user's request, with or without sending it.
            # It also keeps its own deadline, for the few checks that must wait for AM.
            if check:
                scope["route"] = check
            else:
                # Read before the request is counted, so that slow senders cannot crowd anyone out.
                exchange.body = await self._read_body(receive, exchange.headers, added)
            if self._in_flight >= self._limits.max_concurrent_requests and path not in _PROBES:
                added.append((b"retry-after", b"1"))
                raise RefusalError(Failure.UNAVAILABLE, http_status=503)
            self._in_flight += 1
            try:
                await (check.app if check else self._route)(scope, receive, send_with_headers)
            finally:
                self._in_flight -= 1
        except ClientDisconnect:
            pass
        except Exception as error:
            if status is None:
                await self._failure(Request(scope), error, web)(scope, receive, send_with_headers)
            else:
                _log.exception("A reply broke off")
        finally:
            self._telemetry.request_done(
                getattr(scope.get("route"), "path", "unrouted"),
                scope["method"],
                status or _CLIENT_WENT_AWAY,
                time.perf_counter() - started_at,
                exchange.stage,
                exchange.code,
                exchange.short_client_id,
            )
            request_id.reset(outer_id)
            request_subject.reset(outer_subject)

    async def _route(self, scope: Scope, receive: Receive, send: Send) -> None:
        unread = [{"type": "http.request", "body": exchange_of(scope).body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        async with asyncio.timeout(self._limits.request_timeout_seconds + _GRACE_SECONDS):
            await self._app(scope, receive_again, send)

    async def _read_body(self, receive: Receive, headers: dict[bytes, bytes], added: _Headers) -> bytes:
        declared = headers.get(b"content-length", b"0")[:20]
        size = int(declared) if declared.isdigit() else 0
        body = bytearray()
        try:
            async with asyncio.timeout(self._limits.read_timeout_seconds):
                while max(size, len(body)) <= MAX_BODY_BYTES:
                    message = await receive()
                    if message["type"] == "http.disconnect":
                        raise ClientDisconnect
                    body += message.get("body", b"")
                    if not message.get("more_body") and len(body) <= MAX_BODY_BYTES:
                        return bytes(body)
        except TimeoutError:
            added.append((b"connection", b"close"))
            raise invalid("body", "did not arrive in time", 408) from None
        raise invalid("body", "must be at most 64 KiB", 413)

    def _request_id(self, exchange: Exchange, web: WebContext) -> str:
        given = exchange.header(b"x-request-id")
        if given and web.proxies.is_trusted(exchange.peer) and _PROXY_REQUEST_ID.fullmatch(given):
            return given
        return self._random.randbytes(16).hex()

    @staticmethod
    def _failure(request: Request, error: Exception, web: WebContext) -> Response:
        if not isinstance(error, FAULTS):
            _log.error("A request failed unexpectedly", exc_info=error)
            error = RefusalError(Failure.UNAVAILABLE, http_status=500)
        return _for_people(web.refuse(request, error), request, web)
