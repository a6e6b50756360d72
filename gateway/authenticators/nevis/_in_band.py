"""Signing in from the app itself: it starts, signs and finishes, and no password is involved."""

import hmac
import secrets
from typing import Any

import orjson
from starlette.requests import Request
from starlette.responses import Response

from flows import (
    Caller,
    Decision,
    Failure,
    RefusalError,
    Reply,
    ServiceError,
    invalid,
    network_of,
    read_object,
)
from gateway.authenticators._context import VendorContext
from gateway.authenticators.nevis._attempts import Attempt, Attempts
from gateway.authenticators.nevis._decoys import Decoys
from gateway.authenticators.nevis._http import UAF_TYPE, passed_back, spend
from gateway.authenticators.nevis._messages import UAF_OK, Message, object_in
from gateway.authenticators.nevis._server import UAF, FidoServer
from gateway.authenticators.nevis._settings import NevisSettings
from gateway.authenticators.nevis._status import answer_in, is_pending, user_ids_of
from gateway.web import json_body, json_response

_START_COOKIE = "nevis_start"
_MAX_TEXT = 256


def _text(body: dict[str, Any], field: str) -> str:
    value = body.get(field)
    text = value.strip() if isinstance(value, str) else ""
    if not 0 < len(text) <= _MAX_TEXT or any(character < " " for character in text):
        raise invalid(field, f"must be one line of 1 to {_MAX_TEXT} characters")
    return text


class InBand:
    def __init__(
        self, settings: NevisSettings, server: FidoServer, attempts: Attempts, context: VendorContext
    ) -> None:
        self._settings = settings
        self._server = server
        self._attempts = attempts
        self._context = context
        self._decoys = Decoys(server, settings.session_id_extension, context)
        self._starts = context.budget("nevis-starts", settings.in_band.starts_per_address)

    async def step(self, request: Request) -> Response:
        """`{username}` starts, and `{fidoUafSessionId}` finishes."""
        caller = self._context.web().caller(request)
        if self._context.am.settings.passwordless_tree is None:
            raise invalid("path", "is off until forgerock.passwordlessTree is set", 403)
        body = read_object(json_body(request))
        # The user is always the one who was named at the start, whatever else the finish says.
        if "fidoUafSessionId" in body:
            return await self._finish(request, _text(body, "fidoUafSessionId"), caller)
        return await self._start(_text(body, "username"), caller)

    async def respond(self, request: Request) -> Response:
        """Relay a signed response, in-band or not. With the JWT provider, an in-band one ends here."""
        body = await request.body()
        answered = await self._server.relay("POST", "/uaf/1.1/authentication", UAF, body)
        if self._settings.in_band.provider == "jwt" and answered.is_success:
            verdict = object_in(answered.content)
            if verdict.get("statusCode") == UAF_OK:
                message = Message.inside(object_in(body), "uafResponse")
                return await self._add_jwt(request, message, verdict) or passed_back(answered)
        return passed_back(answered)

    async def _start(self, username: str, caller: Caller) -> Response:
        in_band, extension = self._settings.in_band, self._settings.session_id_extension
        await self._context.store.require_room()
        receipt = await spend(self._starts, network_of(caller.address))
        # AM is not asked until the user is proved, so nothing here can depend on a lock.
        given = await self._server.authentication_request(username)
        if given and Message.inside(given, "uafRequest").key_criteria:
            await self._decoys.learn(reply := given)
        else:
            reply = await self._decoys.make(username, given)
        message = Message.inside(reply, "uafRequest")
        if not (session_id := message.extension(extension)):
            raise ServiceError(
                f"nevisFIDO sent no extension {extension}: set authenticators.nevis.sessionIdExtension"
            )
        attempt = Attempt(
            kind="inBand",
            expires_at=self._context.clock() + in_band.timeout_seconds,
            username=username if given else None,
            server_data=message.server_data,
            start_cookie=secrets.token_urlsafe(24) if in_band.require_start_cookie else "",
            receipt=receipt,
        )
        await self._attempts.begin(session_id, attempt)
        response = Response(orjson.dumps(reply), media_type=UAF_TYPE)
        if attempt.start_cookie:
            response.set_cookie(
                _START_COOKIE,
                attempt.start_cookie,
                max_age=in_band.timeout_seconds,
                secure=self._context.secure_cookies,
                httponly=True,
                samesite="strict",
            )
        return response

    async def _finish(self, request: Request, session_id: str, caller: Caller) -> Response:
        attempt = await self._find(request, session_id)
        if attempt is None:
            raise RefusalError(Failure.EXPIRED)
        reply, web = await self._sign_in(session_id, attempt, caller), self._context.web()
        if reply is None:
            return json_response({"status": self._settings.in_band.pending_status})
        if reply.tokens is None:
            return web.respond(request, reply)
        return json_response({"status": "completed"}, cookies=web.token_cookies(request, reply))

    async def _add_jwt(self, request: Request, message: Message, verdict: dict[str, Any]) -> Response | None:
        session_id = message.extension(self._settings.session_id_extension)
        attempt = await self._find(request, session_id)
        # The extension is the client's word. `serverData` is what nevisFIDO found the challenge by.
        if attempt is None or attempt.server_data != message.server_data:
            return None
        web = self._context.web()
        caller = web.caller(request)
        reply = await self._sign_in(session_id, attempt, caller)
        if reply is None or reply.tokens is None:
            return web.respond(request, reply) if reply else None
        token = reply.tokens.access_token
        if token.count(".") not in {2, 4}:
            await web.sessions.end(token, reply.tokens.refresh_token, caller)
            raise ServiceError(
                "authenticators.nevis.inBand.provider is jwt, but AM's access tokens are not JWTs"
            )
        tokens = [{"type": "JWT", "value": token}]
        return Response(orjson.dumps(verdict | {"additionalTokens": tokens}), media_type=UAF_TYPE)

    async def _find(self, request: Request, session_id: str) -> Attempt | None:
        attempt = await self._attempts.find(session_id, "inBand")
        if attempt is None or not attempt.start_cookie:
            return attempt
        held = request.cookies.get(_START_COOKIE, "")
        return attempt if hmac.compare_digest(held.encode(), attempt.start_cookie.encode()) else None

    async def _sign_in(self, session_id: str, attempt: Attempt, caller: Caller) -> Reply | None:
        """None while the app has not signed. An outage before the id is used leaves it good."""
        status = await self._server.status(session_id)
        if is_pending(status) or (attempt.username is None and status.get("status") == "unknown"):
            return None
        is_worth_reading = attempt.username and status.get("status") == "succeeded"
        account = await self._context.am.accounts.read(attempt.username or "") if is_worth_reading else None
        answer = answer_in(status, user_ids_of(account, self._settings) if account else [])
        if not await self._attempts.use(session_id, attempt) or answer.decision is Decision.EXPIRED:
            raise RefusalError(Failure.EXPIRED)
        if account is None or answer.decision is not Decision.APPROVED:
            self._context.audit(
                "attempt",
                user=account and account.username,
                address=caller.address_text,
                client=caller.client_id,
                factor="passwordless",
                provider="nevis",
                outcome="denied",
                evidence=answer.evidence,
            )
            raise RefusalError(Failure.APPROVAL_DENIED)
        await self._starts.settle(attempt.receipt, refund=True)
        flow = self._context.web().flow
        return await flow.sign_in_passwordless(account.username, "nevis", caller, answer.evidence)
