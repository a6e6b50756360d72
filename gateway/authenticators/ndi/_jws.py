"""Compact JWS as NDI uses it: ES256 and nothing else."""

from dataclasses import dataclass
from typing import Any

import orjson
from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import ECKey

ALGORITHM = "ES256"
JOSE_FAULTS = (JoseError, KeyError, TypeError, ValueError, RecursionError)


class _Registry(jws.JWSRegistry):
    max_header_length = 16384  # A header may carry a certificate chain.

    def check_header(self, header: Any) -> None:
        # joserfc's own check refuses an x5c that is a bare string, which NDI's guide allows.
        if "crit" in header or "b64" in header:
            raise ValueError("no extension of JWS is supported")


_REGISTRY = _Registry(algorithms=[ALGORITHM])


@dataclass(frozen=True, repr=False)
class Signed:
    """A JWS that has been read and not yet verified."""

    header: dict[str, Any]
    claims: dict[str, Any]
    compact: jws.CompactSignature

    def is_signed_by(self, key: ECKey) -> bool:
        try:
            return key.curve_name == "P-256" and jws.validate_compact(self.compact, key, registry=_REGISTRY)
        except JOSE_FAULTS:
            return False


def read_signed(text: str) -> Signed | None:
    try:
        compact = jws.extract_compact(text.strip().encode(), registry=_REGISTRY)
        header, claims = compact.headers(), orjson.loads(compact.payload)
    except JOSE_FAULTS:
        return None
    return Signed(header, claims, compact) if isinstance(header, dict) and isinstance(claims, dict) else None


def sign(claims: dict[str, Any], key: ECKey, key_id: str) -> str:
    return jws.serialize_compact({"typ": "JWT", "alg": ALGORITHM, "kid": key_id}, orjson.dumps(claims), key)
