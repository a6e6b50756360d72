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
from cryptography.x509.ocsp import OCSPCertStatus, OCSPSingleResponse

from flows import Answer, Decision, Entry, ServiceError
from gateway.authenticators._context import VendorContext
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._crls import RevocationList
from gateway.authenticators.ndi._ocsp import NoAnswerError, Responder
from gateway.authenticators.ndi._outage import Outage
from gateway.authenticators.ndi._pem import read_authority
from gateway.authenticators.ndi._settings import NdiDeepIntegration

_log = logging.getLogger(__name__)
# Long enough for any CRL to have caught up with the responder.
_REMEMBERED_SECONDS = 7 * 86400
_LOOK_SECONDS = 10


class CertificateStatus:
    def __init__(self, deep: NdiDeepIntegration, link: NdiClient, host: VendorContext) -> None:
        self._settings = settings = deep.certificates
        self._host = host
        self._issuer = read_authority(settings.issuing_ca)
        self._responder = Responder(settings, link, host.clock, self._is_on_crl)
        self._outage = Outage(
            host.store,
            "ocsp",
            after=settings.crl_after_timeouts,
            seconds=deep.outage_seconds,
            switch_file=settings.crl_switch_file,
        )
        listed = partial(
            RevocationList, refresh_seconds=settings.crl_refresh_seconds, link=link, clock=host.clock
        )
        self._crl = self._root_crl = None
        if settings.crl_url:
            self._crl = listed("crlURL", settings.crl_url, self._issuer, is_of_authorities=False)
        if settings.root_crl_url:
            root = read_authority(settings.root_ca)
            self._root_crl = listed("rootCrlURL", settings.root_crl_url, root, is_of_authorities=True)

    async def judge(self, certificate: x509.Certificate, is_active: Callable[[], Awaitable[bool]]) -> Answer:
        """Pending while OCSP has failed too few times to count as out: the next poll asks it again."""
        serial = certificate.serial_number
        is_issuer_checked = self._root_crl is None or await self._root_crl.can_vouch_for(self._issuer)
        if self._crl and self._crl.lists(serial):
            await self._crl.is_current()  # The certificate may only have been on hold.
        if refusal := self._listed(serial):
            return refusal
        answer = await self._by_ocsp(serial)
        if answer is None and self._crl:
            is_vouched_for = await self._crl.can_vouch_for(certificate)
            answer = self._listed(serial) or (Answer(Decision.APPROVED, "crl") if is_vouched_for else None)
        if answer and (is_issuer_checked or answer.decision is not Decision.APPROVED):
            return answer
        if not self._settings.allow_status_only:
            lacking = "the root's CRL" if answer else "OCSP or a current CRL"
            raise ServiceError(f"a certificate's status cannot be learnt without {lacking}")
        if await is_active():
            return Answer(Decision.APPROVED, "formFactorStatus")
        return Answer(Decision.DENIED, "formFactorStatus: not active")

    def probes(self) -> dict[str, Callable[[], Awaitable[None]]]:
        async def ask() -> None:
            await self._responder.status_of(1)  # Even `unknown` shows that its answers can be believed.

        lists = {"crlURL": self._crl, "rootCrlURL": self._root_crl}
        return {"ocspURL": ask, **{key: crl.fetch for key, crl in lists.items() if crl}}

    @asynccontextmanager
    async def refreshing(self) -> AsyncIterator[None]:
        """Keep the lists at hand, since what takes OCSP down may well take their server with it."""

        async def refresh(crl: RevocationList) -> None:
            while True:
                await crl.is_current()
                await asyncio.sleep(min(_LOOK_SECONDS, self._settings.crl_refresh_seconds))

        tasks = [asyncio.create_task(refresh(crl)) for crl in (self._crl, self._root_crl) if crl]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _is_on_crl(self, serial: int) -> bool:
        return self._crl is not None and self._crl.lists(serial)

    def _listed(self, serial: int) -> Answer | None:
        if self._root_crl and self._root_crl.lists(self._issuer.serial_number):
            return Answer(Decision.DENIED, "crl: issuing CA revoked")
        if self._is_on_crl(serial):
            return Answer(Decision.DENIED, "crl: revoked")
        return None

    async def _by_ocsp(self, serial: int) -> Answer | None:
        """None while OCSP is out, unless it has refused this certificate before."""
        if not await self._outage.is_on():
            try:
                said = await self._responder.status_of(serial)
            except NoAnswerError as error:
                if not (self._crl or self._settings.allow_status_only):
                    raise
                _log.warning("%s", error)
                if not await self._outage.note_fault():
                    return Answer(Decision.PENDING)
            else:
                await self._outage.note_success()
                return await self._weigh(said)
        if await self._refused_at(serial):
            return Answer(Decision.DENIED, "ocsp: refused before the outage")
        return None

    async def _weigh(self, said: OCSPSingleResponse) -> Answer:
        """A `good` from before the last refusal does not lift it: without a nonce, it may be a replay."""
        store, keys = self._host.store, self._refusal_keys(said.serial_number)
        said_at, refused_at = (
            int(said.this_update_utc.timestamp()),
            await self._refused_at(said.serial_number),
        )
        if said.certificate_status is not OCSPCertStatus.GOOD:
            await store.put(Entry(keys[0], b"%d" % max(1, said_at, refused_at), _REMEMBERED_SECONDS))
            return Answer(Decision.DENIED, f"ocsp: {said.certificate_status.name.lower()}")
        if said_at < refused_at:
            return Answer(Decision.DENIED, "ocsp: refused since this answer")
        if refused_at:
            await store.delete(*keys)
        return Answer(Decision.APPROVED, "ocsp")

    async def _refused_at(self, serial: int) -> int:
        """The `thisUpdate` of OCSP's last refusal, or zero."""
        return max([int(await self._host.store.get(key) or 0) for key in self._refusal_keys(serial)])

    def _refusal_keys(self, serial: int) -> list[str]:
        return [f"ndi:1:refused:{digest}" for digest in self._host.keyring.digests(b"ndi serial %d" % serial)]
