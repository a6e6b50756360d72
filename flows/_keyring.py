"""Everything that is done with the gateway's secret keys."""

import hmac
import os
from collections.abc import Sequence

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from itsdangerous import Signer

_SEAL_FORMAT = b"\x01"
_SALT_BYTES = 24
_NONCE = bytes(12)


def _derive(secret: str, purpose: str) -> bytes:
    return HKDF(SHA256(), 32, salt=None, info=f"stagedoor {purpose}".encode()).derive(secret.encode())


def _cipher(key: bytes, salt: bytes) -> AESGCM:
    # A key of its own for each value. With one key and random nonces, a busy gateway would pass
    # GCM's limit of 2^32 messages within days.
    return AESGCM(hmac.digest(key, salt, "sha256"))


class Keyring:
    """The first secret seals and signs; the others still open. Each use has its own derived key."""

    def __init__(self, secrets: Sequence[str]) -> None:
        self.replace(secrets)

    def replace(self, secrets: Sequence[str]) -> None:
        self._seal_keys = [_derive(secret, "seal") for secret in secrets]
        self._digest_keys = [_derive(secret, "digest") for secret in secrets]
        self._signers = [
            Signer(_derive(secret, "sign"), key_derivation="none", digest_method="sha256")
            for secret in secrets
        ]
        self.contact_key = _derive(secrets[0], "contact")

    def seal(self, value: bytes, place: str) -> bytes:
        """Encrypt a value so that it opens only for `place`, the store key that it is kept under."""
        salt = os.urandom(_SALT_BYTES)
        return _SEAL_FORMAT + salt + _cipher(self._seal_keys[0], salt).encrypt(_NONCE, value, place.encode())

    def open(self, sealed: bytes | None, place: str) -> bytes | None:
        """None for a value that is absent, altered, moved, or sealed with a key that has been retired."""
        if sealed is None or not sealed.startswith(_SEAL_FORMAT):
            return None
        salt, ciphertext = sealed[1 : 1 + _SALT_BYTES], sealed[1 + _SALT_BYTES :]
        for key in self._seal_keys:
            try:
                return _cipher(key, salt).decrypt(_NONCE, ciphertext, place.encode())
            except InvalidTag:
                continue
        return None

    def sign(self, text: str) -> str:
        return self._signers[0].sign(text).decode()

    def unsign(self, signed: str) -> str | None:
        # Compared as text, since decoding would accept several spellings of one signature.
        given = signed.encode()
        text = given.rpartition(b".")[0]
        is_ours = any(hmac.compare_digest(signer.sign(text), given) for signer in self._signers)
        return text.decode() if is_ours else None

    def digests(self, value: bytes) -> list[str]:
        """A keyed hash under each key, the current one first."""
        return [hmac.digest(key, value, "sha256")[:16].hex() for key in self._digest_keys]
