"""Ending sign-ins: first in the store, which is what `/session` goes by, and then at AM."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import replace
from functools import partial

from flows import FAULTS, Audit, Caller, Entry, StoreError, forget_devices
from forgerock import ForgeRock, UnavailableError
from gateway.backends.telemetry import note_subject
from gateway.web.sessions._background import Background
from gateway.web.sessions._records import RETIRED, Records, Session, account_marker, key_of

_log = logging.getLogger(__name__)

# A refresh that is under way at the logout writes its records a little later.
_MARKER_MARGIN_SECONDS = 600
# It must outlive records that the index has lost, even if they were written under longer lifetimes.
_ACCOUNT_MARKER_SECONDS = 400 * 86400
_RETRYING_SECONDS = 600
_STORE_RETRY_SECONDS, _AM_RETRY_SECONDS = 0.25, 5

_Step = Callable[[], Awaitable[object]]


class Logout:
    """One logout. It does all that it can before it raises a fault, and finishes the rest after an outage.

    A browser has lost its cookies by then, and so cannot try again.
    """

    def __init__(
        self,
        records: Records,
        am: ForgeRock,
        audit: Audit,
        background: Background,
        caller: Caller,
        reason: str,
    ) -> None:
        self._records = records
        self._am = am
        self._audit = audit
        self._background = background
        self._caller, self._reason = caller, reason
        self._faults: list[BaseException] = []
        self._done: set[tuple[str, str]] = set()
        self._keys: set[str] = set()
        self._expires_at = records.clock() + records.refresh_seconds
        self.sessions: dict[str, Session] = {}
        self.tokens: set[str] = set()
        """Those to revoke at AM."""

    async def run(self, find: _Step) -> None:
        """`find` adds what is to end, and may be called again. The store's fault is raised before others."""
        await self._save(find)
        await self._tell_am()
        if self._is_unfinished and not self._background.start_retries(partial(self._retry, find)):
            _log.error("A logout stays unfinished, since too many others wait for the outage to end")
        if self._faults:
            raise self._fault(StoreError) or self._faults[0]

    async def attempt(self, work: Awaitable[object]) -> bool:
        """Whether it met no fault."""
        try:
            await work
        except FAULTS as error:
            self._faults.append(error)
            return False
        return True

    async def was_live(self, session: Session) -> bool:
        """Until this logout began."""
        if ("account", session.account_id) in self._done:
            return True
        if ("ended", session.id) in self._done:  # With no id, the marker that we wrote is not found.
            session = replace(session, id="")
        return not await self._records.has_ended(session)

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
        entries = [Entry(key, marker, seconds) for key in keys]
        await self._once("account", account_id, partial(records.store.put, *entries))
        await self.add_sign_ins(*await records.sign_in_ids(account_id))

    async def forget_devices(self, user: str, *account_ids: str) -> None:
        async def forget() -> None:
            for account_id in account_ids:
                await forget_devices(self._records.store, account_id)
            self._note("devices_forgotten", user)

        await self._once("devices", user, forget)

    async def add_sign_ins(self, *session_ids: str) -> None:
        for latest in await self._records.latest_tokens(*session_ids):
            self._add(latest.session, latest.expires_at)
            self.tokens.add(latest.access_token)
            if latest.refresh_token:
                self.tokens.add(latest.refresh_token)
                self._keys.add(key_of("refresh", latest.refresh_token))

    async def _save(self, find: _Step) -> None:
        await self.attempt(find())
        is_found = not self._fault(StoreError)
        store = self._records.store
        seconds = self._expires_at - self._records.clock() + _MARKER_MARGIN_SECONDS

        async def end(session: Session) -> None:
            await store.put(Entry(f"ended:{session.id}", b"1", seconds))
            self._note("logout", session.user_id, reason=self._reason)

        await asyncio.gather(*(self._once("ended", s.id, partial(end, s)) for s in self.sessions.values()))
        if self.sessions and is_found:  # Otherwise the next try needs these records.
            gone = [
                Entry(f"{kind}:{each}", b"", 0) for each in self.sessions for kind in ("tokens", "details")
            ]
            await self.attempt(store.put(*gone, *(Entry(key, RETIRED, seconds) for key in self._keys)))

    async def _tell_am(self) -> None:
        await asyncio.gather(
            *(
                self._once("token", each, partial(self._am.oauth.revoke, each))
                for each in sorted(self.tokens)
            ),
            *(self._once("login", s.id, partial(self._am.log_out, s.login)) for s in self.sessions.values()),
        )

    async def _retry(self, find: _Step) -> None:
        give_up_at = time.monotonic() + _RETRYING_SECONDS
        while self._is_unfinished:
            if time.monotonic() > give_up_at:
                _log.error("A logout stays unfinished, since the outage lasted too long")
                return
            is_saved = not self._fault(StoreError)
            await asyncio.sleep(_AM_RETRY_SECONDS if is_saved else _STORE_RETRY_SECONDS)
            self._faults = []
            if not is_saved:
                await self._save(find)
            if not self._fault(StoreError):
                await self._tell_am()

    @property
    def _is_unfinished(self) -> bool:
        # Tokens of no known sign-in are anybody's to invent, and get one try at AM.
        return bool(self._fault(StoreError) or (self.sessions and self._fault(UnavailableError)))

    def _fault(self, kind: type[Exception]) -> BaseException | None:
        return next((fault for fault in self._faults if isinstance(fault, kind)), None)

    async def _once(self, kind: str, name: str, step: _Step) -> None:
        if (kind, name) not in self._done and await self.attempt(step()):
            self._done.add((kind, name))

    def _note(self, event: str, user: str, **fields: str) -> None:
        self._audit(
            event, user=user, address=self._caller.address_text, client=self._caller.client_id, **fields
        )

    def _add(self, session: Session, expires_at: float) -> None:
        note_subject(user=session.user_id)
        self.sessions[session.id] = session
        self._keys.update(session.access_keys)
        self._expires_at = max(self._expires_at, expires_at)
