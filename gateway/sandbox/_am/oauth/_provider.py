"""AM as an OAuth 2.0 and OpenID Connect provider, for one confidential client."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from gateway.sandbox._am._names import CLIENT_ID, OAUTH_PATH, REALM, REDIRECT_URI
from gateway.sandbox._am._sessions import Session, Sessions, fingerprint
from gateway.sandbox._am.oauth._client import Client
from gateway.sandbox._am.oauth._errors import error_page, invalid_grant, oauth_error
from gateway.sandbox._am.oauth._tokens import base64url, new_id_token, new_token, public_keys, read_id_token
from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import Expiring
from gateway.sandbox._simulator import Endpoint

_CODE_SECONDS = 120
_REFRESH_SECONDS = 7 * 86400
_SCOPES = ("openid", "profile", "email", "phone", "address")
_INTERNAL_ISSUER = f"https://am.internal.invalid:443/am{OAUTH_PATH}"
_CONSENT_PAGE = "<!DOCTYPE html><html><title>OAuth2 Authorization Server</title>Allow or deny?</html>"


@dataclass
class _Grant:
    session: Session
    scope: str
    nonce: str | None
    challenge: str | None
    is_exchanged: bool = False
    is_revoked: bool = False


def _is_refresh(call: Call) -> bool:
    return call.form.get("grant_type") == "refresh_token"


class OAuthProvider:
    def __init__(self, sandbox: SandboxContext, sessions: Sessions) -> None:
        self._variant = sandbox.variant
        self._clock = sandbox.clock
        self.client = Client(sandbox.variant, sandbox.clock)
        self._directory = sandbox.directory
        self._sessions = sessions
        self._codes: Expiring[_Grant] = Expiring(self._clock, _CODE_SECONDS)
        self._access_tokens: Expiring[_Grant] = Expiring(self._clock, self._variant.access_seconds)
        self._refresh_tokens: Expiring[_Grant] = Expiring(self._clock, _REFRESH_SECONDS)

    def endpoints(self) -> list[Endpoint]:
        return [
            Endpoint("GET", f"{OAUTH_PATH}/.well-known/openid-configuration", "discovery", self.discovery),
            Endpoint("GET", f"{OAUTH_PATH}/connect/jwk_uri", "keys", self.keys),
            Endpoint("GET", f"{OAUTH_PATH}/authorize", "authorize", self.authorize),
            Endpoint("POST", f"{OAUTH_PATH}/authorize", "authorize", self.authorize),
            Endpoint("POST", f"{OAUTH_PATH}/access_token", "refresh", self.refresh, _is_refresh),
            Endpoint("POST", f"{OAUTH_PATH}/access_token", "token", self.exchange),
            Endpoint("POST", f"{OAUTH_PATH}/token/revoke", "revoke", self.revoke),
            Endpoint("GET", f"{OAUTH_PATH}/userinfo", "userinfo", self.userinfo),
            Endpoint("POST", f"{OAUTH_PATH}/userinfo", "userinfo", self.userinfo),
            Endpoint("GET", f"{OAUTH_PATH}/connect/endSession", "end_session", self.end_session),
        ]

    def discovery(self, request: Request, call: Call) -> Response:
        url = _am_url(request) + OAUTH_PATH
        return JSONResponse(
            {
                "issuer": self._issuer(request),
                "authorization_endpoint": f"{url}/authorize",
                "token_endpoint": f"{url}/access_token",
                "revocation_endpoint": f"{url}/token/revoke",
                "userinfo_endpoint": f"{url}/userinfo",
                "end_session_endpoint": f"{url}/connect/endSession",
                "jwks_uri": f"{url}/connect/jwk_uri",
                "scopes_supported": _SCOPES,
                "response_types_supported": ["code"],
                "subject_types_supported": ["public"],
                "id_token_signing_alg_values_supported": ["RS256"],
                "code_challenge_methods_supported": ["S256"],
                "token_endpoint_auth_methods_supported": [
                    "client_secret_basic",
                    "client_secret_post",
                    "private_key_jwt",
                ],
            }
        )

    def keys(self, request: Request, call: Call) -> Response:
        return JSONResponse({"keys": public_keys(self._variant)})

    def authorize(self, request: Request, call: Call) -> Response:
        form = {**request.query_params, **call.form}
        if form.get("client_id") != CLIENT_ID:
            return error_page("invalid_client")
        if form.get("redirect_uri") != REDIRECT_URI:
            return error_page("redirect_uri_mismatch")
        token = request.cookies.get(self._variant.sso_cookie, "")
        session = self._sessions.find(token)
        if session is None:
            login = urlencode({"realm": f"/{REALM}", "goto": str(request.url)})
            return RedirectResponse(f"{_am_url(request)}/UI/Login?{login}", 302)
        if call.method == "GET":
            if not self._variant.skips_consent:
                return HTMLResponse(_CONSENT_PAGE)
            form["decision"] = "allow"
        elif form.get("csrf") != token or not self._variant.accepts_token_as_csrf:
            return error_page("bad_request")
        outcome = self._objection(form)
        if outcome is None:
            outcome = {"code": secrets.token_urlsafe(20)}
            grant = _Grant(session, form["scope"], form.get("nonce"), form.get("code_challenge"))
            self._codes.put(outcome["code"], grant)
        state = {"state": form["state"]} if "state" in form else {}
        query = urlencode({**outcome, "iss": self._issuer(request), **state, "client_id": CLIENT_ID})
        return RedirectResponse(f"{REDIRECT_URI}?{query}", 302, {"Cache-Control": "no-store"})

    def _objection(self, form: dict[str, str]) -> dict[str, str] | None:
        scopes = set(form.get("scope", "").split())
        wants_pkce = self._variant.requires_pkce or "code_challenge" in form
        has_pkce = "code_challenge" in form and form.get("code_challenge_method") == "S256"
        for is_wrong, error, description in (
            (
                form.get("response_type") != "code",
                "unsupported_response_type",
                "Response type is not supported",
            ),
            (not scopes or not scopes <= set(_SCOPES), "invalid_scope", "Unknown or missing scope"),
            (wants_pkce and not has_pkce, "invalid_request", "An S256 code_challenge is required"),
            (form.get("decision") != "allow", "access_denied", "The request was not authorized"),
        ):
            if is_wrong:
                return {"error": error, "error_description": description}
        return None

    def exchange(self, request: Request, call: Call) -> Response:
        form = self._client_form(request, call)
        if form.get("grant_type") != "authorization_code":
            raise oauth_error(400, "unsupported_grant_type", "Grant type is not supported")
        grant = self._codes.get(form.get("code", ""))
        if grant is None:
            raise invalid_grant()
        grant.is_revoked, grant.is_exchanged = (
            grant.is_exchanged,
            True,
        )  # a second use revokes the first's tokens
        proof = base64url(hashlib.sha256(form.get("code_verifier", "").encode()).digest())
        if grant.is_revoked or grant.challenge not in {None, proof}:
            raise invalid_grant()
        if form.get("redirect_uri") != REDIRECT_URI:
            raise oauth_error(
                400, "redirect_uri_mismatch", "The redirection URI is not the one that was authorized"
            )
        return self._issue(request, grant, grant.nonce, with_refresh=self._variant.issues_refresh_token)

    def refresh(self, request: Request, call: Call) -> Response:
        key = fingerprint(self._client_form(request, call).get("refresh_token", ""))
        rotates = self._variant.rotates_refresh_token
        grant = self._refresh_tokens.pop(key) if rotates else self._refresh_tokens.get(key)
        if grant is None or grant.is_revoked:
            raise invalid_grant()
        return self._issue(request, grant, None, with_refresh=rotates)

    def revoke(self, request: Request, call: Call) -> Response:
        token = self._client_form(request, call).get("token")
        if token is None:
            raise oauth_error(400, "invalid_request", "Missing parameter, 'token'")
        self._access_tokens.pop(fingerprint(token))
        if grant := self._refresh_tokens.pop(fingerprint(token)):
            grant.is_revoked = True
        return JSONResponse({})

    def userinfo(self, request: Request, call: Call) -> Response:
        scheme, _, token = call.headers.get("authorization", "").partition(" ")
        grant = self._access_tokens.get(fingerprint(token))
        if scheme.lower() != "bearer" or grant is None or grant.is_revoked:
            raise oauth_error(401, "invalid_token", "The access token is expired, revoked or unknown")
        return JSONResponse(self._identity(grant, with_roles=True))

    def end_session(self, request: Request, call: Call) -> Response:
        hint = request.query_params.get("id_token_hint")
        if not hint:
            raise oauth_error(
                400, "bad_request", "The endSession endpoint requires an id_token_hint parameter"
            )
        claims = read_id_token(hint)
        if claims is None:
            raise oauth_error(500, "server_error", "The id_token_hint could not be verified")
        self._sessions.end(claims["sid"])
        return Response(status_code=204)

    def _issuer(self, request: Request) -> str:
        return _INTERNAL_ISSUER if self._variant.internal_issuer else _am_url(request) + OAUTH_PATH

    def _client_form(self, request: Request, call: Call) -> dict[str, str]:
        return self.client.authenticate(call, [f"{_am_url(request)}{OAUTH_PATH}/access_token"])

    def _identity(self, grant: _Grant, *, with_roles: bool) -> dict[str, Any]:
        name = grant.session.user_id
        account = self._directory.find(name)
        claims: dict[str, Any] = {"sub": name, "subname": name}
        if account and self._variant.has_uuids:
            claims["sub"] = str(account.uuid)
        if with_roles and account and account.user.roles and self._variant.roles_claim:
            claims[self._variant.roles_claim] = account.user.roles
        return claims

    def _issue(self, request: Request, grant: _Grant, nonce: str | None, *, with_refresh: bool) -> Response:
        variant, now = self._variant, int(self._clock()) + self._variant.clock_ahead_seconds
        echoed = {"nonce": nonce} if nonce else {}
        claims = self._identity(grant, with_roles=variant.claims_in_id_token) | {
            "iss": self._issuer(request),
            "aud": CLIENT_ID,
            "realm": f"/{REALM}",
            "auth_time": grant.session.started,
            "iat": now,
            "exp": now + variant.access_seconds,
        }
        access_token = new_token(
            variant, claims | {"tokenName": "access_token", "scope": grant.scope.split()}
        )
        self._access_tokens.put(fingerprint(access_token), grant)
        body: dict[str, Any] = {"access_token": access_token, "scope": grant.scope, "token_type": "Bearer"}
        if with_refresh:
            lasting = {"tokenName": "refresh_token", "exp": now + _REFRESH_SECONDS}
            body["refresh_token"] = new_token(variant, claims | lasting)
            self._refresh_tokens.put(fingerprint(body["refresh_token"]), grant)
        if "openid" in grant.scope.split():
            own = {"tokenName": "id_token", "azp": CLIENT_ID, "sid": grant.session.id, **echoed}
            body["id_token"] = new_id_token(variant, claims | own, access_token)
        body |= {"expires_in": variant.access_seconds - 1, **echoed}
        return JSONResponse(body, headers={"Cache-Control": "no-store"})


def _am_url(request: Request) -> str:
    """AM's own address as the caller sees it, wherever the sandbox is mounted."""
    return f"{request.url.scheme}://{request.url.netloc}{request.url.path.partition(OAUTH_PATH)[0]}"
