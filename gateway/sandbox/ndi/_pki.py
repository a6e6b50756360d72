"""NDI's certificate authority, with its OCSP responder and CRLs.

Each key follows from its name, so that a configuration written for one run of the sandbox fits the next.
Anyone can therefore work them out.
"""

import base64
import hashlib
import json
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.utils import decode_dss_signature
from cryptography.x509 import ocsp
from cryptography.x509.oid import ExtendedKeyUsageOID

ROOT, ISSUER, _RESPONDER = "Sandbox NDI Root", "Sandbox NDI Issuing CA", "Sandbox NDI OCSP"
_START, _END = datetime(2000, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)
_DER, _PEM = serialization.Encoding.DER, serialization.Encoding.PEM
_SIGNS_DATA = x509.KeyUsage(True, *[False] * 8)
_SIGNS_CERTIFICATES = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
_STATUSES = {"revoked": ocsp.OCSPCertStatus.REVOKED, "unknown": ocsp.OCSPCertStatus.UNKNOWN}


@lru_cache(maxsize=256)
def key(name: str) -> ec.EllipticCurvePrivateKey:
    return ec.derive_private_key(int.from_bytes(hashlib.sha256(name.encode()).digest()[:31]), ec.SECP256R1())


def key_pem(name: str) -> str:
    return (
        key(name)
        .private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        .decode()
    )


def _name(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


def issue(
    name: str, issuer: str, serial: int, *extensions: x509.ExtensionType, period: tuple[datetime, datetime]
) -> x509.Certificate:
    builder = x509.CertificateBuilder(_name(issuer), _name(name), key(name).public_key(), serial, *period)
    for extension in extensions:
        builder = builder.add_extension(extension, critical=not isinstance(extension, x509.ExtendedKeyUsage))
    return builder.sign(key(issuer), hashes.SHA256())


@lru_cache(maxsize=8)
def authority(name: str) -> x509.Certificate:
    limits = x509.BasicConstraints(True, None if name == ROOT else 0)
    return issue(name, ROOT, 1 if name == ROOT else 2, limits, _SIGNS_CERTIFICATES, period=(_START, _END))


def authority_pem(name: str) -> str:
    return authority(name).public_bytes(_PEM).decode()


def holder(serial: int) -> str:
    """The name of a soft token's key."""
    return f"Sample token {serial}"


def x5c(serial: int, *, is_expired: bool) -> str:
    period = (_START, _START + timedelta(days=1) if is_expired else _END)
    certificate = issue(holder(serial), ISSUER, serial, _SIGNS_DATA, period=period)
    return base64.b64encode(certificate.public_bytes(_DER)).decode()


def _text(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def sign(header: Mapping[str, Any], claims: Mapping[str, Any], signer: str) -> str:
    """A compact JWS, by ES256 whatever the header says."""
    signed = ".".join(_text(json.dumps(part).encode()) for part in (header, claims))
    r, s = decode_dss_signature(key(signer).sign(signed.encode(), ec.ECDSA(hashes.SHA256())))
    return f"{signed}.{_text(r.to_bytes(32) + s.to_bytes(32))}"


def jwk(name: str) -> dict[str, str]:
    point = key(name).public_key().public_numbers()
    x, y = _text(point.x.to_bytes(32)), _text(point.y.to_bytes(32))
    return {"kty": "EC", "crv": "P-256", "use": "sig", "kid": name, "x": x, "y": y}


def crl(issuer: str, revoked: Iterable[int], now: float) -> bytes:
    moment = datetime.fromtimestamp(now, UTC)
    entries = [x509.RevokedCertificateBuilder(serial, _START).build() for serial in revoked]
    builder = x509.CertificateRevocationListBuilder(
        _name(issuer), moment, moment + timedelta(days=1), [], entries
    )
    return builder.sign(key(issuer), hashes.SHA256()).public_bytes(_DER)


def ocsp_response(body: bytes, statuses: Mapping[int, str], now: float) -> bytes:
    """Signed by a delegated responder. A serial number that is not in `statuses` is unknown."""
    refuse = ocsp.OCSPResponseBuilder.build_unsuccessful
    try:
        asked = ocsp.load_der_ocsp_request(body)
    except (ValueError, NotImplementedError):
        return refuse(ocsp.OCSPResponseStatus.MALFORMED_REQUEST).public_bytes(_DER)
    usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.OCSP_SIGNING])
    signer = issue(_RESPONDER, ISSUER, 3, _SIGNS_DATA, usage, period=(_START, _END))
    own = ocsp.OCSPRequestBuilder().add_certificate(signer, authority(ISSUER), asked.hash_algorithm).build()
    if (asked.issuer_name_hash, asked.issuer_key_hash) != (own.issuer_name_hash, own.issuer_key_hash):
        return refuse(ocsp.OCSPResponseStatus.UNAUTHORIZED).public_bytes(_DER)
    status = _STATUSES.get(statuses.get(asked.serial_number, "unknown"), ocsp.OCSPCertStatus.GOOD)
    moment = datetime.fromtimestamp(now, UTC)
    builder = ocsp.OCSPResponseBuilder().add_response_by_hash(
        *(own.issuer_name_hash, own.issuer_key_hash, asked.serial_number, asked.hash_algorithm, status),
        this_update=moment,
        next_update=moment + timedelta(minutes=10),
        revocation_time=_START if status is ocsp.OCSPCertStatus.REVOKED else None,
        revocation_reason=None,
    )
    for extension in asked.extensions:
        builder = builder.add_extension(extension.value, critical=False)
    builder = builder.responder_id(ocsp.OCSPResponderEncoding.HASH, signer).certificates([signer])
    return builder.sign(key(_RESPONDER), hashes.SHA256()).public_bytes(_DER)
