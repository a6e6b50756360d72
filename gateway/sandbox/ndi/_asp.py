"""The ASP: it has the user approve on a phone, and then gives an ID token."""

import asyncio
import secrets
from dataclasses import dataclass
from html import escape
from urllib.parse import urlencode

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from gateway.sandbox._calls import Call
from gateway.sandbox._expiring import Expiring
from gateway.sandbox.ndi._tokens import SoftToken
from gateway.sandbox.ndi._world import CLIENT_ID, PROMPT_SECONDS, World, refusal

ISSUER = "sandbox-asp"
CLIENT_APP = "sandbox-app"
CALLBACK_PATH = "/authenticators/ndi/callback"
_ID_TOKEN_SECONDS = 600
_LOOK_SECONDS = 0.02


@dataclass
class _Attempt:
    token: SoftToken
    is_approved: bool | None = None


def _page(content: str, headers: dict[str, str] | None = None) -> Response:
    start = '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>Simulated NDI</title>'
    return HTMLResponse(f"{start}<h1>Simulated NDI</h1>{content}</html>", headers=headers)


def _form(query: QueryParams, complaint: str) -> Response:
    kept = "".join(
        f'<input type="hidden" name="{escape(name)}" value="{escape(value)}">'
        for name, value in query.items()
        if name != "ndi_id"
    )
    field = '<label>NDI id <input name="ndi_id" required autofocus></label> <button>Log in</button>'
    return _page(f"<p>{complaint}</p><form>{kept}{field}</form>")


class Asp:
    def __init__(self, world: World) -> None:
        self._world = world
        self._sandbox = world.sandbox
        self._attempts: Expiring[_Attempt] = Expiring(world.sandbox.clock, PROMPT_SECONDS)

    def keys(self, request: Request, call: Call) -> Response:
        from gateway.sandbox.ndi import _pki

        return JSONResponse({"keys": [_pki.jwk(ISSUER)]})

    def show_login(self, request: Request, call: Call) -> Response:
        """For a browser: a form, a page that reloads until the phone answers, and the redirect."""
        query = self._checked(request)
        attempt = self._attempt(query)
        if attempt is None:
            return _form(query, "That id has no active soft token." if "ndi_id" in query else "")
        if attempt.is_approved is None:
            return _page("<p>Answer on your phone.</p>", {"Refresh": "1"})
        self._attempts.pop(query["nonce"])
        answer = {"error": "access_denied"}
        if attempt.is_approved:
            answer = {"id_token": self._id_token(attempt.token, CLIENT_ID, query["nonce"])}
        if "state" in query:
            answer["state"] = query["state"]
        return RedirectResponse(f"{query['redirect_uri']}#{urlencode(answer)}", 302)

    async def answer_directly(self, request: Request, call: Call) -> Response:
        """For a server: no reply until the phone has answered."""
        self._world.require_bearer(call)
        query = self._checked(request)
        attempt = self._attempt(query)
        # Looked at in turns, since the tap may come from another thread.
        while attempt and attempt.is_approved is None and self._attempts.get(query["nonce"]):
            if await request.is_disconnected():
                break
            await asyncio.sleep(_LOOK_SECONDS)
        self._attempts.pop(query["nonce"])
        if not (attempt and attempt.is_approved):
            raise refusal(400, "the user was not authenticated")
        return self._reply(attempt.token, CLIENT_ID, query["nonce"])

    def sample_id_token(self, request: Request, call: Call) -> Response:
        """No part of NDI: the ID token that the ASP would hold once a user had logged in to a client app."""
        name = str((call.json or {}).get("user", "")).casefold()
        token = next((each for each in self._world.tokens() if each.user_id.casefold() == name), None)
        if token is None:
            raise refusal(400, "the body needs user, the name of an account with devices.ndi")
        return self._reply(token, CLIENT_APP, secrets.token_hex(16))

    def _checked(self, request: Request) -> QueryParams:
        query = request.query_params
        expected = {
            "response_type": "id_token",
            "client_id": CLIENT_ID,
            "redirect_uri": self._sandbox.gateway_url.rstrip("/") + CALLBACK_PATH,
        }
        wrong = [name for name, value in expected.items() if query.get(name) != value]
        if wrong := wrong + [name for name in ("nonce", "scope") if not query.get(name)]:
            raise refusal(400, f"wrong or missing {', '.join(wrong)}")
        return query

    def _attempt(self, query: QueryParams) -> _Attempt | None:
        if known := self._attempts.get(query["nonce"]):
            return known
        usable = [t for t in self._world.tokens() if (t.status, t.certificate) == ("active", "good")]
        token = next((each for each in usable if each.ndi_id == query.get("ndi_id", "").strip()), None)
        if token is None:
            return None
        attempt = _Attempt(token)

        async def note(approve: bool) -> None:
            attempt.is_approved = approve

        self._attempts.put(query["nonce"], attempt)
        self._world.prompt(token, CLIENT_ID, note)
        return attempt

    def _reply(self, token: SoftToken, audience: str, nonce: str) -> Response:
        id_token = self._id_token(token, audience, nonce)
        return JSONResponse({"id_token": id_token, "token_type": "Bearer", "expires_in": _ID_TOKEN_SECONDS})

    def _id_token(self, token: SoftToken, audience: str, nonce: str) -> str:
        from gateway.sandbox.ndi import _pki

        now = int(self._sandbox.clock())
        claims = {"iss": ISSUER, "aud": audience, "sub": token.uuid, "nonce": nonce}
        header = {"typ": "JWT", "alg": "ES256", "kid": ISSUER}
        return _pki.sign(header, claims | {"iat": now, "exp": now + _ID_TOKEN_SECONDS}, ISSUER)
