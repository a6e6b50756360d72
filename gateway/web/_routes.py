"""The routes of the API."""

import asyncio
import logging
import string
from collections.abc import Awaitable, Callable, Mapping
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import FAULTS, Failure, RefusalError, access_info, invalid, read_object
from gateway.web._admission import AdmissionControl
from gateway.web._bodies import Health, LoggedOut, Refreshed, SignedIn
from gateway.web._context import WebContext, exchange_of, json_body, json_response

_log = logging.getLogger(__name__)
_PROBE_SECONDS = 3
_PLAIN_IN_HEADERS = string.punctuation.replace("%", "").replace(",", "")

Probe = Callable[[], Awaitable[None]]


def _refresh_token_in_body(request: Request) -> str | None:
    if not exchange_of(request.scope).body:
        return None
    token = read_object(json_body(request)).get("refreshToken")
    if token is not None and not (isinstance(token, str) and token):
        raise invalid("refreshToken", "must be a string that is not empty")
    return token


def _header_text(text: str) -> str:
    return quote(text, safe=_PLAIN_IN_HEADERS)


def _clearing_cookies(response: Response, request: Request, web: WebContext) -> Response:
    response.raw_headers += [
        (b"set-cookie", cookie.encode()) for cookie in web.cookies.clear(request.cookies)
    ]
    return response


class Api:
    def __init__(self, web: Callable[[], WebContext], probes: Mapping[str, Probe]) -> None:
        self._web = web
        self._probes = probes
        self._admission = AdmissionControl()

    def routes(self) -> list[Route]:
        return [
            Route("/authenticate", self.authenticate, methods=["POST"]),
            Route("/session", self.session),
            Route("/refresh", self.refresh, methods=["POST"]),
            Route("/logout", self.logout, methods=["POST"]),
            Route("/healthz", self.healthz),
            Route("/readyz", self.readyz),
        ]

    async def authenticate(self, request: Request) -> Response:
        if waiter := self._admission.admit():
            await waiter
        web = self._web()
        caller = web.caller(request)
        return web.respond(request, await web.flow.handle(json_body(request), caller))

    async def session(self, request: Request) -> Response:
        web = self._web()
        try:
            session, seconds = await web.sessions.check(web.access_token(request))
        except RefusalError as refusal:
            response = web.refuse(request, refusal)
            # Proxies let any 2xx through, so no override of `exp` may apply here.
            response.status_code, response.headers["WWW-Authenticate"] = 401, "Bearer"
            return response
        except FAULTS as error:
            response = web.refuse(request, error)
            response.status_code = response.status_code if response.status_code >= 500 else 503
            return response
        response = json_response(
            SignedIn(userId=session.user_id, roles=session.roles, accessExpiresIn=seconds)
        )
        response.headers["X-Auth-User"] = _header_text(session.user_id)
        response.headers["X-Auth-Roles"] = ",".join(map(_header_text, session.roles))
        return response

    async def refresh(self, request: Request) -> Response:
        web = self._web()
        caller, in_body = web.caller(request), _refresh_token_in_body(request)
        token = in_body or web.cookies.read(request.cookies, "refresh_token")
        try:
            session, tokens = await web.sessions.refresh(token, caller)
        except RefusalError as refusal:
            response = web.refuse(request, refusal)
            is_dead_cookie = refusal.failure is Failure.EXPIRED and not in_body
            return _clearing_cookies(response, request, web) if is_dead_cookie else response
        # A token that came in a cookie never leaves in a body, where a page's scripts could read it.
        info = access_info(tokens, with_tokens=bool(in_body))
        if in_body:
            info.setdefault("refresh_token", in_body)
        body: Refreshed = {
            "status": "success",
            "userId": session.user_id,
            "roles": session.roles,
            "accessExpiresIn": tokens.expires_in,
            "accessInfo": info,
        }
        cookies = [] if in_body else web.cookies.set(tokens, request.cookies, web.clock(), is_refresh=True)
        return json_response(body, cookies=cookies)

    async def logout(self, request: Request) -> Response:
        web = self._web()
        caller = web.caller(request)
        refresh_token = _refresh_token_in_body(request) or web.cookies.read(request.cookies, "refresh_token")
        try:
            await web.sessions.end(web.access_token(request), refresh_token, caller)
        except FAULTS as error:
            # Whoever walks away from a shared computer must not leave cookies there because AM is down.
            return _clearing_cookies(web.refuse(request, error), request, web)
        response = json_response(LoggedOut(status="success", stage="credentials"))
        return _clearing_cookies(response, request, web)

    async def healthz(self, request: Request) -> Response:
        return json_response(Health(status="ok"))

    async def readyz(self, request: Request) -> Response:
        if request.app.state.is_draining:
            return json_response(Health(status="draining"), 503)
        states = dict(zip(self._probes, await asyncio.gather(*map(self._probe, self._probes)), strict=True))
        is_ready = all(state == "ok" for state in states.values())
        health = Health(status="ok" if is_ready else "down")
        return json_response({**health, **states}, 200 if is_ready else 503)

    async def _probe(self, name: str) -> str:
        try:
            async with asyncio.timeout(_PROBE_SECONDS):
                await self._probes[name]()
        except FAULTS as error:
            _log.warning("Not ready: %s: %s", name, str(error) or "no answer in time")
            return "down"
        return "ok"
