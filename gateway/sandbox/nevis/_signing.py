"""Keys and signatures. An assertion here is an ES256 JWS, where a real authenticator's is TLV."""

import base64
import json
from typing import Any

from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import ECKey

from gateway.sandbox._calls import json_object


def to_base64url(value: object) -> str:
    return base64.urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")


def from_base64url(text: object) -> dict[str, Any]:
    try:
        return json_object(base64.urlsafe_b64decode(f"{text}==")) or {}
    except ValueError:
        return {}


def new_key() -> ECKey:
    return ECKey.generate_key("P-256")


def public_part(key: ECKey) -> str:
    return json.dumps(key.as_dict(private=False))


def sign(claims: dict[str, Any], key: ECKey) -> str:
    return jws.serialize_compact({"alg": "ES256"}, json.dumps(claims), key)


def claims_of(token: str) -> dict[str, Any]:
    """Not verified."""
    return from_base64url(token.partition(".")[2].partition(".")[0])


def is_signed_by(token: str, public_key: object) -> bool:
    try:
        jws.deserialize_compact(token, ECKey.import_key(json.loads(str(public_key))), ["ES256"])
    except (JoseError, ValueError, KeyError, TypeError):
        return False
    return True
