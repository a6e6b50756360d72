"""JWTs by which the gateway proves that it holds a private key (RFC 7523)."""

import json
import secrets
from contextlib import suppress
from functools import lru_cache
from typing import Any

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import ECKey, RSAKey

_LIFETIME_SECONDS = 180
_MIN_RSA_BITS = 2048
_FOR_RSA = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"]
_FOR_CURVES = {"P-256": ["ES256"], "P-384": ["ES384"], "P-521": ["ES512"]}


class Signer:
    """`key_id` and `algorithm` default to what a JWK says of itself. A `ValueError` never quotes the key."""

    def __init__(self, private_key: str, key_id: str | None = None, algorithm: str | None = None) -> None:
        self._key, named_id, named_algorithm = _load(private_key)
        suitable = _FOR_RSA if isinstance(self._key, RSAKey) else _FOR_CURVES[self._key.curve_name]
        self._header = {"typ": "JWT", "alg": algorithm or named_algorithm or suitable[0]}
        if self._header["alg"] not in suitable:
            raise ValueError(f"this key signs only with {', '.join(suitable)}")
        if kid := key_id or named_id:
            self._header["kid"] = kid

    def assertion(self, subject: str, audience: str, now: float) -> str:
        claims = {
            "iss": subject,
            "sub": subject,
            "aud": audience,
            "jti": secrets.token_urlsafe(16),
            "iat": int(now),
            "exp": int(now) + _LIFETIME_SECONDS,
        }
        return jwt.encode(self._header, claims, self._key, [self._header["alg"]])


@lru_cache(maxsize=8)  # Checking an RSA key is slow, and both the settings and the client need it.
def _load(text: str) -> tuple[RSAKey | ECKey, str, str]:
    text = text.strip().removeprefix("\ufeff")
    if "ENCRYPTED" in text and text.startswith("-----"):
        raise ValueError("has a passphrase: remove it with `openssl pkey`")
    key = None
    try:
        jwk: dict[str, Any] = json.loads(text) if text.startswith("{") else {}
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"is not valid JSON, as a JWK must be: see its line {getattr(error, 'lineno', 1)}"
        ) from None
    for kind in (RSAKey, ECKey):
        with suppress(JoseError, AttributeError, KeyError, TypeError, ValueError):
            # A variable that must fit on one line often has its line breaks written as \n.
            key = kind.import_key(jwk or text.replace("\\n", "\n"))
            break
    if key is None or (isinstance(key, ECKey) and key.curve_name not in _FOR_CURVES):
        raise ValueError(
            "must be an RSA or EC private key, as PEM or as a JWK. For a file, write ${file:PATH}"
        )
    if not key.is_private:
        raise ValueError("is a public key, and the private one is needed")
    if jwk.get("use", "sig") != "sig" or "sign" not in jwk.get("key_ops", ["sign"]):
        raise ValueError("is not for signing, as its use or key_ops says")
    if isinstance(key, RSAKey) and key.public_key.key_size < _MIN_RSA_BITS:
        raise ValueError(f"is too weak: an RSA key needs at least {_MIN_RSA_BITS} bits")
    return key, jwk.get("kid", ""), jwk.get("alg", "")
