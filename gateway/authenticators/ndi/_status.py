"""Whether a certificate still stands, by the strongest evidence to be had: OCSP, a CRL, the directory."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial

from cryptography.x509.ocsp import OCSPCertStatus

from flows import Answer, Decision, Entry, ServiceError
from gateway.authenticators._host import Host
from gateway.authenticators.ndi._crls import RevocationList
from gateway.authenticators.ndi._link import Link
from gateway.authenticators.ndi._ocsp import NoAnswerError, Responder
from gateway.authenticators.ndi._outage import Outage
from gateway.authenticators.ndi._pem import read_authority
from gateway.authenticators.ndi._settings import NdiDeepIntegration

_log = logging.getLogger(__name__)
# Long enough for any CRL to have caught up with the responder.
_REMEMBERED_SECONDS = 7 * 86400
_LOOK_SECONDS = 10


class CertificateStatus:
    def __init__(self, deep: NdiDeepIntegration, link: Link, host: Host) -> None:
        self._settings = settings = deep.certificates
        self._host = host
        self._issuer = read_authority(settings.issuing_ca)
        self._responder = Responder(settings, link, host.clock)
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

    async def judge(self, serial: int, is_active: Callable[[], Awaitable[bool]]) -> Answer:
        """Pending while OCSP has failed too few times to count as out: the next poll asks it again."""
        is_issuer_checked = self._root_crl is None or await self._root_crl.is_current()
        if self._crl and self._crl.lists(serial):
            await self._crl.is_current()  # The certificate may only have been on hold.
        if refusal := self._listed(serial):
            return refusal
        answer = await self._by_ocsp(serial)
        if answer is None and self._crl and await self._crl.is_current():
            answer = self._listed(serial) or Answer(Decision.APPROVED, "crl")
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

    def _listed(self, serial: int) -> Answer | None:
        if self._root_crl and self._root_crl.lists(self._issuer.serial_number):
            return Answer(Decision.DENIED, "crl: issuing CA revoked")
        if self._crl and self._crl.lists(serial):
            return Answer(Decision.DENIED, "crl: revoked")
        return None

    async def _by_ocsp(self, serial: int) -> Answer | None:
        """None while OCSP is out, unless it has refused this certificate before."""
        store, keyring = self._host.store, self._host.keyring
        keys = [f"ndi:1:refused:{digest}" for digest in keyring.digests(b"ndi serial %d" % serial)]
        if not await self._outage.is_on():
            try:
                status = await self._responder.status_of(serial)
            except NoAnswerError as error:
                if not (self._crl or self._settings.allow_status_only):
                    raise
                _log.warning("%s", error)
                if not await self._outage.note_fault():
                    return Answer(Decision.PENDING)
            else:
                await self._outage.note_success()
                if status is OCSPCertStatus.GOOD:
                    await store.delete(*keys)
                    return Answer(Decision.APPROVED, "ocsp")
                await store.put(Entry(keys[0], b"1", _REMEMBERED_SECONDS))
                return Answer(Decision.DENIED, f"ocsp: {status.name.lower()}")
        for key in keys:
            if await store.get(key):
                return Answer(Decision.DENIED, "ocsp: refused before the outage")
        return None
