"""One authority's revocation list (RFC 5280), fetched periodically and kept until its `nextUpdate`."""

import logging
from collections.abc import Callable
from typing import cast

import httpx
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.types import CertificateIssuerPublicKeyTypes

from flows import ServiceError
from forgerock._cache import Cached
from gateway.authenticators.ndi._link import Link
from gateway.authenticators.ndi._ocsp import LEEWAY_SECONDS
from gateway.authenticators.ndi._pem import X509_FAULTS
from gateway.services import call

_log = logging.getLogger(__name__)
_MAX_BYTES = 32 * 2**20
_RETRY_SECONDS = 10


def _is_whole(crl: x509.CertificateRevocationList, *, is_of_authorities: bool) -> bool:
    """A certificate's absence from a delta or from one partition proves nothing."""
    for extension in crl.extensions:
        scope = extension.value
        if isinstance(scope, x509.IssuingDistributionPoint):
            is_of_others = (
                scope.only_contains_user_certs if is_of_authorities else scope.only_contains_ca_certs
            )
            is_part = scope.full_name or scope.relative_name or scope.only_some_reasons
            if is_of_others or is_part or scope.indirect_crl or scope.only_contains_attribute_certs:
                return False
        elif extension.critical or isinstance(scope, x509.DeltaCRLIndicator):
            return False
    return True


class RevocationList:
    def __init__(
        self,
        name: str,
        url: str,
        authority: x509.Certificate,
        *,
        is_of_authorities: bool,
        refresh_seconds: int,
        link: Link,
        clock: Callable[[], float],
    ) -> None:
        self._name = name
        self._url = url
        self._authority = authority
        self._is_of_authorities = is_of_authorities
        self._refresh_seconds = refresh_seconds
        self._transport = link.service("crl", max_bytes=_MAX_BYTES)
        self._clock = clock
        self._held: x509.CertificateRevocationList | None = None
        self._due_at = 0.0
        # It keeps nothing: it only lets those who ask at once share one download.
        self._download = Cached(self._fetch, clock, 0)

    def lists(self, serial: int) -> bool:
        """Whether the copy at hand revokes that certificate. An old copy still proves that much."""
        return (
            self._held is not None and self._held.get_revoked_certificate_by_serial_number(serial) is not None
        )

    async def is_current(self) -> bool:
        """Fetch the list if that is due, and say whether the copy at hand may be relied on."""
        if self._clock() >= self._due_at or not self._is_in_date():
            try:
                await self.fetch()
            except ServiceError as error:
                _log.warning("%s", error)
                self._due_at = self._clock() + min(_RETRY_SECONDS, self._refresh_seconds)
        return self._is_in_date()

    async def fetch(self) -> None:
        await self._download.get()

    def _is_in_date(self) -> bool:
        return self._held is not None and self._clock() < _end_of(self._held)

    async def _fetch(self) -> bool:
        response = await call(self._transport, httpx.Request("GET", self._url))
        if not response.is_success:
            raise ServiceError(f"NDI's {self._name} answered {response.status_code}")
        try:
            is_pem = response.content.lstrip().startswith(b"-----")
            crl = (x509.load_pem_x509_crl if is_pem else x509.load_der_x509_crl)(response.content)
            problem = self._problem_with(crl)
        except X509_FAULTS:
            problem = "is not a CRL"
        if problem:
            raise ServiceError(f"the list at NDI's {self._name} {problem}")
        self._held, self._due_at = crl, self._clock() + self._refresh_seconds
        return True

    def _problem_with(self, crl: x509.CertificateRevocationList) -> str | None:
        authority, now = self._authority, self._clock()
        key = cast(CertificateIssuerPublicKeyTypes, authority.public_key())
        may_sign = all(e.value.crl_sign for e in authority.extensions if isinstance(e.value, x509.KeyUsage))
        if crl.issuer != authority.subject or not may_sign or not crl.is_signature_valid(key):
            return "is not signed by its authority"
        if not _is_whole(crl, is_of_authorities=self._is_of_authorities):
            return "is a delta or a partition, not a full CRL"
        if not crl.last_update_utc.timestamp() - LEEWAY_SECONDS <= now < _end_of(crl):
            return "is out of date, from the future, or has no nextUpdate"
        if self._held is not None and crl.last_update_utc < self._held.last_update_utc:
            return "is older than the one fetched before"
        return None


def _end_of(crl: x509.CertificateRevocationList) -> float:
    return crl.next_update_utc.timestamp() if crl.next_update_utc else 0
