"""Verifying ID tokens and logout tokens against the keys that AM publishes."""

import hmac
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import httpx
import orjson
from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import ECKey, RSAKey

from forgerock._errors import UnexpectedReplyError
from forgerock._settings import ForgeRockSettings
from forgerock.cache import Cached
from forgerock.wire import expect_json, send

_LEEWAY_SECONDS = 60
# AM follows a draft in which a logout token has no `exp`, up to version 7.5 at least.
_LOGOUT_TOKEN_SECONDS = 300
_LOGOUT_EVENT = "http://schemas.openid.net/event/backchannel-logout"
# Anyone can send a logout token, and each bad one must not cost AM two calls.
_REFETCH_SECONDS = 5
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]


class _Registry(jws.JWSRegistry):
    max_header_length = 8192  # A header may carry a certificate chain.


_REGISTRY = _Registry(algorithms=_ALGORITHMS, strict_check_header=False)


@dataclass(frozen=True)
class LogoutToken:
    """AM's verified word that a session has ended. It has a `sid`, a `sub` or both."""

    id: str
    sid: str | None
    sub: str | None
    cause: str | None
    good_until: float
    """When it would no longer be accepted."""


@dataclass(frozen=True)
class _Key:
    kid: object
    algorithm: object
    key: RSAKey | ECKey


@dataclass(frozen=True)
class _Published:
    issuer: str
    keys: list[_Key]
    discovery: dict[str, Any]

    def has_signed(self, token: jws.CompactSignature) -> bool:
        header = token.headers()
        # AM lists one kid several times, once for each algorithm, so the first match will not do.
        for key in self.keys:
            if header.get("kid") in (None, key.kid) and key.algorithm in (None, header["alg"]):
                try:
                    if jws.validate_compact(token, key.key, registry=_REGISTRY):
                        return True
                except (JoseError, TypeError, ValueError):  # An odd `crit` is a TypeError.
                    continue
        return False


def _signing_key(jwk: Any) -> _Key | None:
    if not isinstance(jwk, dict) or jwk.get("use", "sig") != "sig":
        return None
    public = {name: jwk[name] for name in ("kty", "n", "e", "crv", "x", "y") if name in jwk}
    try:
        key = RSAKey.import_key(public) if jwk.get("kty") == "RSA" else ECKey.import_key(public)
    except (JoseError, KeyError, TypeError, ValueError):
        return None
    return _Key(jwk.get("kid"), jwk.get("alg"), key)


def _parse(text: str) -> tuple[jws.CompactSignature, Any] | None:
    """The token and its payload, neither of them verified."""
    try:
        token = jws.extract_compact(text.encode(), registry=_REGISTRY)
        return (token, orjson.loads(token.payload)) if isinstance(token.headers(), dict) else None
    except (JoseError, RecursionError, TypeError, ValueError):
        return None


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value)


def _failed(checks: dict[str, bool]) -> list[str]:
    return [name for name, is_right in checks.items() if not is_right]


class IdTokens:
    def __init__(
        self, settings: ForgeRockSettings, transport: httpx.AsyncBaseTransport, clock: Callable[[], float]
    ) -> None:
        self._oauth = settings.oauth
        self._settings = settings
        self._transport = transport
        self._clock = clock
        self._published = Cached(self._fetch, clock, 3600)
        self._refetched_at = -math.inf

    async def issuer(self) -> str:
        """The issuer to expect. It is cached with the keys, so this also makes sure that they are at hand."""
        return (await self._published.get()).issuer

    async def discovered(self, *path: str) -> str | None:
        """An address in the discovery document."""
        found: object = (await self._published.get()).discovery
        for name in path:
            found = found.get(name) if isinstance(found, dict) else None
        return found if isinstance(found, str) and found.startswith(("https://", "http://")) else None

    async def verify(self, id_token: str, nonce: str | None) -> dict[str, Any]:
        """The token's claims. `nonce` is None only for a token that came from a refresh."""
        if (parsed := _parse(id_token)) is None:
            raise UnexpectedReplyError("ID token: not a signed JWT (encrypted ones are not supported)")
        token, claims = parsed
        published = await self._published.get()
        if not published.has_signed(token):
            published = await self._published.replace(published)  # AM may have rotated its keys.
            if not published.has_signed(token):
                raise UnexpectedReplyError("ID token: not signed by any RSA or EC key that AM publishes")
        if not isinstance(claims, dict):
            raise UnexpectedReplyError("ID token: its payload is not an object")
        checks = self._checks(claims, published.issuer) | {
            "sub": bool(claims.get("sub")),
            "nonce": nonce is None or hmac.compare_digest(str(claims.get("nonce")).encode(), nonce.encode()),
        }
        if wrong := _failed(checks):
            raise UnexpectedReplyError(f"ID token: {self._explain(wrong, claims.get('iat'))}")
        return claims

    async def verify_logout(self, text: str) -> LogoutToken:
        """By section 2.6 of OpenID Connect Back-Channel Logout 1.0. A bad token raises `ValueError`."""
        if (parsed := _parse(text)) is None or not isinstance(parsed[1], dict):
            raise ValueError("logout_token: not a signed JWT (encrypted ones are not supported)")
        token, claims = parsed
        published = await self._published.get()
        is_signed = published.has_signed(token)
        if not is_signed and self._clock() >= self._refetched_at + _REFETCH_SECONDS:
            try:
                published = await self._published.refresh()  # AM may have rotated its keys.
            finally:
                self._refetched_at = self._clock()
            is_signed = published.has_signed(token)
        if not is_signed:
            raise ValueError("logout_token: not signed by any RSA or EC key that AM publishes")
        issued, events, sid, sub = (claims.get(name) for name in ("iat", "events", "sid", "sub"))
        if isinstance(issued, int | float):
            claims.setdefault("exp", issued + _LOGOUT_TOKEN_SECONDS)
        checks = self._checks(claims, published.issuer)
        checks |= {
            "iat": checks["iat"] and "iat" in claims,
            "jti": _is_text(claims.get("jti")),
            "sid or sub": bool(sid or sub) and all(each is None or _is_text(each) for each in (sid, sub)),
            # These two keep an ID token from passing for a logout token.
            "events": isinstance(events, dict) and isinstance(events.get(_LOGOUT_EVENT), dict),
            "nonce": "nonce" not in claims,
        }
        if wrong := _failed(checks):
            raise ValueError(f"logout_token: wrong or missing {', '.join(wrong)}")
        cause = claims["cause"] if _is_text(claims.get("cause")) else None
        return LogoutToken(claims["jti"], sid, sub, cause, claims["exp"] + _LEEWAY_SECONDS)

    def _explain(self, wrong: list[str], issued: object) -> str:
        # The token was made a moment ago, so `iat` is a reading of AM's clock.
        ahead = round(issued - self._clock()) if isinstance(issued, int | float) else 0
        if abs(ahead) < _LEEWAY_SECONDS or not set(wrong) <= {"exp", "iat", "nbf"}:
            return f"wrong or missing {', '.join(wrong)}"
        return (
            f"the clocks differ: AM's is {abs(ahead)} seconds {'ahead of' if ahead > 0 else 'behind'} this "
            f"machine's, and only {_LEEWAY_SECONDS} are allowed"
        )

    def _checks(self, claims: dict[str, Any], issuer: str) -> dict[str, bool]:
        """Whether each claim that both kinds of token share is right."""
        now, client_id, audience = self._clock(), self._oauth.client_id, claims.get("aud")
        expiry, issued, start = claims.get("exp"), claims.get("iat", 0), claims.get("nbf", 0)
        return {
            "iss": claims.get("iss") == issuer,
            "aud": client_id in (audience if isinstance(audience, list) else [audience]),
            "azp": claims.get("azp", client_id) == client_id,
            "exp": isinstance(expiry, int | float) and now < expiry + _LEEWAY_SECONDS,
            "iat": isinstance(issued, int | float) and issued <= now + _LEEWAY_SECONDS,
            "nbf": isinstance(start, int | float) and start <= now + _LEEWAY_SECONDS,
        }

    async def _fetch(self) -> _Published:
        discovery = await self._get(self._settings.discovery_url, "discovery")
        issuer, keys_url = discovery.get("issuer"), discovery.get("jwks_uri")
        if not (isinstance(issuer, str) and isinstance(keys_url, str) and keys_url.startswith("http")):
            raise UnexpectedReplyError("discovery: no issuer or no jwks_uri")
        # The issuer may name an internal host, so a path below it is fetched where we know AM to be.
        if keys_url == f"{issuer}/connect/jwk_uri":
            keys_url = self._settings.beside_token_url("connect/jwk_uri")
        listed = (await self._get(keys_url, "keys")).get("keys")
        keys = list(filter(None, map(_signing_key, listed if isinstance(listed, list) else [])))
        if not keys:
            raise UnexpectedReplyError("keys: AM publishes no RSA or EC signing key")
        return _Published(self._oauth.issuer or issuer, keys, discovery)

    async def _get(self, url: str, what: str) -> dict[str, Any]:
        return expect_json(await send(self._transport, httpx.Request("GET", url), what), what)
