"""Keys and certificates as the settings hold them. No error quotes its input."""

from contextlib import suppress

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import load_pem_private_key

X509_FAULTS = (
    ValueError,
    TypeError,
    InvalidSignature,
    UnsupportedAlgorithm,
    x509.DuplicateExtension,
    x509.ExtensionNotFound,
    x509.InvalidVersion,
    x509.UnsupportedGeneralNameType,
)
"""What reading or verifying somebody else's DER can raise. Parsing is lazy, so any attribute may."""

_HINT = "in PEM form; write ${file:PATH} to read it from a file"


def read_signing_key(pem: str) -> ec.EllipticCurvePrivateKey:
    try:
        key = load_pem_private_key(pem.encode(), None)
    except X509_FAULTS:
        raise ValueError(f"must be a private key without a passphrase, {_HINT}") from None
    if not isinstance(key, ec.EllipticCurvePrivateKey) or not isinstance(key.curve, ec.SECP256R1):
        raise ValueError("must be a P-256 key, since challenges are signed with ES256")
    return key


def read_authorities(pem: str) -> list[x509.Certificate]:
    with suppress(*X509_FAULTS):
        certificates = x509.load_pem_x509_certificates(pem.encode())
        if all(c.extensions.get_extension_for_class(x509.BasicConstraints).value.ca for c in certificates):
            return certificates
    raise ValueError(f"must hold only certificates of authorities, {_HINT}")


def is_weak(digest: hashes.HashAlgorithm | None) -> bool:
    """None stands for EdDSA, which has a hash of its own."""
    return digest is not None and digest.digest_size < hashes.SHA256.digest_size


def is_issued_by(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except X509_FAULTS:
        return False
    return True
