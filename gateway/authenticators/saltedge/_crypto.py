"""A phone's key: reading it, checking its signatures and encrypting for it. No I/O.

The apps leave no choice of algorithm. We never decrypt, so the old paddings give no oracle on this side.
"""

import base64
import os
from functools import lru_cache

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.padding import PKCS7
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_pem_public_key

# The upper bounds keep a stranger from choosing how much work each request is.
_KEY_BITS = range(2048, 4096 + 1)
_EXPONENTS = range(65537, 2**32, 2)


@lru_cache(maxsize=1024)
def _load(pem: str) -> RSAPublicKey:
    try:
        key = load_pem_public_key(pem.encode())
    except (ValueError, UnsupportedAlgorithm):
        raise ValueError("must be a public key in PEM") from None
    if not isinstance(key, RSAPublicKey) or key.key_size not in _KEY_BITS:
        raise ValueError("must be an RSA key of 2048 to 4096 bits")
    numbers = key.public_numbers()
    if numbers.e not in _EXPONENTS or numbers.n % 2 == 0:
        raise ValueError("must have an odd modulus and an exponent such as 65537")
    return key


def usable_key(pem: str) -> str:
    """The key in one standard form. Raises `ValueError`."""
    return _load(pem).public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()


def signed_text(method: str, url: str, expires_at: str, body: bytes) -> bytes:
    return f"{method.lower()}|{url}|{expires_at}|".encode() + body


def is_signed(pem: str, text: bytes, signature: str) -> bool:
    try:
        _load(pem).verify(base64.b64decode(signature, validate=True), text, PKCS1v15(), SHA256())
    except (InvalidSignature, ValueError):
        return False
    return True


def aes_cbc(key: bytes, iv: bytes, plaintext: bytes) -> bytes:
    padder, encryptor = PKCS7(128).padder(), Cipher(algorithms.AES256(key), modes.CBC(iv)).encryptor()
    return encryptor.update(padder.update(plaintext) + padder.finalize()) + encryptor.finalize()


def encrypt_for(pem: str, plaintext: bytes) -> dict[str, str]:
    phone, key, iv = _load(pem), os.urandom(32), os.urandom(16)
    parts = {
        "key": phone.encrypt(key, PKCS1v15()),
        "iv": phone.encrypt(iv, PKCS1v15()),
        "data": aes_cbc(key, iv, plaintext),
    }
    return {"algorithm": "AES-256-CBC"} | {
        name: base64.b64encode(part).decode() for name, part in parts.items()
    }
