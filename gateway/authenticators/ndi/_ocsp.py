"""Asking NDI's OCSP responder (RFC 6960), and believing only what the right signer says of this question."""

import os
from collections.abc import Callable

import httpx
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.x509 import ocsp
from cryptography.x509.oid import ExtendedKeyUsageOID

from flows import ServiceError
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._pem import X509_FAULTS, is_issued_by, is_weak
from gateway.authenticators.ndi._settings import NdiCertificates
from gateway.backends.services import call

LEEWAY_SECONDS = 60
_NAME = "NDI's OCSP responder"
_HEADERS = {"Content-Type": "application/ocsp-request", "Accept": "application/ocsp-response"}
_BUSY = {ocsp.OCSPResponseStatus.TRY_LATER, ocsp.OCSPResponseStatus.INTERNAL_ERROR}
_MIN_RSA_BITS = 2048
_UNDERSTOOD = (
    x509.BasicConstraints,
    x509.KeyUsage,
    x509.ExtendedKeyUsage,
    x509.OCSPNoCheck,
    x509.CertificatePolicies,
)


class NoAnswerError(ServiceError):
    """The responder is down. Only this, and never a wrong answer, may lead to weaker evidence."""


def _has_signed(signer: x509.Certificate, response: ocsp.OCSPResponse) -> bool:
    key, digest = signer.public_key(), response.signature_hash_algorithm
    if digest is None or is_weak(digest):
        return False
    try:
        if isinstance(key, ec.EllipticCurvePublicKey):
            key.verify(response.signature, response.tbs_response_bytes, ec.ECDSA(digest))
        elif isinstance(key, rsa.RSAPublicKey) and key.key_size >= _MIN_RSA_BITS:
            key.verify(response.signature, response.tbs_response_bytes, padding.PKCS1v15(), digest)
        else:
            return False
    except InvalidSignature:
        return False
    return True


def _identity(of: ocsp.OCSPRequest | ocsp.OCSPSingleResponse) -> tuple[object, ...]:
    return of.hash_algorithm.name, of.issuer_name_hash, of.issuer_key_hash, of.serial_number


class Responder:
    def __init__(
        self,
        settings: NdiCertificates,
        issuer: x509.Certificate,
        url: str,
        client: NdiClient,
        clock: Callable[[], float],
        is_revoked: Callable[[int], bool],
    ) -> None:
        self._is_revoked = is_revoked
        self._settings = settings
        self._issuer = issuer
        self._url = url
        self._transport = client.service("ocsp")
        self._clock = clock

    async def status_of(self, serial: int) -> ocsp.OCSPSingleResponse:
        """Raises `NoAnswerError`, or another `ServiceError` for an answer that cannot be believed."""
        nonce = x509.OCSPNonce(os.urandom(32))
        question = self._question(serial).add_extension(nonce, critical=False).build()
        content = await self._post(question.public_bytes(serialization.Encoding.DER))
        try:
            return self._read(ocsp.load_der_ocsp_response(content), question, nonce)
        except X509_FAULTS:
            raise ServiceError(f"{_NAME} answered with something that is not an OCSP response") from None

    def _question(self, serial: int) -> ocsp.OCSPRequestBuilder:
        # SHA-1 only names the issuer here, and is the one hash that every responder takes (RFC 5019).
        digest = hashes.SHA1()  # noqa: S303
        issuer = ocsp.OCSPRequestBuilder().add_certificate(self._issuer, self._issuer, digest).build()
        name = hashes.Hash(digest)
        name.update(self._issuer.subject.public_bytes())
        return ocsp.OCSPRequestBuilder().add_certificate_by_hash(
            name.finalize(), issuer.issuer_key_hash, serial, digest
        )

    async def _post(self, content: bytes) -> bytes:
        request = httpx.Request("POST", self._url, headers=_HEADERS, content=content)
        try:
            response = await call(self._transport, request)
        except ServiceError as error:
            raise NoAnswerError(str(error), is_timeout=error.is_timeout) from error
        if not response.is_success:
            kind = NoAnswerError if response.is_server_error else ServiceError
            raise kind(f"{_NAME} answered {response.status_code}")
        return response.content

    def _read(
        self, response: ocsp.OCSPResponse, question: ocsp.OCSPRequest, nonce: x509.OCSPNonce
    ) -> ocsp.OCSPSingleResponse:
        if response.response_status is not ocsp.OCSPResponseStatus.SUCCESSFUL:
            kind = NoAnswerError if response.response_status in _BUSY else ServiceError
            raise kind(f"{_NAME} answered {response.response_status.name}")
        signers = [self._issuer, *filter(self._is_delegate, response.certificates)]
        if not any(_has_signed(signer, response) for signer in signers):
            raise ServiceError(f"{_NAME}: the answer is signed by neither issuingCa nor its OCSP signer")
        echoed = [each.value for each in response.extensions if each.oid == nonce.oid]
        if echoed != [nonce] and (echoed or self._settings.ocsp_requires_nonce):
            raise ServiceError(f"{_NAME}: the answer does not echo the nonce")
        # One answer and no more: `cryptography` shows an answer's extensions only if it stands alone.
        answers = list(response.responses)
        if [*map(_identity, answers)] != [_identity(question)]:
            raise ServiceError(f"{_NAME}: the answer is about another certificate")
        extensions = [*response.extensions, *response.single_extensions]
        if any(each.critical and each.oid != nonce.oid for each in extensions):
            raise ServiceError(f"{_NAME}: the answer has an unknown critical extension")
        if answers[0].certificate_status is ocsp.OCSPCertStatus.GOOD and not self._is_fresh(answers[0]):
            raise ServiceError(f"{_NAME}: the answer is out of date, or from the future")
        return answers[0]

    def _is_delegate(self, certificate: x509.Certificate) -> bool:
        values = [each.value for each in certificate.extensions]
        start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
        return (
            any(ExtendedKeyUsageOID.OCSP_SIGNING in v for v in values if isinstance(v, x509.ExtendedKeyUsage))
            and all(
                v.digital_signature or v.content_commitment for v in values if isinstance(v, x509.KeyUsage)
            )
            and all(isinstance(each.value, _UNDERSTOOD) for each in certificate.extensions if each.critical)
            and start.timestamp() <= self._clock() <= end.timestamp()
            and not is_weak(certificate.signature_hash_algorithm)
            and is_issued_by(certificate, self._issuer)
            and not self._is_revoked(certificate.serial_number)
        )

    def _is_fresh(self, answer: ocsp.OCSPSingleResponse) -> bool:
        start, end = answer.this_update_utc.timestamp(), answer.next_update_utc
        ends_at = end.timestamp() if end else start + self._settings.ocsp_max_age_seconds
        return start - LEEWAY_SECONDS <= self._clock() <= ends_at + LEEWAY_SECONDS
