"""An Identity Cloud service account, which trades a signed JWT for an access token in the root realm."""

import json
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._am._sessions import BEARER_SECONDS, Sessions, fingerprint
from gateway.sandbox._am.oauth._assertions import Assertions, sample_key
from gateway.sandbox._am.oauth._errors import oauth_error
from gateway.sandbox._calls import Call
from gateway.sandbox._expiring import Clock
from gateway.sandbox._simulator import Endpoint

_ID = "sandbox-service-account"
_SCOPE = "fr:am:*"


class ServiceAccount:
    def __init__(self, sessions: Sessions, clock: Clock, *, is_in_reach: bool) -> None:
        self._is_in_reach = is_in_reach
        self._sessions = sessions
        self._assertions = Assertions(_ID, clock)

    def endpoints(self) -> list[Endpoint]:
        return [
            Endpoint("POST", "/oauth2/access_token", "admin_login", self._grant),
            Endpoint("POST", "/oauth2/token/revoke", "logout", self._revoke),
        ]

    def gateway_settings(self) -> dict[str, Any]:
        return {"id": _ID, "privateKey": json.dumps(sample_key(_ID).as_dict(private=True))}

    def _grant(self, request: Request, call: Call) -> Response:
        form, url = call.form, request.url
        if form.get("grant_type") != "urn:ietf:params:oauth:grant-type:jwt-bearer":
            raise oauth_error(400, "unsupported_grant_type", "Grant type is not supported")
        port = "" if url.port else ":443" if url.is_secure else ":80"
        audiences = [f"{url.scheme}://{url.netloc}{port}{url.path}"]
        is_proven = self._is_in_reach and self._assertions.accept(form.get("assertion", ""), audiences)
        if form.get("client_id") != "service-account" or not is_proven:
            raise oauth_error(400, "invalid_client", "Client authentication failed")
        if form.get("scope") != _SCOPE:
            raise oauth_error(400, "invalid_scope", "Unknown or missing scope")
        token = self._sessions.open_for_bearer(_ID)
        return JSONResponse(
            {"access_token": token, "scope": _SCOPE, "token_type": "Bearer", "expires_in": BEARER_SECONDS - 1}
        )

    async def _revoke(self, request: Request, call: Call) -> Response:
        await self._sessions.end(fingerprint(call.form.get("token", "")))
        return JSONResponse({})
