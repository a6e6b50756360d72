"""What every route needs: who is calling, what they sent, and how a reply becomes a response."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Scope

from flows import Caller, Factor, Failure, Flow, RefusalError, Reply, invalid
from gateway.backends.telemetry import request_id
from gateway.web._addresses import Proxies
from gateway.web._origins import Origins
from gateway.web.pages import Pages
from gateway.web.sessions import Session, Sessions, TokenCookies

_MAX_CLIENT_ID = 64
_MAX_PASSED_ON = 512
_UNPRINTABLE = re.compile(r"[^ -~]")


@dataclass(slots=True)
class Exchange:
    """One request as the middleware read it, and what its route has to say for the access log."""

    headers: dict[bytes, bytes]
    peer: str
    origin: str | None = None
    """The calling page's, once it is known to be allowed."""
    body: bytes = b""
    stage: str | None = None
    code: str | None = None

    def header(self, name: bytes) -> str | None:
        value = self.headers.get(name)
        return None if value is None else value.decode("latin-1")

    def printable_header(self, name: bytes) -> str | None:
        """Fit to pass on in a header of our own: printable ASCII, and not too long."""
        text = (self.header(name) or "")[:_MAX_PASSED_ON]
        return _UNPRINTABLE.sub("", text).strip() or None

    @property
    def short_client_id(self) -> str | None:
        """`X-Client-Id`, cut to a length that is fit to log and store."""
        return (self.header(b"x-client-id") or "")[:_MAX_CLIENT_ID] or None


def exchange_of(scope: Scope) -> Exchange:
    exchange: Exchange = scope["stagedoor"]
    return exchange


def json_response(body: Mapping[str, Any], status: int = 200, cookies: Iterable[str] = ()) -> Response:
    response = Response(orjson.dumps(body), status, media_type="application/json")
    response.raw_headers += [(b"set-cookie", cookie.encode()) for cookie in cookies]
    return response


def json_body(request: Request) -> bytes:
    """The body, if it is declared as JSON. A form on another site cannot declare that."""
    exchange = exchange_of(request.scope)
    if exchange.headers.get(b"content-type", b"").partition(b";")[0].strip().lower() != b"application/json":
        raise invalid("Content-Type", "must be application/json", 415)
    return exchange.body


@dataclass(frozen=True, kw_only=True)
class WebContext:
    """Made anew when the settings are reloaded, so fetch it for each request."""

    flow: Flow
    pages: Pages
    sessions: Sessions
    cookies: TokenCookies
    proxies: Proxies
    origins: Origins
    client_ids: frozenset[str] | None
    clock: Callable[[], float]

    def caller(self, request: Request) -> Caller:
        """Raises `icl` for a client id that is not listed."""
        client_id = exchange_of(request.scope).header(b"x-client-id")
        if client_id and self.client_ids is not None and client_id not in self.client_ids:
            raise RefusalError(Failure.UNKNOWN_CLIENT)
        return self.any_caller(request)

    def any_caller(self, request: Request) -> Caller:
        """The same, whatever the client id."""
        exchange = exchange_of(request.scope)
        return Caller(
            self.proxies.address_of(exchange.peer, exchange.header(b"x-forwarded-for")),
            exchange.short_client_id,
            request_id.get(),
            user_agent=exchange.printable_header(b"user-agent"),
            origin=exchange.origin,
            language=exchange.printable_header(b"accept-language"),
        )

    def is_from_trusted_proxy(self, request: Request) -> bool:
        return self.proxies.is_trusted(exchange_of(request.scope).peer)

    def access_token(self, request: Request) -> str | None:
        scheme, _, token = (exchange_of(request.scope).header(b"authorization") or "").partition(" ")
        if scheme.lower() != "bearer":
            return self.cookies.read(request.cookies, "access_token")
        return token.strip()

    async def session(self, request: Request) -> Session:
        """The signed-in user, by cookie or Bearer token. Raises `exp` if there is none."""
        session, _ = await self.sessions.check(self.access_token(request))
        if session.factor is Factor.TOKEN_EXCHANGE:  # Another party holds it, and may not manage devices.
            raise RefusalError(Failure.EXPIRED)
        return session

    def token_cookies(self, request: Request, reply: Reply) -> list[str]:
        return self.cookies.set(reply.tokens, request.cookies, self.clock()) if reply.tokens else []

    def respond(self, request: Request, reply: Reply) -> Response:
        exchange = exchange_of(request.scope)
        exchange.stage, exchange.code = reply.body.get("stage"), reply.failure and reply.failure.code
        response = json_response(reply.body, reply.http_status, self.token_cookies(request, reply))
        if reply.retry_after is not None:
            response.raw_headers.append((b"retry-after", b"%d" % reply.retry_after))
        return response

    def refuse(self, request: Request, error: BaseException) -> Response:
        """The response for one of `flows.FAULTS`."""
        response = self.respond(request, self.flow.refuse(error, Caller(None, None, request_id.get())))
        # Proxies let any 2xx from /session through, so no override may make one of a refusal there.
        if response.status_code < 400 and request.scope["path"].rstrip("/").endswith("/session"):
            response.status_code = 403
        return response
