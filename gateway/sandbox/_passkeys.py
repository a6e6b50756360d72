"""A software authenticator: it makes and uses passkeys as a browser and a security key do together."""

import base64
import hashlib
import json
import secrets
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

ES256 = -7
_PRESENT_AND_VERIFIED, _HAS_CREDENTIAL = 0x05, 0x40


def encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def decode(text: str) -> bytes:
    return base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))


@dataclass
class SoftwarePasskey:
    id: str
    relying_party: str | None
    """None for a user's ready-made passkey, which serves whichever domain asks."""
    user_handle: bytes
    key: ec.EllipticCurvePrivateKey
    sign_count: int = 0

    @classmethod
    def new(cls, relying_party: str | None, user_handle: bytes) -> "SoftwarePasskey":
        return cls(
            secrets.token_urlsafe(32), relying_party, user_handle, ec.generate_private_key(ec.SECP256R1())
        )

    @property
    def public_key(self) -> str:
        """As a COSE key."""
        import cbor2

        point = self.key.public_key().public_numbers()
        return encode(
            cbor2.dumps({1: 2, 3: ES256, -1: 1, -2: point.x.to_bytes(32), -3: point.y.to_bytes(32)})
        )

    def attest(self, options: Mapping[str, Any], relying_party: str, origin: str) -> dict[str, Any]:
        """The standard `RegistrationResponseJSON`."""
        import cbor2

        raw_id = decode(self.id)
        data = self._authenticator_data(relying_party, _PRESENT_AND_VERIFIED | _HAS_CREDENTIAL)
        data += bytes(16) + struct.pack(">H", len(raw_id)) + raw_id + decode(self.public_key)
        return self._credential(
            clientDataJSON=_client_data("webauthn.create", options, origin),
            attestationObject=cbor2.dumps({"fmt": "none", "attStmt": {}, "authData": data}),
        )

    def sign(self, options: Mapping[str, Any], relying_party: str, origin: str) -> dict[str, Any]:
        """The standard `AuthenticationResponseJSON`."""
        self.sign_count += 1
        client_data = _client_data("webauthn.get", options, origin)
        data = self._authenticator_data(relying_party, _PRESENT_AND_VERIFIED)
        signature = self.key.sign(data + hashlib.sha256(client_data).digest(), ec.ECDSA(hashes.SHA256()))
        return self._credential(
            clientDataJSON=client_data,
            authenticatorData=data,
            signature=signature,
            userHandle=self.user_handle,
        )

    def _authenticator_data(self, relying_party: str, flags: int) -> bytes:
        return hashlib.sha256(relying_party.encode()).digest() + struct.pack(">BI", flags, self.sign_count)

    def _credential(self, **response: bytes) -> dict[str, Any]:
        return {
            "id": self.id,
            "rawId": self.id,
            "type": "public-key",
            "authenticatorAttachment": "platform",
            "clientExtensionResults": {},
            "response": {name: encode(value) for name, value in response.items()},
        }


def _client_data(kind: str, options: Mapping[str, Any], origin: str) -> bytes:
    fields = {"type": kind, "challenge": options["challenge"], "origin": origin, "crossOrigin": False}
    return json.dumps(fields, separators=(",", ":")).encode()
