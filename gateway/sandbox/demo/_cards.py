"""The demo's second application. It signs in at AM by OpenID Connect, and knows nothing of the gateway."""

import base64
import hashlib
import secrets
from typing import Any
from urllib.parse import parse_qsl, urlencode

import httpx
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from gateway.sandbox import Sandbox
from gateway.sandbox._expiring import Expiring
from gateway.sandbox._serving import read_body
from gateway.sandbox.demo._site import plain_page

_CLIENT_ID = "sample-cards"
_STATE_COOKIE, _SESSION_COOKIE = "cards_state", "cards_session"


class Cards:
    """Served beside the sandbox, which browsers reach at `sandbox_url`."""

    def __init__(self, sandbox: Sandbox, sandbox_url: str, realm: str) -> None:
        self.url = f"{sandbox_url}/cards"
        self._sandbox = sandbox
        self._issuer = f"{sandbox_url}/am/oauth2/realms/root/realms/{realm}"
        self._secret = secrets.token_urlsafe(24)
        self._verifiers: Expiring[str] = Expiring(sandbox.clock, 600, 1000)
        self._users: Expiring[dict[str, Any]] = Expiring(sandbox.clock, 3600, 1000)
        sandbox.am.add_application(
            _CLIENT_ID, self._secret, f"{self.url}/callback", f"{self.url}/backchannel"
        )

    def routes(self) -> list[Route]:
        return [
            Route("/cards", self._home),
            Route("/cards/callback", self._callback),
            Route("/cards/sign-out", self._sign_out),
            Route("/cards/backchannel", self._backchannel, methods=["POST"]),
        ]

    async def _home(self, request: Request) -> Response:
        if (user := self._user(request)) is None:
            return self._to_am()
        text = "This application asked AM who you are, by OpenID Connect. It knows nothing of Stagedoor."
        links = {
            "Open Sample Bank": f"{self._sandbox.gateway_url}/demo/account",
            "Sign out of both, at AM": f"{self.url}/sign-out",
        }
        return self._page(f"Signed in as {user['subname']}", text, links)

    def _to_am(self) -> Response:
        state, verifier = secrets.token_urlsafe(16), secrets.token_urlsafe(32)
        self._verifiers.put(state, verifier)
        query = {
            "client_id": _CLIENT_ID,
            "redirect_uri": f"{self.url}/callback",
            "response_type": "code",
            "scope": "openid",
            "state": state,
            "code_challenge": base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).rstrip(
                b"="
            ),
            "code_challenge_method": "S256",
        }
        response = RedirectResponse(f"{self._issuer}/authorize?{urlencode(query)}", 302)
        response.set_cookie(_STATE_COOKIE, state, path="/cards", httponly=True)
        return response

    async def _callback(self, request: Request) -> Response:
        state = request.query_params.get("state", "")
        verifier = self._verifiers.pop(state) if state == request.cookies.get(_STATE_COOKIE) else None
        grant = {
            "grant_type": "authorization_code",
            "code": request.query_params.get("code", ""),
            "redirect_uri": f"{self.url}/callback",
            "code_verifier": verifier or "",
        }
        async with self._am() as am:
            reply = await am.post("/access_token", data=grant, auth=(_CLIENT_ID, self._secret))
        id_token = reply.json().get("id_token", "") if reply.status_code == 200 else ""
        if (claims := await self._verified(id_token)) is None:
            return self._page("Not signed in", "AM gave no usable answer.", {"Try again": self.url}, 400)
        cookie = secrets.token_urlsafe(24)
        self._users.put(cookie, claims | {"cookie": cookie, "id_token": id_token})
        response = RedirectResponse(self.url, 303)
        response.set_cookie(_SESSION_COOKIE, cookie, path="/cards", httponly=True)
        return response

    async def _sign_out(self, request: Request) -> Response:
        if user := self._users.pop(request.cookies.get(_SESSION_COOKIE, "")):
            async with self._am() as am:
                await am.get("/connect/endSession", params={"id_token_hint": user["id_token"]})
        text = "AM has ended its session, and sent a logout token to this application and to Stagedoor."
        links = {
            "Open Sample Cards": self.url,
            "Open Sample Bank": f"{self._sandbox.gateway_url}/demo/account",
        }
        return self._page("Signed out", text, links)

    async def _backchannel(self, request: Request) -> Response:
        form = dict(parse_qsl((await read_body(request) or b"").decode("latin-1")))
        claims = await self._verified(form.get("logout_token", ""))
        if claims is None or "events" not in claims:
            return Response(status_code=400)
        for user in self._users.values():
            if user["sid"] == claims["sid"]:
                self._users.pop(user["cookie"])
        return Response()

    async def _verified(self, token: str) -> dict[str, Any] | None:
        async with self._am() as am:
            keys = (await am.get("/connect/jwk_uri")).json()["keys"]
        try:
            signers = KeySet.import_key_set({"keys": [key for key in keys if key["alg"] == "RS256"]})
            claims = jwt.decode(token, signers, ["RS256"]).claims
            jwt.JWTClaimsRegistry(
                int(self._sandbox.clock()),
                iss={"essential": True, "value": self._issuer},
                aud={"essential": True, "value": _CLIENT_ID},
            ).validate(claims)
        except (JoseError, ValueError):
            return None
        return claims

    def _user(self, request: Request) -> dict[str, Any] | None:
        return self._users.get(request.cookies.get(_SESSION_COOKIE, ""))

    def _am(self) -> httpx.AsyncClient:
        return httpx.AsyncClient(transport=httpx.ASGITransport(self._sandbox.app), base_url=self._issuer)

    def _page(self, title: str, text: str, links: dict[str, str], status: int = 200) -> Response:
        return plain_page(self._sandbox.gateway_url, "Sample Cards", title, text, links, status)
