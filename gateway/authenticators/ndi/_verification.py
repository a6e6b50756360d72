"""The checks on a form factor's signed response. No I/O."""

import base64
import hmac
import re
from dataclasses import dataclass
from datetime import UTC, datetime

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509 import verification
from joserfc.jwk import ECKey

from gateway.authenticators.ndi._directory import text_of
from gateway.authenticators.ndi._jws import ALGORITHM, read_signed
from gateway.authenticators.ndi._pem import X509_FAULTS, read_authorities
from gateway.authenticators.ndi._settings import NdiDeepIntegration

_UNITS_PER_SECOND = {"seconds": [1], "milliseconds": [1000], "either": [1, 1000]}


@dataclass(frozen=True, repr=False)
class Expected:
    """What was sent, and what the directory said of the form factor."""

    client_id: str
    request_type: str
    challenge: str
    certificate_serial: int
    token_serial: str


class ResponseError(Exception):
    """The message lists the checks that failed, and nothing from the response."""


def _may_sign(
    policy: verification.Policy, certificate: x509.Certificate, usage: x509.KeyUsage | None
) -> None:
    if usage is not None and not (usage.digital_signature or usage.content_commitment):
        raise ValueError("not for signing")


def _may_issue(
    policy: verification.Policy, certificate: x509.Certificate, usage: x509.KeyUsage | None
) -> None:
    if usage is not None and not usage.key_cert_sign:
        raise ValueError("not for issuing")


def _is_no_authority(
    policy: verification.Policy, certificate: x509.Certificate, limits: x509.BasicConstraints | None
) -> None:
    if limits is not None and limits.ca:
        raise ValueError("an authority")


# The defaults are the web's, which want a host name and a TLS usage that a person's certificate lacks.
_ANY = verification.Criticality.AGNOSTIC
# No particular policy is asked for, so any satisfies the path, even where the extension is critical.
_ANY_POLICY = verification.ExtensionPolicy.permit_all().may_be_present(x509.CertificatePolicies, _ANY, None)
_AUTHORITY = _ANY_POLICY.require_present(x509.BasicConstraints, _ANY, None).may_be_present(
    x509.KeyUsage, _ANY, _may_issue
)
_PERSON = _ANY_POLICY.may_be_present(x509.BasicConstraints, _ANY, _is_no_authority).may_be_present(
    x509.KeyUsage, _ANY, _may_sign
)


def _signer_in(x5c: object) -> x509.Certificate | None:
    """The first certificate. The others are ignored, since trust comes only from the settings."""
    first = x5c[0] if isinstance(x5c, list) and x5c else x5c
    try:
        return x509.load_der_x509_certificate(base64.b64decode(first)) if isinstance(first, str) else None
    except X509_FAULTS:
        return None


def _key_of(certificate: x509.Certificate) -> ECKey | None:
    try:
        key = certificate.public_key()
    except X509_FAULTS:
        return None
    if not isinstance(key, ec.EllipticCurvePublicKey) or not isinstance(key.curve, ec.SECP256R1):
        return None
    return ECKey.import_key(key)


def _is_same(given: object, expected: str) -> bool:
    return isinstance(given, str) and hmac.compare_digest(given.encode(), expected.encode())


class Verifier:
    def __init__(self, settings: NdiDeepIntegration) -> None:
        self._settings = settings
        self._issuers = read_authorities(settings.certificates.issuing_ca)
        self._roots = verification.Store(read_authorities(settings.certificates.root_ca))

    def verify(
        self, response: str, expected: Expected, arrived_at: float
    ) -> tuple[x509.Certificate, x509.Certificate]:
        """The signer's certificate and its issuer, of unknown status, or `ResponseError`."""
        signed = read_signed(response)
        if signed is None:
            raise ResponseError("format")
        header, claims = signed.header, signed.claims
        if header.get("alg") != ALGORITHM:
            raise ResponseError("alg")
        certificate = _signer_in(header.get("x5c"))
        if certificate is None:
            raise ResponseError("x5c")
        key, moment = _key_of(certificate), datetime.fromtimestamp(arrived_at, UTC)
        is_current = certificate.not_valid_before_utc <= moment <= certificate.not_valid_after_utc
        issuer = self._trusted_issuer(certificate, moment)
        checks = {
            "typ": str(header.get("typ", "JWT")).upper() == "JWT",
            "cert_sn": certificate.serial_number == expected.certificate_serial,
            "validity": is_current,
            # A path cannot be built outside the validity period, which has its own name.
            "chain": not is_current or issuer is not None,
            "client_id": _is_same(claims.get("client_id"), expected.client_id),
            "usr_req": _is_same(claims.get("usr_req"), expected.request_type),
            "usr_resp": claims.get("usr_resp") in ("accept", "consent"),
            "token_sn": _is_same(text_of(claims.get("token_sn")), expected.token_serial),
            "sign_time": self._is_timely(claims.get("sign_time"), arrived_at),
            "challenge": _is_same(claims.get("challenge"), expected.challenge),
            "signature": key is not None and signed.is_signed_by(key),
        }
        if issuer is None or not all(checks.values()):
            raise ResponseError(", ".join(name for name, is_right in checks.items() if not is_right))
        return certificate, issuer

    def _trusted_issuer(self, certificate: x509.Certificate, moment: datetime) -> x509.Certificate | None:
        policy = verification.PolicyBuilder().store(self._roots).time(moment)
        verifier = policy.extension_policies(ca_policy=_AUTHORITY, ee_policy=_PERSON).build_client_verifier()
        try:
            chain = verifier.verify(certificate, self._issuers).chain
        except (verification.VerificationError, *X509_FAULTS):
            return None
        # Another issuer under the same root may have given the same serial number to someone else.
        return next((issuer for issuer in chain[1:2] if issuer in self._issuers), None)

    def _is_timely(self, sign_time: object, arrived_at: float) -> bool:
        if not re.fullmatch(r"[0-9]{1,16}(\.[0-9]+)?", str(sign_time)):
            return False
        tolerance, units = self._settings.sign_time_tolerance_seconds, self._settings.sign_time_unit
        return any(
            abs(float(str(sign_time)) / per - arrived_at) <= tolerance for per in _UNITS_PER_SECOND[units]
        )
