"""The ASP's ID tokens: verified against its keys, good once, and tied to exactly one account."""

import hmac
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import httpx
from joserfc.jwk import ECKey

from flows import Caller, Entry, Failure, Reply, ServiceError
from forgerock.cache import Cached
from gateway.authenticators._context import VendorContext
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._jws import ALGORITHM, JOSE_FAULTS, Signed, read_signed
from gateway.authenticators.ndi._records import key_for
from gateway.authenticators.ndi._settings import NdiAsp
from gateway.backends.services import json_of

_LEEWAY_SECONDS = 60
_KEYS_SECONDS = 3600
# Anyone can send a token with an unknown key, and must not make the gateway call the ASP each time.
_REFETCH_SECONDS = 10
_MAX_SUBJECT = 255
_URL_SAFE = str.maketrans("+/", "-_", "=")
# As seconds this is the year 5138, and as milliseconds 1973.
_MILLISECONDS_FROM = 10**11

NEEDS_TREE = "needs forgerock.passwordlessTree, which is not set"


class IdTokenError(Exception):
    """The message says what is wrong with the token, and quotes nothing from it."""


@dataclass(frozen=True)
class _Published:
    keys: list[tuple[object, ECKey]]
    fetched_at: float

    def has_signed(self, token: Signed) -> bool:
        wanted = token.header.get("kid")
        return any(
            token.is_signed_by(key) for kid, key in self.keys if None in (wanted, kid) or kid == wanted
        )


def _signing_key(jwk: Any) -> tuple[object, ECKey] | None:
    if not isinstance(jwk, dict) or jwk.get("use", "sig") != "sig":
        return None
    try:
        # NDI's own sample has its key in standard, padded base64.
        point = {name: jwk[name].translate(_URL_SAFE) for name in ("x", "y")}
        return jwk.get("kid"), ECKey.import_key({"kty": jwk["kty"], "crv": jwk["crv"], **point})
    except (AttributeError, *JOSE_FAULTS):
        return None


def _is_time(value: object, earliest: float, latest: float) -> bool:
    if not isinstance(value, int | float):
        return False
    # NDI's samples are in milliseconds. Read as seconds, such a token would never expire.
    return earliest <= (value / 1000 if value >= _MILLISECONDS_FROM else value) <= latest


class IdTokens:
    def __init__(
        self, settings: NdiAsp, uuid_attribute: str, client: NdiClient, context: VendorContext
    ) -> None:
        self._settings = settings
        self._uuid_attribute = uuid_attribute
        self._client = client
        self._context = context
        self._transport = client.service("asp")
        self._published = Cached(self._fetch_keys, context.clock, _KEYS_SECONDS)

    @property
    def can_sign_in(self) -> bool:
        return self._context.am.settings.passwordless_tree is not None

    async def probe(self) -> None:
        await self._fetch_keys()
        if not self.can_sign_in:
            raise ServiceError(f"signing in by NDI {NEEDS_TREE}")

    async def verify(self, text: str, audiences: Collection[str], nonce: str | None = None) -> Signed:
        token = read_signed(text)
        if token is None or token.header.get("alg") != ALGORITHM:
            raise IdTokenError(f"is not a JWT signed with {ALGORITHM}")
        published = await self._published.get()
        if not published.has_signed(token):
            if self._context.clock() >= published.fetched_at + _REFETCH_SECONDS:
                published = await self._published.replace(published)  # The ASP may have a new key.
            if not published.has_signed(token):
                raise IdTokenError("is not signed by the ASP")
        if wrong := self._wrong_claims(token.claims, audiences, nonce):
            raise IdTokenError(f"has a wrong or missing {', '.join(wrong)}")
        return token

    async def sign_in(self, token: Signed, caller: Caller, evidence: str, scope: str | None = None) -> Reply:
        """Spend a verified token on its user's sign-in."""
        context = self._context
        account = await context.am.accounts.find_by(self._uuid_attribute, token.claims["sub"])
        if account is None:
            raise IdTokenError("names a user who does not have exactly one account here")
        # By payload: anyone can turn an ECDSA signature into a second valid one.
        key = key_for("spent", token.compact.payload)
        seconds = self._settings.max_token_age_seconds + 3 * _LEEWAY_SECONDS
        if not await context.store.add(Entry(key, b"1", seconds)):
            raise IdTokenError("has been used already")
        flow = context.web().flow
        reply = await flow.sign_in_passwordless(
            account.username, "ndi", caller, evidence, delegated_scope=scope
        )
        if reply.failure is Failure.UNAVAILABLE:
            await context.store.delete(key)  # Nothing was handed out, so the user need not approve again.
        return reply

    def note_refusal(self, caller: Caller, evidence: str, error: IdTokenError) -> None:
        self._context.audit(
            "attempt",
            factor="passwordless",
            provider="ndi",
            outcome="failed",
            evidence=f"{evidence}: the ID token {error}",
            address=caller.address_text,
            client=caller.client_id,
        )

    def _wrong_claims(
        self, claims: dict[str, Any], audiences: Collection[str], nonce: str | None
    ) -> list[str]:
        now, subject, named = self._context.clock(), claims.get("sub"), audiences_of(claims)
        soon, forever = now + _LEEWAY_SECONDS, float("inf")
        checks = {
            "iss": claims.get("iss") == self._settings.issuer,
            "sub": isinstance(subject, str) and 0 < len(subject) <= _MAX_SUBJECT,
            "aud": any(audience in audiences for audience in named),
            "azp": "azp" not in claims or (isinstance(claims["azp"], str) and claims["azp"] in audiences),
            "exp": _is_time(claims.get("exp"), now - _LEEWAY_SECONDS, forever),
            "iat": _is_time(claims.get("iat"), now - self._settings.max_token_age_seconds, soon),
            "nbf": _is_time(claims.get("nbf", 0), 0, soon),
            "nonce": nonce is None or hmac.compare_digest(str(claims.get("nonce")).encode(), nonce.encode()),
        }
        return [name for name, is_right in checks.items() if not is_right]

    async def _fetch_keys(self) -> _Published:
        url = self._settings.keys_url or f"{self._settings.base_url}/asp/certs"
        body = json_of(
            await self._client.call(self._transport, httpx.Request("GET", url)), "the ASP's key set"
        )
        listed = body.get("keys") if isinstance(body, dict) else body
        keys = list(filter(None, map(_signing_key, listed if isinstance(listed, list) else [])))
        if not keys:
            raise ServiceError("the ASP publishes no elliptic-curve signing key")
        return _Published(keys, self._context.clock())


def audiences_of(claims: dict[str, Any]) -> list[str]:
    named = claims.get("aud")
    return [each for each in (named if isinstance(named, list) else [named]) if isinstance(each, str)]
