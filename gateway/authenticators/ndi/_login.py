"""Mode 2: the ASP authenticates the user, through the browser or directly, and AM issues the tokens."""

import base64
import logging
import secrets
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import httpx
import orjson
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from flows import (
    FAULTS,
    BudgetError,
    Caller,
    Failure,
    RefusalError,
    Reply,
    ServiceError,
    invalid,
    network_of,
    read_object,
)
from gateway.authenticators._context import VendorContext
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._id_tokens import NEEDS_TREE, IdTokenError, IdTokens
from gateway.authenticators.ndi._return_page import failure_page, finishing_page
from gateway.authenticators.ndi._settings import NdiAsp, NdiLogin
from gateway.backends.services import is_own_refusal, object_of
from gateway.web import json_body

_log = logging.getLogger(__name__)
_PLACE = "ndi:1:login"
_EVIDENCE = "idToken"
_MAX_ID = 256


class Login:
    def __init__(
        self, settings: NdiLogin, asp: NdiAsp, id_tokens: IdTokens, client: NdiClient, context: VendorContext
    ) -> None:
        self._settings = settings
        self._url = f"{asp.base_url}/asp/auth"
        self._id_tokens = id_tokens
        self._client = client
        self._context = context
        self._transport = client.service("asp-auth", timeout=settings.direct_timeout_seconds)

    def routes(self) -> list[Route]:
        return [
            Route("/authenticators/ndi/login", self._start, methods=["GET", "POST"]),
            Route("/authenticators/ndi/callback", self._come_back, methods=["GET", "POST"]),
        ]

    async def _start(self, request: Request) -> Response:
        self._require_tree()
        nonce, context = secrets.token_urlsafe(32), self._context
        if request.method == "POST":
            return context.web().respond(request, await self._call_directly(request, nonce))
        seconds = context.policy().sign_in_seconds
        # Only this browser holds the nonce, so a token that another got cannot sign it in. Nothing is stored.
        sealed = context.keyring.seal(orjson.dumps([nonce, context.clock() + seconds]), _PLACE)
        response = RedirectResponse(str(httpx.URL(self._url, params=self._query(nonce))), 302)
        return self._with_cookie(response, base64.b16encode(sealed).decode(), seconds)

    async def _come_back(self, request: Request) -> Response:
        self._require_tree()
        web, is_navigation = self._context.web(), request.method != "POST"
        caller = web.caller(request)
        answer: Mapping[str, Any] = request.query_params if is_navigation else read_object(json_body(request))
        if is_navigation and "id_token" not in answer and "error" not in answer:
            return finishing_page()
        try:
            reply = await self._finish(answer, self._nonce_of(request), caller)
        except FAULTS as error:
            reply = web.flow.refuse(error, caller)
        response = web.respond(request, reply)
        if is_navigation and reply.tokens is None:
            return failure_page(reply.body["failureReasons"][0]["description"], reply.http_status)
        if is_navigation:
            cookies = [header for header in response.raw_headers if header[0] == b"set-cookie"]
            response = RedirectResponse(reply.body["destinationLocation"], 303)
            response.raw_headers += cookies
        return self._with_cookie(response, "", 0) if reply.tokens else response

    async def _finish(self, answer: Mapping[str, Any], nonce: str, caller: Caller) -> Reply:
        if answer.get("error"):
            raise RefusalError(Failure.APPROVAL_DENIED)
        text = answer.get("id_token")
        if not isinstance(text, str) or not text:
            raise invalid("id_token", "is required")
        try:
            token = await self._id_tokens.verify(text, [self._settings.client_id], nonce)
            return await self._id_tokens.sign_in(token, caller, _EVIDENCE)
        except IdTokenError as error:
            self._id_tokens.note_refusal(caller, _EVIDENCE, error)
            raise RefusalError(Failure.INVALID_CREDENTIALS) from None

    async def _call_directly(self, request: Request, nonce: str) -> Reply:
        if not self._settings.allow_direct:
            raise invalid("method", "needs authenticators.ndi.login.allowDirect, which is not set", 405)
        context = self._context
        caller, ndi_id = context.web().caller(request), read_object(json_body(request)).get("ndiId")
        if not isinstance(ndi_id, str) or not 0 < len(ndi_id := ndi_id.strip()) <= _MAX_ID:
            raise invalid("ndiId", f"must be a string of 1 to {_MAX_ID} characters")
        # No password stands before this prompt, so anyone could otherwise keep a phone ringing.
        limits = context.limits()
        by_address = context.budget("ndi-address", limits.failed_sign_ins_per_address)
        by_id = context.budget("ndi-prompts", limits.sends_per_account)
        subjects = {by_address: network_of(caller.address), by_id: ndi_id.casefold().encode()}
        receipts, is_signed_in = {}, False
        try:
            for budget, subject in subjects.items():
                receipts[budget] = await budget.take(subject)
            reply = await self._finish(await self._ask(ndi_id, nonce), nonce, caller)
            is_signed_in = reply.tokens is not None
            return reply
        except BudgetError as error:
            raise error.as_refusal() from None
        finally:
            for budget, receipt in receipts.items():
                await budget.settle(receipt, refund=is_signed_in)

    async def _ask(self, ndi_id: str, nonce: str) -> dict[str, Any]:
        query = self._query(nonce) | {"ndi_id": ndi_id}
        # It prompts a phone, so unlike other GETs it must not be repeated.
        request = httpx.Request("GET", self._url, params=query, extensions={"repeatable": False})
        try:
            response = await self._client.call(self._transport, request)
        except ServiceError as error:
            if error.is_timeout:
                raise RefusalError(Failure.APPROVAL_EXPIRED) from None
            raise
        if is_own_refusal(response, 400):
            # An unknown id and a refusal look alike, so that ids cannot be tried out here.
            _log.info("The ASP refused to authenticate a user")
            raise RefusalError(Failure.APPROVAL_DENIED)
        answer = object_of(response, "the ASP")
        if not isinstance(answer.get("id_token"), str) or not answer["id_token"]:
            raise ServiceError("the ASP answered without an id_token")
        return answer

    def _query(self, nonce: str) -> dict[str, str]:
        settings = self._settings
        return {
            "response_type": "id_token",
            "client_id": settings.client_id,
            "scope": settings.scope,
            "redirect_uri": settings.redirect_uri,
            "nonce": nonce,
        }

    def _require_tree(self) -> None:
        if not self._id_tokens.can_sign_in:
            raise invalid("path", NEEDS_TREE, 403)

    def _nonce_of(self, request: Request) -> str:
        with suppress(ValueError):
            sealed = base64.b16decode(request.cookies.get(self._cookie_name(), ""))
            opened = self._context.keyring.open(sealed, _PLACE)
            held = orjson.loads(opened) if opened else None
            if held and self._context.clock() < held[1]:
                return str(held[0])
        raise RefusalError(Failure.EXPIRED)

    def _cookie_name(self) -> str:
        # The prefix keeps a sibling domain from planting a nonce of its own.
        return "__Host-ndi_login" if self._context.secure_cookies else "ndi_login"

    def _with_cookie(self, response: Response, value: str, seconds: int) -> Response:
        is_secure = self._context.secure_cookies
        response.set_cookie(
            self._cookie_name(), value, seconds, secure=is_secure, httponly=True, samesite="lax"
        )
        return response
