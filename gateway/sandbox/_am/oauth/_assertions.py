"""The JWTs by which a client or a service account proves that it holds its key."""

from functools import cache

from cryptography.hazmat.primitives.asymmetric import ec
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import ECKey

from gateway.sandbox._expiring import Clock, Expiring

_MAX_SECONDS = 1800


@cache
def sample_key(owner: str) -> ECKey:
    """No more secret than the sandbox's passwords. It is the same in each run, so printed settings last."""
    private = ec.derive_private_key(int.from_bytes(owner.encode()[:31]), ec.SECP256R1())
    return ECKey.import_key(private, {"kid": f"{owner}-key"})


class Assertions:
    def __init__(self, owner: str, clock: Clock) -> None:
        self._owner = owner
        self._clock = clock
        self._used: Expiring[bool] = Expiring(clock, _MAX_SECONDS)

    def accept(self, assertion: str, audiences: list[str]) -> bool:
        """Whether it is the owner's, meant for this server, current, and shown for the first time."""
        try:
            claims = jwt.decode(assertion, sample_key(self._owner), ["ES256"]).claims
            is_current = 0 < claims["exp"] - self._clock() <= _MAX_SECONDS
            is_owners = claims["iss"] == claims["sub"] == self._owner
            if not (is_current and is_owners and claims["aud"] in audiences) or self._used.get(claims["jti"]):
                return False
        except (JoseError, KeyError, TypeError, ValueError):
            return False
        self._used.put(claims["jti"], True)
        return True
