"""AM as an OAuth 2.0 and OpenID Connect provider, for the gateway and any other applications."""

import hashlib
import secrets
from dataclasses import dataclass
from functools import partial
from typing import Any
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from gateway.sandbox._am._names import CLIENT_ID, JSON_PATH, OAUTH_PATH, REALM, REDIRECT_URI
from gateway.sandbox._am._sessions import Session, Sessions, fingerprint
from gateway.sandbox._am.oauth import _login_page
from gateway.sandbox._am.oauth._applications import Application, LogoutTokens
from gateway.sandbox._am.oauth._client import Client
from gateway.sandbox._am.oauth._errors import error_page, invalid_grant, oauth_error
from gateway.sandbox._am.oauth._tokens import base64url, new_id_token, new_token, public_keys, read_id_token
from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import Expiring
from gateway.sandbox._serving import refusal
from gateway.sandbox._simulator import Endpoint

_CODE_SECONDS = 120
_REFRESH_SECONDS = 7 * 86400
_SCOPES = ("openid", "profile", "email", "phone", "address")
_INTERNAL_ISSUER = f"https://am.internal.invalid:443/am{OAUTH_PATH}"
_CONFIG = f"{JSON_PATH}/realm-config"
_CONSENT_PAGE = "<!DOCTYPE html><html><title>OAuth2 Authorization Server</title>Allow or deny?</html>"


@dataclass
class _Grant:
    session: Session
    client_id: str
    redirect_uri: str
    scope: str
    nonce: str | None
    challenge: str | None
    is_exchanged: bool = False
    is_revoked: bool = False


def _is_refresh(call: Call) -> bool:
    return call.form.get("grant_type") == "refresh_token"


class OAuthProvider:
    def __init__(self, sandbox: SandboxContext, sessions: Sessions) -> None:
        self._sandbox = sandbox
        self.applications: dict[str, Application] = {}
        self.logout_tokens = LogoutTokens(sandbox)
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
            Endpoint("GET", f"{_CONFIG}/services/oauth-oidc", "read_config", self.provider_settings),
            Endpoint("GET", f"{_CONFIG}/agents/OAuth2Client/{{id}}", "read_config", self.client_settings),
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
                "backchannel_logout_supported": True,
                "backchannel_logout_session_supported": True,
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

    def provider_settings(self, request: Request, call: Call) -> Response:
        self._sessions.require_admin(request)
        template = _login_page.template(self._sandbox)
        return JSONResponse(
            {
                "advancedOAuth2Config": {"customLoginUrlTemplate": template} if template else {},
                "advancedOIDCConfig": {"storeOpsTokens": True},
            }
        )

    def client_settings(self, request: Request, call: Call) -> Response:
        self._sessions.require_admin(request)
        if request.path_params["id"] != CLIENT_ID:
            raise refusal(404, "Not Found")
        uri = {"value": f"{self._sandbox.gateway_url.rstrip('/')}/logout/backchannel"}
        section = {
            "backchannel_logout_uri": {"inherited": False, **(uri if self._variant.sso else {})},
            "backchannel_logout_session_required": {
                "inherited": False,
                "value": self._variant.logout_token_sid,
            },
        }
        return JSONResponse({"_id": CLIENT_ID, "coreOpenIDClientConfig": section})

    def authorize(self, request: Request, call: Call) -> Response:
        form = {**request.query_params, **call.form}
        client_id = form.get("client_id", "")
        application = self.applications.get(client_id)
        if client_id != CLIENT_ID and application is None:
            return error_page("invalid_client")
        redirect_uri = application.redirect_uri if application else REDIRECT_URI
        if form.get("redirect_uri") != redirect_uri:
            return error_page("redirect_uri_mismatch")

        def back(outcome: dict[str, str]) -> Response:
            state = {"state": form["state"]} if "state" in form else {}
            query = urlencode({**outcome, "iss": self._issuer(request), **state, "client_id": client_id})
            mark = "&" if "?" in redirect_uri else "?"
            return RedirectResponse(redirect_uri + mark + query, 302, {"Cache-Control": "no-store"})

        token = request.cookies.get(self._variant.sso_cookie, "")
        session = self._sessions.find(token)
        if session is None or not _login_page.is_enough(self._sandbox, session, form):
            if form.get("prompt") == "none":
                return back({"error": "login_required"})
            return RedirectResponse(_login_page.address(self._sandbox, _am_url(request), form), 302)
        if call.method == "GET":
            if not (application or self._variant.skips_consent):
                return HTMLResponse(_CONSENT_PAGE)
            form["decision"] = "allow"
        elif form.get("csrf") != token or not self._variant.accepts_token_as_csrf:
            return error_page("bad_request")
        if objection := self._objection(form):
            return back(objection)
        code, nonce, challenge = secrets.token_urlsafe(20), form.get("nonce"), form.get("code_challenge")
        self._codes.put(code, _Grant(session, client_id, redirect_uri, form["scope"], nonce, challenge))
        return back({"code": code})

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
        client_id, form = self._caller(request, call), call.form
        if form.get("grant_type") != "authorization_code":
            raise oauth_error(400, "unsupported_grant_type", "Grant type is not supported")
        grant = self._codes.get(form.get("code", ""))
        if grant is None or grant.client_id != client_id:
            raise invalid_grant()
        grant.is_revoked, grant.is_exchanged = (
            grant.is_exchanged,
            True,
        )  # a second use revokes the first's tokens
        proof = base64url(hashlib.sha256(form.get("code_verifier", "").encode()).digest())
        if grant.is_revoked or grant.challenge not in {None, proof}:
            raise invalid_grant()
        if form.get("redirect_uri") != grant.redirect_uri:
            raise oauth_error(
                400, "redirect_uri_mismatch", "The redirection URI is not the one that was authorized"
            )
        return self._issue(request, grant, grant.nonce, with_refresh=self._variant.issues_refresh_token)

    def refresh(self, request: Request, call: Call) -> Response:
        client_id, key = self._caller(request, call), fingerprint(call.form.get("refresh_token", ""))
        grant, rotates = self._refresh_tokens.get(key), self._variant.rotates_refresh_token
        if grant is None or grant.is_revoked or grant.client_id != client_id:
            raise invalid_grant()
        if rotates:
            self._refresh_tokens.pop(key)
        return self._issue(request, grant, None, with_refresh=rotates)

    def revoke(self, request: Request, call: Call) -> Response:
        self._caller(request, call)
        token = call.form.get("token")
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

    async def end_session(self, request: Request, call: Call) -> Response:
        hint = request.query_params.get("id_token_hint")
        if not hint:
            raise oauth_error(
                400, "bad_request", "The endSession endpoint requires an id_token_hint parameter"
            )
        claims = read_id_token(hint)
        if claims is None:
            raise oauth_error(500, "server_error", "The id_token_hint could not be verified")
        await self._sessions.end(claims["sid"].partition("/")[0])
        return Response(status_code=204)

    def _issuer(self, request: Request) -> str:
        return _INTERNAL_ISSUER if self._variant.internal_issuer else _am_url(request) + OAUTH_PATH

    def _caller(self, request: Request, call: Call) -> str:
        audiences = [f"{_am_url(request)}{OAUTH_PATH}/access_token"]
        return self.client.authenticate(call, audiences, self.applications)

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
            "aud": grant.client_id,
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
            # One session has another sid for each client. AM's are base64, and need escaping.
            sid = f"{grant.session.id}/{fingerprint(grant.client_id)[:8]}+="
            claims |= {"tokenName": "id_token", "azp": grant.client_id, "sid": sid, **echoed}
            body["id_token"] = new_id_token(variant, claims, access_token)
            application = self.applications.get(grant.client_id)
            if application.logout_uri if application else variant.sso:
                grant.session.on_end[grant.client_id] = partial(self.logout_tokens.send, application, claims)
        body |= {"expires_in": variant.access_seconds - 1, **echoed}
        return JSONResponse(body, headers={"Cache-Control": "no-store"})


def _am_url(request: Request) -> str:
    """AM's own address as the caller sees it, wherever the sandbox is mounted."""
    return f"{request.url.scheme}://{request.url.netloc}{request.url.path.partition(OAUTH_PATH)[0]}"
