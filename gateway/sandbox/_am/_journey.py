"""A journey's state. As in AM it travels in the authId, so that posting an old one rewinds it."""

import json
import secrets
from dataclasses import dataclass, field
from typing import Any

from cryptography.fernet import Fernet
from joserfc import jws
from joserfc.errors import BadSignatureError, JoseError
from joserfc.jwk import OctKey

from gateway.sandbox._am._names import REALM
from gateway.sandbox._serving import refusal

# Brings the authId to the 2,000 characters or so of a real one.
_STATE_SIZE = 900


@dataclass
class Journey:
    tree: str
    expires: float
    id: str = field(default_factory=lambda: secrets.token_hex(13))
    step: str = ""
    nonce: str = ""
    """New at each step."""
    user_id: str = ""
    device_print: str = ""
    passcode: str = ""
    passcode_expires: float = 0
    wrong: dict[str, int] = field(default_factory=dict)
    """Wrong guesses, by factor."""


class AuthIds:
    def __init__(self) -> None:
        self._signing_key = OctKey.import_key(secrets.token_hex(32))
        self._cipher = Fernet(Fernet.generate_key())

    def write(self, journey: Journey, now: float) -> str:
        state = json.dumps(vars(journey)).ljust(_STATE_SIZE)
        claims = {
            "authIndexValue": journey.tree,
            "otk": journey.id,
            "authIndexType": "service",
            "realm": f"/{REALM}",
            "sessionId": self._cipher.encrypt(state.encode()).decode(),
            "exp": int(journey.expires),
            "iat": int(now),
        }
        return jws.serialize_compact({"typ": "JWT", "alg": "HS256"}, json.dumps(claims), self._signing_key)

    def read(self, auth_id: Any) -> Journey:
        try:
            claims = json.loads(jws.deserialize_compact(str(auth_id), self._signing_key, ["HS256"]).payload)
        except BadSignatureError:
            raise refusal(400, "AuthId JWT Signature not valid") from None
        except (JoseError, ValueError, TypeError):
            raise refusal(400, "Failed to parse JWT, the authId is malformed") from None
        return Journey(**json.loads(self._cipher.decrypt(claims["sessionId"])))
