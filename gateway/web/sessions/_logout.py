"""Ending sign-ins: first in the store, which is what `/session` goes by, and then at AM."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from functools import partial

from flows import FAULTS, Audit, Caller, Entry, StoreError, forget_devices
from forgerock import ForgeRock, UnavailableError
from gateway.backends.telemetry import note_subject
from gateway.web.sessions._background import Background
from gateway.web.sessions._records import RETIRED, Records, Session, account_marker, key_of

# A refresh that is under way at the logout writes its records a little later.
_MARKER_MARGIN_SECONDS = 600
# It must outlive records that the index has lost, even if they were written under longer lifetimes.
_ACCOUNT_MARKER_SECONDS = 400 * 86400
_AM_RETRY_SECONDS = 5


class Logout:
    """One logout. Name what is to end, then `finish`, which does all that it can before it raises a fault."""

    def __init__(
        self, records: Records, am: ForgeRock, audit: Audit, caller: Caller, background: Background
    ) -> None:
        self._background = background
        self._records = records
        self._am = am
        self._audit = audit
        self.caller = caller
        self._faults: list[BaseException] = []
        self._keys: set[str] = set()
        self._expires_at = records.clock() + records.refresh_seconds
        self.sessions: dict[str, Session] = {}
        self.tokens: set[str] = set()
        """Those to revoke at AM."""

    async def attempt(self, work: Awaitable[object]) -> None:
        try:
            await work
        except FAULTS as error:
            self._faults.append(error)

    async def add_tokens(self, tokens: Iterable[str]) -> None:
        """The sign-ins of those that are ours, even expired or rotated. The others are sent nowhere."""
        records = self._records
        for token in tokens:
            keys = key_of("access", token), key_of("refresh", token)
            *sealed, session_id = await records.store.get_many(*keys, key_of("rotated", token))
            for key, record in zip(keys, map(records.open, keys, sealed), strict=True):
                if record:
                    self._keys.add(key)
                    self.tokens.add(token)
                    self._add(record.session, record.expires_at)
            if sealed[0] and sealed[0].startswith(RETIRED):
                session_id = sealed[0].removeprefix(RETIRED)
            if session_id:
                await self.add_sign_ins(session_id.decode())
        await self.add_sign_ins(*self.sessions)

    async def add_account(self, account_id: str) -> None:
        """The marker ends all its sign-ins. The index finds the latest ones, to be ended at AM too."""
        records, marker = self._records, account_marker(self._records.clock())
        seconds = max(records.refresh_seconds, _ACCOUNT_MARKER_SECONDS)
        keys = records.account_keys("signouts", account_id)
        await self.attempt(records.store.put(*(Entry(key, marker, seconds) for key in keys)))
        await self.add_sign_ins(*await records.sign_in_ids(account_id))

    async def forget_devices(self, user: str, *account_ids: str) -> None:
        for account_id in account_ids:
            await forget_devices(self._records.store, account_id)
        self._note("devices_forgotten", user)

    async def finish(self, reason: str) -> None:
        """Raises the store's fault before any other."""
        try:
            await self.save(reason)
        except StoreError as error:
            self._faults.insert(0, error)
        await self.tell_am()
        if self._faults:
            raise self._faults[0]

    async def save(self, reason: str) -> None:
        """Raises the store's fault. After one it writes nothing, so that a later try finds the same."""
        for fault in self._faults:
            if isinstance(fault, StoreError):
                raise fault
        if not self.sessions:
            return
        store, seconds = (
            self._records.store,
            self._expires_at - self._records.clock() + _MARKER_MARGIN_SECONDS,
        )
        await store.put(*(Entry(f"ended:{each}", b"1", seconds) for each in self.sessions))
        for session in self.sessions.values():
            self._note("logout", session.user_id, reason=reason)
        gone = [Entry(f"{kind}:{each}", b"", 0) for each in self.sessions for kind in ("tokens", "details")]
        await store.put(*gone, *(Entry(key, RETIRED, seconds) for key in self._keys))

    async def tell_am(self) -> None:
        calls = [
            *(partial(self._am.oauth.revoke, token) for token in sorted(self.tokens)),
            *(partial(self._am.log_out, session.login) for session in self.sessions.values()),
        ]
        await asyncio.gather(*(self.attempt(self._call(each)) for each in calls))

    async def _call(self, call: Callable[[], Awaitable[object]]) -> None:
        try:
            await call()
        except UnavailableError:
            self._background.keep_trying(call, UnavailableError, _AM_RETRY_SECONDS)
            raise

    async def add_sign_ins(self, *session_ids: str) -> None:
        for latest in await self._records.latest_tokens(*session_ids):
            self._add(latest.session, latest.expires_at)
            self.tokens.add(latest.access_token)
            if latest.refresh_token:
                self.tokens.add(latest.refresh_token)
                self._keys.add(key_of("refresh", latest.refresh_token))

    def _note(self, event: str, user: str, **fields: str) -> None:
        self._audit(
            event, user=user, address=self.caller.address_text, client=self.caller.client_id, **fields
        )

    def _add(self, session: Session, expires_at: float) -> None:
        note_subject(user=session.user_id)
        self.sessions[session.id] = session
        self._keys.update(session.access_keys)
        self._expires_at = max(self._expires_at, expires_at)
