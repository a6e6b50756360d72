"""Whether a certificate still stands, by the strongest evidence to be had: OCSP, a CRL, the directory.

pyhanko-certvalidator is not used. It ignores an OCSP response for a certificate that names no responder,
as NDI's may not; it compares no nonce on evidence that it did not fetch; and its `require` mode lets a
clean CRL outweigh `unknown`, and `good` outweigh a CRL that revokes. `cryptography` does the parsing and
the signatures here, and the rules are ours.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial

from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.x509.ocsp import OCSPCertStatus, OCSPSingleResponse

from flows import Answer, Decision, Entry, ServiceError
from gateway.authenticators._context import VendorContext
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._crls import RevocationList
from gateway.authenticators.ndi._ocsp import NoAnswerError, Responder
from gateway.authenticators.ndi._outage import Outage
from gateway.authenticators.ndi._pem import read_authorities
from gateway.authenticators.ndi._settings import NdiDeepIntegration

_log = logging.getLogger(__name__)
# Long enough for any CRL to have caught up with the responder.
_REMEMBERED_SECONDS = 7 * 86400
_LOOK_SECONDS = 10


class CertificateStatus:
    def __init__(self, deep: NdiDeepIntegration, client: NdiClient, context: VendorContext) -> None:
        self._settings = settings = deep.certificates
        self._context = context
        (self._root,), issuers = read_authorities(settings.root_ca), read_authorities(settings.issuing_ca)
        urls = [settings.ocsp_url, *(settings.other_ocsp_urls or [settings.ocsp_url] * (len(issuers) - 1))]
        self._responders = {
            issuer: Responder(settings, issuer, url, client, context.clock, partial(self._is_on_crl, issuer))
            for issuer, url in zip(issuers, urls, strict=True)
        }
        self._outages = {
            issuer: Outage(
                context.store,
                "ocsp" if url == settings.ocsp_url else f"ocsp-{urls.index(url) + 1}",
                after=settings.crl_after_timeouts,
                seconds=deep.outage_seconds,
                switch_file=settings.crl_switch_file,
            )
            for issuer, url in zip(issuers, urls, strict=True)
        }
        listed = partial(
            RevocationList, refresh_seconds=settings.crl_refresh_seconds, client=client, clock=context.clock
        )
        others = {f"otherCrlURLs[{at}]": url for at, url in enumerate(settings.other_crl_urls)}
        self._crls = {
            key: listed(key, url, issuers, is_of_authorities=False)
            for key, url in {"crlURL": settings.crl_url, **others}.items()
            if url
        }
        self._root_crl = None
        if settings.root_crl_url:
            self._root_crl = listed("rootCrlURL", settings.root_crl_url, [self._root], is_of_authorities=True)
        self._all_crls = self._crls | ({"rootCrlURL": self._root_crl} if self._root_crl else {})

    async def judge(
        self,
        certificate: x509.Certificate,
        issuer: x509.Certificate,
        is_active: Callable[[], Awaitable[bool]],
    ) -> Answer:
        """Pending while OCSP has failed too few times to count as out: the next poll asks it again."""
        serial, root_crl = certificate.serial_number, self._root_crl
        is_issuer_checked = root_crl is None or await root_crl.can_vouch_for(issuer, self._root)
        for crl in self._crls.values():
            if crl.lists(issuer, serial):
                await crl.is_current()  # The certificate may only have been on hold.
        if refusal := self._listed(issuer, serial):
            return refusal
        answer = await self._by_ocsp(issuer, serial)
        if answer is None:
            is_vouched_for = any(
                [await crl.can_vouch_for(certificate, issuer) for crl in self._crls.values()]
            )
            answer = self._listed(issuer, serial) or (
                Answer(Decision.APPROVED, "crl") if is_vouched_for else None
            )
        elif root_crl and root_crl.is_out and not self._settings.require_root_crl:
            _log.warning("Going by OCSP alone, since NDI's rootCrlURL does not answer")
            is_issuer_checked = True
        if answer and (is_issuer_checked or answer.decision is not Decision.APPROVED):
            return answer
        if not self._settings.allow_status_only:
            lacking = "the root's CRL" if answer else "OCSP or a current CRL"
            # While a server is down, a later poll may do better.
            is_out = not self._crls or any(crl.is_out for crl in self._all_crls.values())
            raise ServiceError(
                f"a certificate's status cannot be learnt without {lacking}", is_lasting=not is_out
            )
        if await is_active():
            return Answer(Decision.APPROVED, "formFactorStatus")
        return Answer(Decision.DENIED, "formFactorStatus: not active")

    def probes(self) -> dict[str, Callable[[], Awaitable[None]]]:
        async def ask() -> None:
            for responder in self._responders.values():
                await responder.status_of(1)  # Even `unknown` shows that its answers can be believed.

        return {"ocspURL": ask, **{key: crl.fetch for key, crl in self._all_crls.items()}}

    @asynccontextmanager
    async def refreshing(self) -> AsyncIterator[None]:
        """Keep the lists at hand, since what takes OCSP down may well take their server with it."""

        async def refresh(crl: RevocationList) -> None:
            while True:
                await crl.is_current()
                await asyncio.sleep(min(_LOOK_SECONDS, self._settings.crl_refresh_seconds))

        tasks = [asyncio.create_task(refresh(crl)) for crl in self._all_crls.values()]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _is_on_crl(self, issuer: x509.Certificate, serial: int) -> bool:
        return any(crl.lists(issuer, serial) for crl in self._crls.values())

    def _listed(self, issuer: x509.Certificate, serial: int) -> Answer | None:
        if self._root_crl and self._root_crl.lists(self._root, issuer.serial_number):
            return Answer(Decision.DENIED, "crl: issuing CA revoked")
        if self._is_on_crl(issuer, serial):
            return Answer(Decision.DENIED, "crl: revoked")
        return None

    async def _by_ocsp(self, issuer: x509.Certificate, serial: int) -> Answer | None:
        """None while OCSP is out, unless it has refused this certificate before."""
        outage, keys = self._outages[issuer], self._refusal_keys(issuer, serial)
        if not await outage.is_on():
            try:
                said = await self._responders[issuer].status_of(serial)
            except NoAnswerError as error:
                if not (self._crls or self._settings.allow_status_only):
                    raise
                _log.warning("%s", error)
                if not await outage.note_fault():
                    return Answer(Decision.PENDING)
            except ServiceError as error:
                raise ServiceError(str(error), is_lasting=True) from error  # A wrong answer, not an outage.
            else:
                await outage.note_success()
                return await self._weigh(said, keys)
        if await self._refused_at(keys):
            return Answer(Decision.DENIED, "ocsp: refused before the outage")
        return None

    async def _weigh(self, said: OCSPSingleResponse, keys: list[str]) -> Answer:
        """A `good` from before the last refusal does not lift it: without a nonce, it may be a replay."""
        store = self._context.store
        said_at, refused_at = int(said.this_update_utc.timestamp()), await self._refused_at(keys)
        if said.certificate_status is not OCSPCertStatus.GOOD:
            await store.put(Entry(keys[0], b"%d" % max(1, said_at, refused_at), _REMEMBERED_SECONDS))
            return Answer(Decision.DENIED, f"ocsp: {said.certificate_status.name.lower()}")
        if said_at < refused_at:
            return Answer(Decision.DENIED, "ocsp: refused since this answer")
        if refused_at:
            await store.delete(*keys)
        return Answer(Decision.APPROVED, "ocsp")

    async def _refused_at(self, keys: list[str]) -> int:
        """The `thisUpdate` of OCSP's last refusal, or zero."""
        return max([int(await self._context.store.get(key) or 0) for key in keys])

    def _refusal_keys(self, issuer: x509.Certificate, serial: int) -> list[str]:
        """The first is written. Those that name no issuer are what the first release wrote."""
        subjects = (
            b"ndi serial %d of %b" % (serial, issuer.fingerprint(SHA256())),
            b"ndi serial %d" % serial,
        )
        return [
            f"ndi:1:refused:{digest}" for each in subjects for digest in self._context.keyring.digests(each)
        ]
