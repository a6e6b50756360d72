"""Mode 1, the Domain Authorization Interface: the ASP trades an ID token for AM's access token."""

import logging
from dataclasses import replace
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import Caller, Failure
from gateway.authenticators._context import VendorContext
from gateway.authenticators.ndi._callers import TOKEN_SECONDS, Callers
from gateway.authenticators.ndi._id_tokens import NEEDS_TREE, IdTokenError, IdTokens, audiences_of
from gateway.authenticators.ndi._inbound import NdiError, fields_of, ndi_route, text_field, unavailable
from gateway.authenticators.ndi._settings import NdiTokenExchange
from gateway.web import json_response

_log = logging.getLogger(__name__)
_EXCHANGE = "urn:ietf:params:oauth:grant-type:token-exchange"
_TYPE = "urn:ietf:params:oauth:token-type:"
_EVIDENCE = "tokenExchange"
# AM gives no ID token without it, and the gateway verifies one for every token that it hands out.
_ALWAYS = "openid"


def _check_types(fields: dict[str, Any]) -> None:
    if text_field(fields, "subject_token_type") != f"{_TYPE}id_token":
        raise NdiError(f"subject_token_type must be {_TYPE}id_token")
    # The second is the guide's own spelling.
    for name in ("requested_token_type", "requested_toke_type"):
        if text_field(fields, name) not in {"", f"{_TYPE}access_token"}:
            raise NdiError(f"{name} must be {_TYPE}access_token")
    if fields.get("actor_token"):
        raise NdiError("actor_token is not supported")


class TokenExchange:
    def __init__(
        self, settings: NdiTokenExchange, certificate_header: str, id_tokens: IdTokens, context: VendorContext
    ) -> None:
        self._settings = settings
        self._callers = Callers(settings.callers, certificate_header, context)
        self._id_tokens = id_tokens
        self._context = context

    def routes(self) -> list[Route]:
        return [ndi_route("/token", self._answer, self._context)]

    async def _answer(self, request: Request) -> Response:
        fields, caller = await fields_of(request), self._context.web().caller(request)
        grant = text_field(fields, "grant_type")
        try:
            caller_id = await self._callers.identify(
                request, fields, takes_token=grant != "client_credentials"
            )
        except NdiError:
            _log.warning("POST /token refused a caller at %s that is not authenticated", caller.address)
            raise
        if grant == "client_credentials":
            token = await self._callers.issue_token(caller_id)
            return json_response({"access_token": token, "token_type": "Bearer", "expires_in": TOKEN_SECONDS})
        if grant != _EXCHANGE:
            error = "unsupported_grant_type" if grant else "invalid_request"
            raise NdiError(f"grant_type must be {_EXCHANGE}", error)
        if not self._id_tokens.can_sign_in:
            raise NdiError(f"token exchange {NEEDS_TREE}", "unsupported_grant_type")
        caller = replace(caller, client_id=caller.client_id or caller_id)
        try:
            return await self._exchange(fields, caller, caller_id)
        except IdTokenError as refusal:
            self._id_tokens.note_refusal(caller, _EVIDENCE, refusal)
            raise NdiError(f"subject_token {refusal}") from None

    async def _exchange(self, fields: dict[str, Any], caller: Caller, caller_id: str) -> Response:
        _check_types(fields)
        subject_token, scopes = (
            text_field(fields, "subject_token"),
            self._granted(text_field(fields, "scope")),
        )
        if not subject_token:
            raise NdiError("subject_token is required")
        token = await self._id_tokens.verify(subject_token, self._settings.audiences)
        # In NDI's JSON form this names the client app, and in OAuth's the caller.
        if text_field(fields, "client_id") not in {"", caller_id, *audiences_of(token.claims)}:
            raise IdTokenError("was not issued to client_id")
        reply = await self._id_tokens.sign_in(token, caller, f"{_EVIDENCE} by {caller_id}", " ".join(scopes))
        if reply.failure is Failure.UNAVAILABLE:
            raise unavailable()
        if reply.tokens is None:
            raise NdiError("subject_token names a user who may not sign in")
        if not set(reply.tokens.scope.split()) <= {_ALWAYS, *self._settings.scopes}:
            _log.error("AM granted more than tokenExchange.scopes allows, so the token is withheld")
            await self._context.web().sessions.end(reply.tokens.access_token, None, caller)
            raise unavailable()
        return json_response(
            {
                "access_token": reply.tokens.access_token,
                "issued_token_type": f"{_TYPE}access_token",
                "token_type": "Bearer",
                "expires_in": reply.tokens.expires_in,
                "scope": reply.tokens.scope,
            }
        )

    def _granted(self, scope: str) -> list[str]:
        """What was asked for, less what is not allowed. Asking for nothing gets the least, not the most."""
        wanted = scope.split()
        allowed = [each for each in wanted if each == _ALWAYS or each in self._settings.scopes]
        if wanted and not allowed:
            raise NdiError("scope holds nothing that may be granted", "invalid_scope")
        return list(dict.fromkeys([_ALWAYS, *allowed]))
