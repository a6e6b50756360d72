"""`/session` and `/session/forward`, which a proxy asks before each request to its application."""

import logging
from collections.abc import Callable

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from flows import FAULTS, Failure, RefusalError
from gateway.web._context import SESSION_PATHS, Exchange, WebContext, exchange_of, with_cookies
from gateway.web._demands import Demands, read_demands
from gateway.web._forwarded import ForwardedRequest, is_navigation
from gateway.web._signed_in import signed_in_reply
from gateway.web.sessions import LiveToken

_log = logging.getLogger(__name__)
# Proxies act on the status alone and let any 2xx through, so no entry of `failures` may change it.
_STATUSES = {Failure.EXPIRED: 401, Failure.MISSING_ROLE: 403, Failure.INVALID_REQUEST: 400}


def session_routes(web: Callable[[], WebContext]) -> list[Route]:
    """The middleware hands these any method."""
    plain, for_proxies = SESSION_PATHS
    return [
        Route(plain, SessionCheck(web), methods=["GET"]),
        Route(for_proxies, SessionCheck(web, redirects=True), methods=["GET"]),
    ]


class SessionCheck:
    """A plain ASGI endpoint, so that a request that passes makes no Request or Response.

    With `redirects` it renews expired tokens, and sends a person who must sign in to the page.
    """

    def __init__(self, web: Callable[[], WebContext], *, redirects: bool = False) -> None:
        self._web = web
        self._redirects = redirects

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        web, exchange = self._web(), exchange_of(scope)
        try:
            demands = read_demands(scope["query_string"], self._redirects)
            live = await web.live_token(exchange)
            if live is None and self._redirects and _is_websocket(exchange):
                live = await _renewed_in_place(web, exchange)
            now = web.clock()
            if live is None or demands.unmet_by(live.session, now):
                response = await self._turn_away(web, Request(scope), demands, live)
                await response(scope, receive, send)
                return
        except FAULTS as error:
            refusal = _refusal(web, Request(scope), error)
            if self._redirects and refusal.status_code >= 500 and is_navigation(exchange):
                refusal = _as_page(refusal, web.pages.refused(Request(scope), Failure.UNAVAILABLE))
            await refusal(scope, receive, send)
            return
        # Only proxies ask with `redirects`, and Caddy closes a connection rather than read a body.
        headers, body = signed_in_reply(live, now, has_body=not self._redirects)
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": body})

    async def _turn_away(
        self, web: WebContext, request: Request, demands: Demands, live: LiveToken | None
    ) -> Response:
        failure = (live and demands.unmet_by(live.session, web.clock())) or Failure.EXPIRED
        if live and failure is Failure.MISSING_ROLE:
            demands.log_missing_role(live.session)
        exchange = exchange_of(request.scope)
        if failure is Failure.EXPIRED and self._redirects and not _is_websocket(exchange):
            return await _redirect(web, request, demands, may_renew=live is None)
        refusal = _refusal(web, request, RefusalError(failure))
        if not (self._redirects and is_navigation(exchange)):
            return refusal
        url = web.sign_in_url(request)
        url = url and ForwardedRequest(exchange, web.origins).by_way_of(url, demands.of_the_sign_in)
        return _as_page(refusal, web.pages.refused(request, failure, url))


def _as_page(refusal: Response, page: Response) -> Response:
    page.status_code = refusal.status_code
    return page


def _is_websocket(exchange: Exchange) -> bool:
    return b"sec-websocket-version" in exchange.headers


async def _renewed_in_place(web: WebContext, exchange: Exchange) -> LiveToken | None:
    """A WebSocket follows no redirect, and a proxy hands it none of our cookies."""
    token = web.cookies.read(web.held_cookies(exchange), "refresh_token")
    _, tokens = await web.sessions.refresh(token, web.any_caller(exchange), is_withheld=True)
    return await web.sessions.find(tokens.access_token)


async def _redirect(web: WebContext, request: Request, demands: Demands, *, may_renew: bool) -> Response:
    exchange = exchange_of(request.scope)
    forwarded, held = ForwardedRequest(exchange, web.origins), web.held_cookies(exchange)
    cleared = []
    if may_renew and (token := web.cookies.read(held, "refresh_token")):
        try:
            session, tokens = await web.sessions.refresh(token, web.any_caller(exchange))
        except RefusalError:
            cleared = web.cookies.clear(held)
        else:
            # 307 has the browser send the same request again, with its method and body.
            again = Response(status_code=307, headers={"Location": forwarded.url})
            return with_cookies(again, web.renewed_cookies(session, tokens, held))
    if not (is_navigation(exchange) and (sign_in_url := web.sign_in_url(request))):
        return with_cookies(_refusal(web, request, RefusalError(Failure.EXPIRED)), cleared)
    location = forwarded.by_way_of(sign_in_url, [("renew", "1"), *demands.of_the_sign_in])
    return with_cookies(Response(None, 302 if forwarded.is_get else 303, {"Location": location}), cleared)


def _refusal(web: WebContext, request: Request, error: BaseException) -> Response:
    response = web.refuse(request, error)
    if not isinstance(error, RefusalError):
        response.status_code = response.status_code if response.status_code >= 500 else 503
        return response
    response.status_code = _STATUSES.get(error.failure, 401)
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    elif response.status_code == 400:  # nginx shows nobody this reply.
        _log.warning("The proxy asks wrongly: %(field)s %(problem)s", error.details)
    return response
