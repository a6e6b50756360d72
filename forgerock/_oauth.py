"""Turning a login into OAuth 2.0 tokens, and keeping or ending those."""

import base64
import hashlib
import logging
import secrets
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl

import httpx

from forgerock._client_auth import ClientAuth
from forgerock._errors import ForgeRockError, GrantRefusedError, UnavailableError, UnexpectedReplyError
from forgerock._id_tokens import IdTokens, LogoutToken
from forgerock._journeys import Login
from forgerock._refusals import is_dead_token, is_from_am
from forgerock._settings import ForgeRockSettings
from forgerock.wire import (
    FORM,
    Endpoint,
    expect_json,
    fault,
    form_body,
    is_cookie_safe,
    is_page,
    json_object,
    known_cause,
    send,
)

_log = logging.getLogger(__name__)

# A slow AM still rotates the token. To hang up on its reply would sign the user out.
_REFRESH_SECONDS = 30


@dataclass(frozen=True)
class Tokens:
    """What AM issued. After a refresh, `id_token` and `refresh_token` are None unless AM gave new ones."""

    access_token: str = field(repr=False)
    id_token: str | None = field(repr=False)
    refresh_token: str | None = field(repr=False)
    scope: str
    expires_in: int
    claims: dict[str, Any] = field(repr=False)
    """The claims of the verified ID token."""


class OAuth:
    """The realm's OAuth 2.0 provider, as the configured client sees it."""

    def __init__(
        self,
        settings: ForgeRockSettings,
        transport: httpx.AsyncBaseTransport,
        id_tokens: IdTokens,
        client_auth: ClientAuth,
    ) -> None:
        self._client = settings.oauth
        self._transport = transport
        self._id_tokens = id_tokens
        self._client_auth = client_auth
        url = settings.expand(settings.authorize_url) if settings.authorize_url else None
        self._authorization = Endpoint(
            self._client.authorize_method.upper(), url or settings.beside_token_url("authorize"), {}
        )
        # By their names in the discovery document.
        self._endpoints = {
            "token_endpoint": Endpoint("POST", settings.token_url, {}),
            "revocation_endpoint": Endpoint("POST", settings.beside_token_url("token/revoke"), {}),
            "userinfo_endpoint": Endpoint("GET", settings.beside_token_url("userinfo"), {}),
        }

    async def issue(self, login: Login, scope: str | None = None) -> Tokens:
        """Run the code flow with PKCE, for `scope` or else the configured one, and verify the ID token."""
        nonce, verifier = secrets.token_urlsafe(16), secrets.token_urlsafe(32)
        grant = {
            "grant_type": "authorization_code",
            "code": await self._authorize(login, nonce, verifier, scope or self._client.scope),
            "redirect_uri": self._client.redirect_uri,
            "code_verifier": verifier,
        }
        tokens = await self._redeem(grant, nonce)
        if tokens.id_token is None:
            raise UnexpectedReplyError("token: AM gave no ID token; the client needs the openid scope")
        return tokens

    async def refresh(self, refresh_token: str) -> Tokens:
        """Raises `GrantRefusedError` for a token that is expired, revoked or already rotated."""
        await self._id_tokens.issuer()  # A failure to get the keys must come before the old token is spent.
        return await self._redeem({"grant_type": "refresh_token", "refresh_token": refresh_token}, None)

    async def issuer(self) -> str:
        """The issuer that ID tokens must name. Raises unless AM publishes a key to verify them with."""
        return await self._id_tokens.issuer()

    async def read_logout_token(self, token: str) -> LogoutToken:
        """Verify a back-channel logout token. Raises `ValueError`, with the reason, for a bad one."""
        return await self._id_tokens.verify_logout(token)

    async def try_client(self) -> None:
        """Raise unless the token endpoint accepts the client. It is shown a code that is no good."""
        grant = {
            "grant_type": "authorization_code",
            "code": "none",
            "redirect_uri": self._client.redirect_uri,
        }
        with suppress(GrantRefusedError):
            await self._redeem(grant, None)

    async def try_authorize(self, login: Login) -> None:
        """Raise unless AM gives this login a code. Its verifier is thrown away, so nobody can use it."""
        await self._authorize(login, secrets.token_urlsafe(16), secrets.token_urlsafe(32), self._client.scope)

    async def revoke(self, token: str) -> None:
        """Revoke an access token, or a refresh token and its whole grant. A dead token is no error."""
        endpoint = await self._endpoint("revocation_endpoint")
        response = await self._client_auth.post(endpoint, {"token": token}, "revoke", is_repeatable=True)
        if (response.status_code != 200 or is_page(response)) and not _is_refused_grant(response):
            raise fault(response, "revoke")

    async def is_live(self, access_token: str) -> bool:
        """Whether AM still accepts an access token."""
        response = await self._ask_userinfo(access_token)
        if is_dead_token(response):
            return False
        is_signed = response.headers.get("content-type", "").startswith("application/jwt")
        body = json_object(response)
        if response.status_code == 200 and (is_signed or body == {} or "sub" in (body or ())):
            return True
        error = fault(response, "userinfo")
        if isinstance(error, UnexpectedReplyError) and not is_from_am(response):
            raise UnavailableError(f"{error}, but not in its own words")
        raise error

    async def userinfo(self, access_token: str, subject: str | None = None) -> dict[str, Any]:
        """The claims that the token's scopes give. `subject` is the ID token's, which they must share."""
        claims = expect_json(await self._ask_userinfo(access_token), "userinfo")
        if subject is not None and claims.get("sub") != subject:
            raise UnexpectedReplyError("userinfo: its sub is missing, or is another user than the ID token's")
        return claims

    async def _ask_userinfo(self, access_token: str) -> httpx.Response:
        endpoint = await self._endpoint("userinfo_endpoint")
        request = endpoint.request(headers={"Authorization": f"Bearer {access_token}"})
        return await send(self._transport, request, "userinfo")

    async def _endpoint(self, name: str) -> Endpoint:
        # A server may ask for certificates at separate addresses alone (RFC 8705, section 5).
        if self._client.client_auth == "tls":
            alias = await self._id_tokens.discovered("mtls_endpoint_aliases", name)
            if alias and alias.startswith("https://"):
                return Endpoint("GET" if name == "userinfo_endpoint" else "POST", alias, {})
        return self._endpoints[name]

    async def _authorize(self, login: Login, nonce: str, verifier: str, scope: str) -> str:
        state = secrets.token_urlsafe(16)
        challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).rstrip(b"=")
        form = {
            "response_type": "code",
            "client_id": self._client.client_id,
            "redirect_uri": self._client.redirect_uri,
            "scope": scope,
            "state": state,
            "nonce": nonce,
            "code_challenge": challenge.decode(),
            "code_challenge_method": "S256",
        }
        if self._client.authorize_method == "get":
            request = self._authorization.request(cookies=login.cookies, query=form)
        else:
            # Safe to repeat: a code that never reaches us is of no use without the verifier.
            consent = {"decision": "allow", "csrf": login.token}
            request = self._authorization.request(
                form_body(form | consent), login.cookies, headers=FORM, is_repeatable=True
            )
        response = await send(self._transport, request, "authorize")
        if response.status_code == 200 and request.method == "GET":
            raise UnexpectedReplyError(
                "authorize: AM shows its consent page. For authorizeMethod: get, both the provider and the "
                "client must skip consent"
            )
        if not 300 <= response.status_code < 400:
            raise fault(response, "authorize")
        query = dict(parse_qsl(response.headers.get("location", "").partition("#")[0].partition("?")[2]))
        if "error" in query:
            raise UnexpectedReplyError(f"authorize: AM refused{known_cause(query['error'].encode())}")
        if "code" not in query:
            raise UnexpectedReplyError(
                "authorize: AM redirected with no code; it may not accept the SSO cookie"
            )
        if query.get("state") != state:
            raise UnexpectedReplyError("authorize: AM returned another state than was sent")
        return str(query["code"])

    async def _redeem(self, grant: dict[str, str], nonce: str | None) -> Tokens:
        endpoint = await self._endpoint("token_endpoint")
        seconds = _REFRESH_SECONDS if grant["grant_type"] == "refresh_token" else 0
        response = await self._client_auth.post(endpoint, grant, "token", least_seconds=seconds)
        if _is_refused_grant(response):
            raise GrantRefusedError("token: AM answered invalid_grant")
        body = expect_json(response, "token")
        access_token, id_token, refresh_token = (
            body.get(name) or None for name in ("access_token", "id_token", "refresh_token")
        )
        lifetime = str(body.get("expires_in"))
        if access_token is None or not (lifetime.isascii() and lifetime.isdigit() and len(lifetime) < 10):
            raise UnexpectedReplyError("token: AM gave no access_token or no usable expires_in")
        if not all(
            token is None or is_cookie_safe(token) for token in (access_token, id_token, refresh_token)
        ):
            raise UnexpectedReplyError("token: AM gave a token with characters that a cookie cannot hold")
        try:
            claims = await self._id_tokens.verify(id_token, nonce) if id_token else {}
        except ForgeRockError as error:
            is_rotated = refresh_token not in (None, grant.get("refresh_token"))
            if "refresh_token" not in grant or not (is_rotated or isinstance(error, UnavailableError)):
                raise
            # The old refresh token may be spent, so only the ID token goes.
            _log.warning("A refresh gives no ID token, since AM's could not be verified: %s", error)
            id_token, claims = None, {}
        scope = str(body.get("scope") or self._client.scope)
        return Tokens(access_token, id_token, refresh_token, scope, int(lifetime), claims)


def _is_refused_grant(response: httpx.Response) -> bool:
    is_refusal = response.status_code in {400, 401}
    return is_refusal and (json_object(response) or {}).get("error") in ("invalid_grant", "invalid_token")
