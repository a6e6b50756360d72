"""The authId: a signed JWT that carries a journey's progress, encrypted."""

import json
import secrets
from typing import Any

from cryptography.fernet import Fernet
from joserfc import jws
from joserfc.errors import BadSignatureError, JoseError
from joserfc.jwk import OctKey

from gateway.sandbox._am._names import REALM
from gateway.sandbox._serving import refusal
from gateway.sandbox.journeys import Progress

# Brings the authId to the 2,000 characters or so of a real one.
_STATE_SIZE = 900


class AuthIds:
    def __init__(self) -> None:
        self._signing_key = OctKey.import_key(secrets.token_hex(32))
        self._cipher = Fernet(Fernet.generate_key())

    def write(self, progress: Progress, now: float) -> str:
        state = progress.to_json().ljust(_STATE_SIZE)
        claims = {
            "authIndexValue": progress.journey,
            "otk": progress.id,
            "authIndexType": "service",
            "realm": f"/{REALM}",
            "sessionId": self._cipher.encrypt(state.encode()).decode(),
            "exp": int(progress.expires),
            "iat": int(now),
        }
        return jws.serialize_compact({"typ": "JWT", "alg": "HS256"}, json.dumps(claims), self._signing_key)

    def read(self, auth_id: Any) -> Progress:
        try:
            claims = json.loads(jws.deserialize_compact(str(auth_id), self._signing_key, ["HS256"]).payload)
        except BadSignatureError:
            raise refusal(400, "AuthId JWT Signature not valid") from None
        except (JoseError, ValueError, TypeError):
            raise refusal(400, "Failed to parse JWT, the authId is malformed") from None
        return Progress.from_json(self._cipher.decrypt(claims["sessionId"]))
