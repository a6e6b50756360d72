"""What every route needs: who is calling, what they sent, and how a reply becomes a response."""

import asyncio
import logging
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Scope

from flows import Caller, Factor, Failure, Flow, RefusalError, Reply, invalid
from forgerock import Tokens
from gateway.backends.telemetry import note_subject, request_id
from gateway.web._addresses import Proxies
from gateway.web._origins import Origins
from gateway.web.pages import Pages
from gateway.web.sessions import HeldCookies, LiveToken, Session, Sessions, TokenCookies
from gateway.web.sso import BackchannelLogout, SsoCookie

_log = logging.getLogger(__name__)

SESSION_PATHS = ("/session", "/session/forward", "/session/forward/", "/session/require/")
"""A proxy appends the user's path to those that end in a slash."""
_REPLACING_SECONDS = 3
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
    new_tokens: Tokens | None = None
    """Those of a sign-in whose cookies replace the browser's."""
    names_our_token: bool = False
    """Then that token decides the request, and cookies count for nothing. See `weigh_own_tokens`."""

    def header(self, name: bytes) -> str | None:
        value = self.headers.get(name)
        return None if value is None else value.decode("latin-1")

    def printable_header(self, name: bytes) -> str | None:
        """Fit to pass on in a header of our own: printable ASCII, and not too long."""
        text = (self.header(name) or "")[:_MAX_PASSED_ON]
        return _UNPRINTABLE.sub("", text).strip() or None

    @property
    def believed_cookies(self) -> str:
        return "" if self.names_our_token else self.headers.get(b"cookie", b"").decode("latin-1")

    @property
    def media_type(self) -> bytes:
        return self.headers.get(b"content-type", b"").partition(b";")[0].strip().lower()

    @property
    def bearer_token(self) -> str | None:
        scheme, _, token = self.headers.get(b"authorization", b"").partition(b" ")
        return token.strip().decode("latin-1") if scheme.lower() == b"bearer" else None

    @property
    def short_client_id(self) -> str | None:
        """`X-Client-Id`, cut to a length that is fit to log and store."""
        return (self.header(b"x-client-id") or "")[:_MAX_CLIENT_ID] or None


def exchange_of(scope: Scope) -> Exchange:
    exchange: Exchange = scope["stagedoor"]
    return exchange


def with_cookies(response: Response, cookies: Iterable[str]) -> Response:
    response.raw_headers += [(b"set-cookie", cookie.encode()) for cookie in cookies]
    return response


def json_response(body: Mapping[str, Any], status: int = 200, cookies: Iterable[str] = ()) -> Response:
    return with_cookies(Response(orjson.dumps(body), status, media_type="application/json"), cookies)


def json_body(request: Request) -> bytes:
    """The body, if it is declared as JSON. A form on another site cannot declare that."""
    exchange = exchange_of(request.scope)
    if exchange.media_type != b"application/json":
        raise invalid("Content-Type", "must be application/json", 415)
    return exchange.body


@dataclass(frozen=True, kw_only=True)
class WebContext:
    """Made anew when the settings are reloaded, so fetch it for each request."""

    flow: Flow
    pages: Pages
    sessions: Sessions
    cookies: TokenCookies
    sso_cookie: SsoCookie
    backchannel: BackchannelLogout
    proxies: Proxies
    origins: Origins
    own_sign_in_url: str | None
    client_ids: frozenset[str] | None
    app_ids: frozenset[str]
    """The clients with `tokens: body`."""
    clock: Callable[[], float]

    def caller(self, request: Request) -> Caller:
        """Raises `icl` for a client id that is not listed."""
        exchange = exchange_of(request.scope)
        client_id = exchange.header(b"x-client-id")
        if client_id and self.client_ids is not None and client_id not in self.client_ids:
            raise RefusalError(Failure.UNKNOWN_CLIENT)
        return self.any_caller(exchange)

    def any_caller(self, exchange: Exchange) -> Caller:
        """The same, whatever the client id."""
        return Caller(
            self.proxies.address_of(exchange.peer, exchange.header(b"x-forwarded-for")),
            exchange.short_client_id,
            request_id.get(),
            user_agent=exchange.printable_header(b"user-agent"),
            origin=exchange.origin or self.origins.public,
            language=exchange.printable_header(b"accept-language"),
        )

    def is_from_trusted_proxy(self, request: Request) -> bool:
        return self.proxies.is_trusted(exchange_of(request.scope).peer)

    def sign_in_url(self, request: Request) -> str | None:
        if self.own_sign_in_url or not self.pages.settings.enabled:
            return self.own_sign_in_url
        return f"{self.pages.public_url or request.scope.get('root_path', '').rstrip('/')}/login"

    def held_cookies(self, exchange: Exchange) -> HeldCookies:
        return self.cookies.held(exchange.believed_cookies)

    async def weigh_own_tokens(self, exchange: Exchange, in_body: str | None = None) -> None:
        """Set the cookies aside if the Bearer token or the body's is ours, live or not.

        An app's HTTP library may keep cookies that are stale, or another account's. Any other Bearer token
        is ignored, since an application may use that header itself.
        """
        for token in (exchange.bearer_token, in_body):
            if token and exchange.believed_cookies:
                exchange.names_our_token = await self.sessions.is_ours(token) or await self._are_an_apps(
                    exchange
                )

    async def _are_an_apps(self, exchange: Exchange) -> bool:
        """Whether the cookies were set for an app. Its token is then ours, even one too old to be known."""
        token = self.cookies.read(self.held_cookies(exchange), "refresh_token") if self.app_ids else None
        return token is not None and await self.sessions.client_of(token) in self.app_ids

    async def live_token(self, exchange: Exchange) -> LiveToken | None:
        """The Bearer token if it is ours, else the cookie's."""
        if token := exchange.bearer_token:
            if live := await self.sessions.find(token):
                exchange.names_our_token = True
                return live
            await self.weigh_own_tokens(exchange)
        token = self.cookies.access_token(exchange.believed_cookies)
        return await self.sessions.find(token) if token else None

    async def refresh_cookie(
        self, token: str | None, caller: Caller, *, is_withheld: bool = False
    ) -> tuple[Session, Tokens]:
        """An app refreshes by body, so its library's cookie goes stale without anybody having stolen it."""
        return await self.sessions.refresh(token, caller, is_withheld=is_withheld, may_be_stale=self.app_ids)

    async def session(self, request: Request) -> Session:
        """The signed-in user, by cookie or Bearer token. Raises `exp` if there is none."""
        live = await self.live_token(exchange_of(request.scope))
        if live:
            note_subject(user=live.session.user_id)
        # Another party holds an exchanged token, and may not manage devices.
        if live is None or live.session.factor is Factor.TOKEN_EXCHANGE:
            raise RefusalError(Failure.EXPIRED)
        return live.session

    def token_cookies(self, request: Request, reply: Reply) -> list[str]:
        """A new sign-in's cookies. Before they leave, the middleware calls `end_replaced_sign_in`."""
        exchange = exchange_of(request.scope)
        if reply.tokens is None:
            return []
        # A client that holds its tokens itself loses nothing when its cookies are overwritten.
        if "access_token" not in reply.body.get("accessInfo", ()):
            exchange.new_tokens = reply.tokens
        held, seconds = self.held_cookies(exchange), self.sessions.lifetime_seconds
        return [
            *self.cookies.set(reply.tokens, held, self.clock(), seconds),
            *self.sso_cookie.set(reply.login),
        ]

    def renewed_cookies(self, session: Session, tokens: Tokens, held: HeldCookies) -> list[str]:
        return self.cookies.set(
            tokens, held, self.clock(), self.sessions.seconds_left(session), is_refresh=True
        )

    async def end_replaced_sign_in(self, exchange: Exchange, new: Tokens) -> None:
        """With its cookies overwritten, its user could never log out of it."""
        old = {*self.cookies.possible_tokens(self.held_cookies(exchange))}
        # A mock of AM may give the same tokens each time.
        if not old or old & {new.access_token, new.refresh_token}:
            return
        try:
            async with asyncio.timeout(_REPLACING_SECONDS):
                if not await self._are_an_apps(exchange):
                    caller = self.any_caller(exchange)
                    await self.sessions.end(None, None, caller, others=old, reason="replaced")
        except Exception as error:  # Nothing that goes wrong here may cost the user the new sign-in.
            _log.warning("The sign-in that a new one replaces was not wholly ended", exc_info=error)

    def respond(self, request: Request, reply: Reply) -> Response:
        exchange = exchange_of(request.scope)
        note_subject(**reply.about)
        exchange.stage, exchange.code = reply.body.get("stage"), reply.failure and reply.failure.code
        response = json_response(reply.body, reply.http_status, self.token_cookies(request, reply))
        if reply.retry_after is not None:
            response.raw_headers.append((b"retry-after", b"%d" % reply.retry_after))
        return response

    def refuse(self, request: Request, error: BaseException) -> Response:
        """The response for one of `flows.FAULTS`."""
        response = self.respond(request, self.flow.refuse(error, Caller(None, None, request_id.get())))
        # Proxies let any 2xx from /session through, so no override may make one of a refusal there.
        if response.status_code < 400 and "/session/" in request.scope["path"] + "/":
            response.status_code = 403
        return response
