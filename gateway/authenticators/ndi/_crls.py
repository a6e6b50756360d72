"""One authority's revocation list (RFC 5280), fetched periodically and kept until its `nextUpdate`."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import httpx
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.types import CertificateIssuerPublicKeyTypes

from flows import ServiceError
from forgerock.cache import Cached
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._ocsp import LEEWAY_SECONDS
from gateway.authenticators.ndi._pem import X509_FAULTS, is_weak
from gateway.backends.services import call

_log = logging.getLogger(__name__)
_MAX_BYTES = 32 * 2**20
_RETRY_SECONDS = 10


@dataclass(frozen=True, repr=False)
class _Copy:
    """What is kept of a verified list."""

    signers: list[x509.Certificate]
    """The authority that signed it. Several, if one key has been certified more than once."""
    serials: frozenset[int]
    points: list[x509.GeneralName]
    """The names of its issuing distribution point, if it has any."""
    order: tuple[float, int]
    """Its `thisUpdate`, then its number, which tells apart two lists of one second."""
    ends_at: float

    @classmethod
    def of(cls, crl: x509.CertificateRevocationList, signers: list[x509.Certificate]) -> "_Copy":
        values = [extension.value for extension in crl.extensions]
        scopes = [value for value in values if isinstance(value, x509.IssuingDistributionPoint)]
        number = next((value.crl_number for value in values if isinstance(value, x509.CRLNumber)), 0)
        return cls(
            signers,
            frozenset(entry.serial_number for entry in crl),
            [name for scope in scopes for name in scope.full_name or ()],
            (crl.last_update_utc.timestamp(), number),
            _end_of(crl),
        )


def _points_of(certificate: x509.Certificate) -> list[x509.GeneralName]:
    """Where its own issuer promises to list it, whatever the reason."""
    try:
        points = certificate.extensions.get_extension_for_class(x509.CRLDistributionPoints).value
    except X509_FAULTS:
        return []
    return [name for each in points if not (each.reasons or each.crl_issuer) for name in each.full_name or ()]


def _is_whole(crl: x509.CertificateRevocationList, *, is_of_authorities: bool) -> bool:
    """A certificate's absence from a delta, or from a list of other kinds or reasons, proves nothing."""
    for extension in crl.extensions:
        scope = extension.value
        if isinstance(scope, x509.IssuingDistributionPoint):
            is_of_others = (
                scope.only_contains_user_certs if is_of_authorities else scope.only_contains_ca_certs
            )
            is_part = scope.relative_name or scope.only_some_reasons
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
        authorities: Sequence[x509.Certificate],
        *,
        is_of_authorities: bool,
        refresh_seconds: int,
        client: NdiClient,
        clock: Callable[[], float],
    ) -> None:
        self._name = name
        self._url = url
        self._authorities = authorities
        self._is_of_authorities = is_of_authorities
        self._refresh_seconds = refresh_seconds
        self._transport = client.service("crl", max_bytes=_MAX_BYTES)
        self._clock = clock
        self._held: _Copy | None = None
        self._due_at = 0.0
        self._is_down = False
        # It keeps nothing: it only lets those who ask at once share one download.
        self._download = Cached(self._fetch, clock, 0)

    @property
    def is_out(self) -> bool:
        """Whether there is no current list only because its server is down. A wrong list is no outage."""
        return self._is_down and not self._is_in_date()

    def lists(self, issuer: x509.Certificate, serial: int) -> bool:
        """Whether the copy at hand revokes that certificate. An old copy still proves that much."""
        return self._held is not None and issuer in self._held.signers and serial in self._held.serials

    async def can_vouch_for(self, certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
        """Whether the list is current, and is the one on which this certificate would be."""
        if not await self.is_current() or self._held is None or issuer not in self._held.signers:
            return False
        # A partition names its own URL just as a full list may, so only the certificate can tell
        # whether this is its list (RFC 5280, 6.3.3 b).
        points = self._held.points
        if points and not any(name in points for name in _points_of(certificate)):
            _log.warning(
                "The list at NDI's %s is for a distribution point that the certificate lacks", self._name
            )
            return False
        return True

    async def is_current(self) -> bool:
        """Fetch the list if that is due, and say whether the copy at hand may be relied on."""
        if self._clock() >= self._due_at or not (self._is_in_date() or self._is_down):
            try:
                await self.fetch()
            except ServiceError as error:
                _log.warning("%s", error)
                self._due_at = self._clock() + min(_RETRY_SECONDS, self._refresh_seconds)
        return self._is_in_date()

    async def fetch(self) -> None:
        await self._download.get()

    def _is_in_date(self) -> bool:
        return self._held is not None and self._clock() < self._held.ends_at

    async def _fetch(self) -> bool:
        try:
            response = await call(self._transport, httpx.Request("GET", self._url))
        except ServiceError:
            self._is_down = True
            raise
        self._is_down = response.is_server_error
        if not response.is_success:
            raise ServiceError(f"NDI's {self._name} answered {response.status_code}")
        # Every entry is read, which for a long list would hold up other requests.
        copy = await asyncio.to_thread(self._read, response.content)
        if self._held is not None and copy.order < self._held.order:
            raise ServiceError(f"the list at NDI's {self._name} is older than the one fetched before")
        self._held, self._due_at = copy, self._clock() + self._refresh_seconds
        return True

    def _read(self, content: bytes) -> _Copy:
        try:
            is_pem = content.lstrip().startswith(b"-----")
            crl = (x509.load_pem_x509_crl if is_pem else x509.load_der_x509_crl)(content)
            signers = [authority for authority in self._authorities if _has_signed(authority, crl)]
            if not (problem := self._problem_with(crl, is_signed=bool(signers))):
                return _Copy.of(crl, signers)
        except X509_FAULTS:
            problem = "is not a CRL"
        raise ServiceError(f"the list at NDI's {self._name} {problem}")

    def _problem_with(self, crl: x509.CertificateRevocationList, *, is_signed: bool) -> str | None:
        now = self._clock()
        if is_weak(crl.signature_hash_algorithm):
            return "is signed with a hash weaker than SHA-256"
        if not is_signed:
            return "is not signed by its authority"
        if not _is_whole(crl, is_of_authorities=self._is_of_authorities):
            return "is a delta or a partition, not a full CRL"
        if not crl.last_update_utc.timestamp() - LEEWAY_SECONDS <= now < _end_of(crl):
            return "is out of date, from the future, or has no nextUpdate"
        if any(extension.critical for entry in crl for extension in entry.extensions):
            return "has an entry with a critical extension"  # It spoils the whole list (RFC 5280, 5.3).
        return None


def _has_signed(authority: x509.Certificate, crl: x509.CertificateRevocationList) -> bool:
    key = cast(CertificateIssuerPublicKeyTypes, authority.public_key())
    may_sign = all(e.value.crl_sign for e in authority.extensions if isinstance(e.value, x509.KeyUsage))
    return crl.issuer == authority.subject and may_sign and crl.is_signature_valid(key)


def _end_of(crl: x509.CertificateRevocationList) -> float:
    return crl.next_update_utc.timestamp() if crl.next_update_utc else 0
