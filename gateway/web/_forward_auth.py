"""`/session` and the routes below it, which a proxy asks before each request to its application."""

import logging
from collections.abc import Callable

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from flows import FAULTS, Failure, RefusalError, invalid
from gateway.web._context import Exchange, WebContext, exchange_of, with_cookies
from gateway.web._demands import Demands, read_demands
from gateway.web._forwarded import ForwardedRequest, WayBack, is_navigation
from gateway.web._signed_in import signed_in_reply
from gateway.web.sessions import LiveToken

_log = logging.getLogger(__name__)
# Proxies act on the status alone and let any 2xx through, so no entry of `failures` may change it.
_STATUSES = {Failure.EXPIRED: 401, Failure.MISSING_ROLE: 403, Failure.INVALID_REQUEST: 400}


def session_routes(web: Callable[[], WebContext]) -> list[Route]:
    """The middleware hands these any method."""
    appended = SessionCheck(web, ForwardedRequest.appended)
    return [
        Route("/session", SessionCheck(web), methods=["GET"]),
        Route("/session/forward", SessionCheck(web, ForwardedRequest.described), methods=["GET"]),
        Route("/session/forward/{path:path}", appended, methods=["GET"]),
        Route("/session/require/{demands}/{path:path}", appended, methods=["GET"]),
    ]


class SessionCheck:
    """A plain ASGI endpoint, so that a request that passes makes no Request or Response.

    With `read_request` it serves a proxy: it renews expired tokens, and sends a person to the sign-in page.
    """

    def __init__(
        self, web: Callable[[], WebContext], read_request: Callable[[Scope], ForwardedRequest] | None = None
    ) -> None:
        self._web = web
        self._read_request = read_request

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        web, exchange = self._web(), exchange_of(scope)
        try:
            forwarded = self._read_request(scope) if self._read_request else None
            demands = read_demands(forwarded.demands if forwarded else scope["query_string"], bool(forwarded))
            live = await web.live_token(exchange)
            if live is None and forwarded and forwarded.is_renewed_in_place:
                live = await _renewed_in_place(web, exchange)
            now = web.clock()
            if live is None or demands.unmet_by(live.session, now):
                response = await _turn_away(web, Request(scope), forwarded, demands, live)
                await response(scope, receive, send)
                return
            if forwarded and forwarded.has_ambiguous_path:
                await _refuse_path(web, Request(scope), forwarded)(scope, receive, send)
                return
        except FAULTS as error:
            refusal = _refusal(web, Request(scope), error)
            if refusal.status_code == 400 and isinstance(error, RefusalError):  # nginx shows nobody why.
                _log.warning("The proxy asks wrongly: %(field)s %(problem)s", error.details)
            if self._read_request and refusal.status_code >= 500 and is_navigation(exchange):
                refusal = _as_page(refusal, web.pages.refused(Request(scope), Failure.UNAVAILABLE))
            await refusal(scope, receive, send)
            return
        # A proxy reads no body, and Caddy closes its connection rather than do so.
        headers, body = signed_in_reply(live, now, has_body=forwarded is None)
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": body})


async def _renewed_in_place(web: WebContext, exchange: Exchange) -> LiveToken | None:
    """The browser gets no cookies, and its refresh token stands for the new tokens until it does."""
    token = web.cookies.read(web.held_cookies(exchange), "refresh_token")
    try:
        _, tokens = await web.refresh_cookie(token, web.any_caller(exchange), is_withheld=True)
    except RefusalError as refusal:
        if refusal.failure is not Failure.EXPIRED:
            raise
        return None
    return await web.sessions.find(tokens.access_token)


async def _turn_away(
    web: WebContext,
    request: Request,
    forwarded: ForwardedRequest | None,
    demands: Demands,
    live: LiveToken | None,
) -> Response:
    failure = (live and demands.unmet_by(live.session, web.clock())) or Failure.EXPIRED
    if live and failure is Failure.MISSING_ROLE:
        demands.log_missing_role(live.session)
    if not (forwarded and forwarded.can_be_redirected):
        return _refusal(web, request, RefusalError(failure))
    if failure is Failure.EXPIRED:
        return await _redirect(web, request, forwarded, demands, may_renew=live is None)
    refusal = _refusal(web, request, RefusalError(failure))
    if not is_navigation(forwarded.exchange):
        return refusal
    url = web.sign_in_url(request)
    url = url and WayBack(forwarded, web.origins).by_way_of(url, demands.of_the_sign_in)
    return _as_page(refusal, web.pages.refused(request, failure, url))


async def _redirect(
    web: WebContext, request: Request, forwarded: ForwardedRequest, demands: Demands, *, may_renew: bool
) -> Response:
    exchange = forwarded.exchange
    way_back, held = WayBack(forwarded, web.origins), web.held_cookies(exchange)
    cleared = []
    if may_renew and (token := web.cookies.read(held, "refresh_token")):
        try:
            session, tokens = await web.refresh_cookie(token, web.any_caller(exchange))
        except RefusalError:
            cleared = web.cookies.clear(held)
        else:
            # 307 has the browser send the same request again, with its method and body.
            again = Response(status_code=307, headers={"Location": way_back.url})
            return with_cookies(again, web.renewed_cookies(session, tokens, held))
    if not (is_navigation(exchange) and (sign_in_url := web.sign_in_url(request))):
        return with_cookies(_refusal(web, request, RefusalError(Failure.EXPIRED)), cleared)
    location = way_back.by_way_of(sign_in_url, [("renew", "1"), *demands.of_the_sign_in])
    return with_cookies(Response(None, 302 if forwarded.is_get else 303, {"Location": location}), cleared)


def _refuse_path(web: WebContext, request: Request, forwarded: ForwardedRequest) -> Response:
    """For proxies that cannot refuse it themselves. nginx would show a 400 as its own failure."""
    response = _refusal(web, request, invalid("path", "could name more than one page"))
    response.status_code = 400 if forwarded.can_be_redirected else 403
    return response


def _as_page(refusal: Response, page: Response) -> Response:
    page.status_code = refusal.status_code
    return page


def _refusal(web: WebContext, request: Request, error: BaseException) -> Response:
    response = web.refuse(request, error)
    if not isinstance(error, RefusalError):
        response.status_code = response.status_code if response.status_code >= 500 else 503
        return response
    response.status_code = _STATUSES.get(error.failure, 401)
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response
