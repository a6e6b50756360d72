"""AM as an OAuth 2.0 and OpenID Connect provider, for one confidential client."""

import base64
import hashlib
import secrets
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from gateway.sandbox._am._names import CLIENT_ID, CLIENT_SECRET, OAUTH_PATH, REALM, REDIRECT_URI
from gateway.sandbox._am._sessions import Session, Sessions, fingerprint
from gateway.sandbox._am._tokens import base64url, new_id_token, new_token, public_keys, read_id_token
from gateway.sandbox._calls import Call
from gateway.sandbox._expiring import Expiring
from gateway.sandbox._simulator import RefusalError

if TYPE_CHECKING:
    from gateway.sandbox._sandbox import Sandbox

_CODE_SECONDS = 120
_REFRESH_SECONDS = 7 * 86400
_SCOPES = ("openid", "profile", "email", "phone", "address")
_INTERNAL_ISSUER = f"https://am.internal.invalid:443/am{OAUTH_PATH}"
_BASIC = base64.b64encode(f"{CLIENT_ID}:{CLIENT_SECRET}".encode()).decode()


@dataclass
class _Grant:
    session: Session
    scope: str
    nonce: str | None
    challenge: str | None
    is_exchanged: bool = False
    is_revoked: bool = False


def is_refresh(call: Call) -> bool:
    return call.form.get("grant_type") == "refresh_token"


class OAuthProvider:
    def __init__(self, sandbox: "Sandbox", sessions: Sessions) -> None:
        self._variant = sandbox.variant
        self._clock = sandbox.clock
        self._directory = sandbox.directory
        self._sessions = sessions
        self._codes: Expiring[_Grant] = Expiring(self._clock, _CODE_SECONDS)
        self._access_tokens: Expiring[_Grant] = Expiring(self._clock, self._variant.access_seconds)
        self._refresh_tokens: Expiring[_Grant] = Expiring(self._clock, _REFRESH_SECONDS)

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
                "token_endpoint_auth_methods_supported": ["client_secret_basic", "client_secret_post"],
            }
        )

    def keys(self, request: Request, call: Call) -> Response:
        return JSONResponse({"keys": public_keys(self._variant)})

    def authorize(self, request: Request, call: Call) -> Response:
        form = {**request.query_params, **call.form}
        if form.get("client_id") != CLIENT_ID:
            return _error_page("invalid_client")
        if form.get("redirect_uri") != REDIRECT_URI:
            return _error_page("redirect_uri_mismatch")
        token = request.cookies.get(self._variant.sso_cookie, "")
        session = self._sessions.find(token)
        if session is None:
            login = urlencode({"realm": f"/{REALM}", "goto": str(request.url)})
            return RedirectResponse(f"{_am_url(request)}/UI/Login?{login}", 302)
        if form.get("csrf") != token:
            return _error_page("bad_request")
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
        form = self._client_form(call)
        if form.get("grant_type") != "authorization_code":
            raise _error(400, "unsupported_grant_type", "Grant type is not supported")
        grant = self._codes.get(form.get("code", ""))
        if grant is None:
            raise _invalid_grant()
        grant.is_revoked, grant.is_exchanged = (
            grant.is_exchanged,
            True,
        )  # a second use revokes the first's tokens
        proof = base64url(hashlib.sha256(form.get("code_verifier", "").encode()).digest())
        if grant.is_revoked or grant.challenge not in {None, proof}:
            raise _invalid_grant()
        if form.get("redirect_uri") != REDIRECT_URI:
            raise _error(
                400, "redirect_uri_mismatch", "The redirection URI is not the one that was authorized"
            )
        return self._issue(request, grant, grant.nonce, with_refresh=self._variant.issues_refresh_token)

    def refresh(self, request: Request, call: Call) -> Response:
        key = fingerprint(self._client_form(call).get("refresh_token", ""))
        rotates = self._variant.rotates_refresh_token
        grant = self._refresh_tokens.pop(key) if rotates else self._refresh_tokens.get(key)
        if grant is None or grant.is_revoked:
            raise _invalid_grant()
        return self._issue(request, grant, None, with_refresh=rotates)

    def revoke(self, request: Request, call: Call) -> Response:
        token = self._client_form(call).get("token")
        if token is None:
            raise _error(400, "invalid_request", "Missing parameter, 'token'")
        self._access_tokens.pop(fingerprint(token))
        if grant := self._refresh_tokens.pop(fingerprint(token)):
            grant.is_revoked = True
        return JSONResponse({})

    def userinfo(self, request: Request, call: Call) -> Response:
        scheme, _, token = call.headers.get("authorization", "").partition(" ")
        grant = self._access_tokens.get(fingerprint(token))
        if scheme.lower() != "bearer" or grant is None or grant.is_revoked:
            raise _error(401, "invalid_token", "The access token is expired, revoked or unknown")
        return JSONResponse(self._identity(grant))

    def end_session(self, request: Request, call: Call) -> Response:
        hint = request.query_params.get("id_token_hint")
        if not hint:
            raise _error(400, "bad_request", "The endSession endpoint requires an id_token_hint parameter")
        claims = read_id_token(hint)
        if claims is None:
            raise _error(500, "server_error", "The id_token_hint could not be verified")
        self._sessions.end(claims["sid"])
        return Response(status_code=204)

    def _issuer(self, request: Request) -> str:
        return _INTERNAL_ISSUER if self._variant.internal_issuer else _am_url(request) + OAUTH_PATH

    def _client_form(self, call: Call) -> dict[str, str]:
        """The form, once the client has authenticated in the one way that its profile allows."""
        form, header = call.form, call.headers.get("authorization")
        if header and "client_secret" in form:
            raise _error(
                400, "invalid_request", "Client authentication failed: more than one method was used"
            )
        status = 401 if header else 400
        is_posted = (form.get("client_id"), form.get("client_secret")) == (CLIENT_ID, CLIENT_SECRET)
        if header != f"Basic {_BASIC}" and not is_posted:
            raise _error(status, "invalid_client", "Client authentication failed")
        if is_posted != (self._variant.client_auth == "post"):
            raise _error(
                status, "invalid_client", "Invalid authentication method for accessing this endpoint."
            )
        return form

    def _identity(self, grant: _Grant) -> dict[str, Any]:
        name = grant.session.user_id
        account = self._directory.find(name)
        claims: dict[str, Any] = {"sub": name, "subname": name}
        if account and self._variant.uuid_ids:
            claims["sub"] = str(account.uuid)
        if account and account.user.roles and self._variant.roles_claim:
            claims[self._variant.roles_claim] = account.user.roles
        return claims

    def _issue(self, request: Request, grant: _Grant, nonce: str | None, *, with_refresh: bool) -> Response:
        variant, now = self._variant, int(self._clock())
        echoed = {"nonce": nonce} if nonce else {}
        claims = self._identity(grant) | {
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


def _error(status: int, error: str, description: str) -> RefusalError:
    return RefusalError(JSONResponse({"error_description": description, "error": error}, status))


def _invalid_grant() -> RefusalError:
    return _error(400, "invalid_grant", "grant is invalid")


def _error_page(error: str) -> Response:
    script = f'<script>pageData = {{error: {{message: "{error}"}}}}</script>'
    return HTMLResponse(f"<!DOCTYPE html><html><title>OAuth2 Error</title><body>{script}</body></html>", 400)
