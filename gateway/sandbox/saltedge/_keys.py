"""A simulated phone's key store."""

import base64
from functools import cache

from cryptography.hazmat.primitives import hashes, padding, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes


def _decoded(text: str) -> bytes:
    # The apps drop line feeds, and nothing else.
    return base64.b64decode(text.replace("\n", ""), validate=True)


class KeyPair:
    def __init__(self) -> None:
        self._private = rsa.generate_private_key(65537, 2048)
        form = serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
        self.public_pem = self._private.public_key().public_bytes(*form).decode()

    def sign(self, text: bytes) -> str:
        return base64.b64encode(self._private.sign(text, PKCS1v15(), hashes.SHA256())).decode()

    def decrypt(self, item: dict[str, str]) -> bytes:
        key, iv = (self._private.decrypt(_decoded(item[name]), PKCS1v15()) for name in ("key", "iv"))
        decryptor = Cipher(algorithms.AES256(key), modes.CBC(iv)).decryptor()
        padded, unpadder = (
            decryptor.update(_decoded(item["data"])) + decryptor.finalize(),
            padding.PKCS7(128).unpadder(),
        )
        return unpadder.update(padded) + unpadder.finalize()


@cache
def key_pair(number: int) -> KeyPair:
    """Making one is slow, so only the phones of one user differ in their keys."""
    return KeyPair()
