"""Everything that is done with the gateway's secret keys."""

import hmac
import os
from collections.abc import Sequence

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.hmac import HMAC
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from itsdangerous import Signer
from itsdangerous.signer import SigningAlgorithm

_SEAL_FORMAT = b"\x01"
_SALT_BYTES = 24
_NONCE = bytes(12)


def _derive(secret: str, purpose: str) -> bytes:
    return HKDF(SHA256(), 32, salt=None, info=f"stagedoor {purpose}".encode()).derive(secret.encode())


def _keyed(secret: str, purpose: str) -> HMAC:
    return HMAC(_derive(secret, purpose), SHA256())


def _mac(keyed: HMAC, data: bytes) -> bytes:
    mac = keyed.copy()  # Much cheaper than keying a new one.
    mac.update(data)
    return mac.finalize()


class _Signature(SigningAlgorithm):
    def __init__(self, secret: str) -> None:
        self._keyed = _keyed(secret, "sign")

    def get_signature(self, key: bytes, value: bytes) -> bytes:
        return _mac(self._keyed, value)


def _cipher(key: HMAC, salt: bytes) -> AESGCM:
    # A key of its own for each value. With one key and random nonces, a busy gateway would pass
    # GCM's limit of 2^32 messages within days.
    return AESGCM(_mac(key, salt))


class Keyring:
    """The first secret seals and signs; the others still open. Each use has its own derived key."""

    def __init__(self, secrets: Sequence[str]) -> None:
        self.replace(secrets)

    def replace(self, secrets: Sequence[str]) -> None:
        self._seal_keys = [_keyed(secret, "seal") for secret in secrets]
        self._digest_keys = [_keyed(secret, "digest") for secret in secrets]
        self._signers = [
            Signer(b"", key_derivation="none", algorithm=_Signature(secret)) for secret in secrets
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
        return [_mac(key, value)[:16].hex() for key in self._digest_keys]
