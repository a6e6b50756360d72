"""The routes of the API."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import FAULTS, Failure, RefusalError, access_info, invalid, read_object
from gateway.web._admission import AdmissionControl
from gateway.web._bodies import Health, Refreshed
from gateway.web._context import WebContext, exchange_of, json_body, json_response, with_cookies
from gateway.web._forward_auth import session_routes
from gateway.web._logout import log_out

_log = logging.getLogger(__name__)
_PROBE_SECONDS = 3

Probe = Callable[[], Awaitable[None]]


def _refresh_token_in_body(request: Request) -> str | None:
    if not exchange_of(request.scope).body:
        return None
    token = read_object(json_body(request)).get("refreshToken")
    if token is not None and not (isinstance(token, str) and token):
        raise invalid("refreshToken", "must be a string that is not empty")
    return token


class Api:
    def __init__(self, web: Callable[[], WebContext], probes: Mapping[str, Probe]) -> None:
        self._web = web
        self._probes = probes
        self._admission = AdmissionControl()

    def routes(self) -> list[Route]:
        return [
            Route("/authenticate", self.authenticate, methods=["POST"]),
            *session_routes(self._web),
            Route("/refresh", self.refresh, methods=["POST"]),
            Route("/logout", self.logout, methods=["POST"]),
            Route("/logout/backchannel", self.backchannel_logout, methods=["POST"]),
            Route("/healthz", self.healthz),
            Route("/readyz", self.readyz),
        ]

    async def authenticate(self, request: Request) -> Response:
        if waiter := self._admission.admit():
            await waiter
        web = self._web()
        caller = web.caller(request)
        # As a task, since each of the flow's many waits would otherwise resume every layer above it too.
        reply = await asyncio.create_task(web.flow.handle(json_body(request), caller))
        return web.respond(request, reply)

    async def refresh(self, request: Request) -> Response:
        web = self._web()
        caller, in_body = web.caller(request), _refresh_token_in_body(request)
        exchange = exchange_of(request.scope)
        if not in_body:
            await web.weigh_own_tokens(exchange)
        held = web.held_cookies(exchange)
        token = in_body or web.cookies.read(held, "refresh_token")
        try:
            session, tokens = await (web.sessions.refresh if in_body else web.refresh_cookie)(token, caller)
        except RefusalError as refusal:
            response = web.refuse(request, refusal)
            is_dead_cookie = refusal.failure is Failure.EXPIRED and not (in_body or exchange.names_our_token)
            return with_cookies(response, web.cookies.clear(held)) if is_dead_cookie else response
        # A page's scripts can read a body, so a caller who sent cookies gets only cookies back.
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
        cookies = [] if in_body else web.renewed_cookies(session, tokens, held)
        return json_response(body, cookies=cookies)

    async def logout(self, request: Request) -> Response:
        return await log_out(self._web(), request)

    async def backchannel_logout(self, request: Request) -> Response:
        web, exchange = self._web(), exchange_of(request.scope)
        return await web.backchannel.answer(exchange.media_type, exchange.body, web.any_caller(exchange))

    async def healthz(self, request: Request) -> Response:
        return json_response(Health(status="ok"))

    async def readyz(self, request: Request) -> Response:
        if request.app.state.is_draining:
            return json_response(Health(status="draining"), 503)
        with_am = request.query_params.get("am", "true").lower()
        if with_am not in ("true", "false"):
            raise invalid("am", "must be true or false")
        names = [name for name in self._probes if name != "am" or with_am == "true"]
        states = dict(zip(names, await asyncio.gather(*map(self._probe, names)), strict=True))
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
