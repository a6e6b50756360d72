"""Makes the tokens, and publishes the key that signs them."""

import base64
import hashlib
import json
import secrets
import threading
from functools import cache
from typing import Any

from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import OctKey, RSAKey

from gateway.sandbox._variant import Variant

# Enough for a token to need two cookies.
_OVERSIZE = 3300
_KEY_LOCK = threading.Lock()


@cache
def _generate_key() -> RSAKey:
    return RSAKey.generate_key(2048)


def _signing_key() -> RSAKey:
    # Sandboxes in different threads must not each see a key of their own for a moment.
    with _KEY_LOCK:
        return _generate_key()


@cache
def _kid() -> str:
    # AM's ids are plain base64, with characters that need escaping in a URL.
    return f"sb/{_signing_key().thumbprint()[:24]}="


def base64url(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def public_keys(variant: Variant) -> list[dict[str, Any]]:
    key = {**_signing_key().as_dict(private=False), "kid": _kid(), "use": "sig"}
    algorithms = ("PS256", "RS512", "RS256", "PS384") if variant.shared_kid else ("RS256",)
    return [key | {"alg": algorithm} for algorithm in algorithms]


def new_token(variant: Variant, claims: dict[str, Any]) -> str:
    """An access or refresh token. The claims show only where tokens are JWTs."""
    if variant.tokens == "opaque":
        return secrets.token_urlsafe(20)
    payload = json.dumps(claims | {"jti": secrets.token_urlsafe(20)} | _padding(variant))
    # Nobody verifies these, so the key need not be kept: the sandbox looks tokens up.
    return jws.serialize_compact({"typ": "JWT", "alg": "HS256"}, payload, OctKey.generate_key(256))


def new_id_token(variant: Variant, claims: dict[str, Any], access_token: str) -> str:
    at_hash = base64url(hashlib.sha256(access_token.encode()).digest()[:16])
    return sign(claims | {"at_hash": at_hash} | _padding(variant))


def sign(claims: dict[str, Any]) -> str:
    header = {"typ": "JWT", "kid": _kid(), "alg": "RS256"}
    return jws.serialize_compact(header, json.dumps(claims), _signing_key())


def read_id_token(token: str) -> dict[str, Any] | None:
    try:
        return dict(json.loads(jws.deserialize_compact(token, _signing_key(), ["RS256"]).payload))
    except (JoseError, ValueError, TypeError):
        return None


def _padding(variant: Variant) -> dict[str, str]:
    return {"entitlements": "x" * _OVERSIZE} if variant.tokens == "oversized" else {}
