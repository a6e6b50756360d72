"""New tokens for a refresh token.

A token that AM has replaced gets the sign-in's current tokens, since its holder may never have received them.
It is a replay only once its successor has been used and the grace is over.
"""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NoReturn

from flows import FAULTS, Audit, Caller, Entry, Failure, Lease, Policy, RefusalError, StoreError, find_roles
from forgerock import ForgeRock, GrantRefusedError, Tokens
from gateway.backends.telemetry import note_subject
from gateway.web.sessions._records import RETIRED, LatestTokens, Record, Records, Renewal, Session, key_of
from gateway.web.sessions._renewal_entries import renewal_entries

_log = logging.getLogger(__name__)

_POLL_SECONDS = 0.025
_LEAST_SECONDS_LEFT = 10
# How long tokens that AM has rotated are offered to a store that fails, and how often.
_SAVING_SECONDS = 600
_RETRY_SECONDS = 0.1
# After an outage of the store, whoever holds such tokens has this long to save them before AM is asked again.
_HANDOVER_SECONDS = 3


@dataclass(frozen=True, kw_only=True)
class Refresh:
    """One attempt, with one refresh token. Do not cancel it: it may hold the only copy of the new tokens."""

    records: Records
    am: ForgeRock
    policy: Policy
    audit: Audit
    caller: Caller
    token: str
    is_withheld: bool
    """The caller cannot be given the result, so its token must stay good."""
    may_be_stale: Collection[str]
    """The clients for whom an old token is only refused, and is no replay."""
    grace_seconds: int
    deadline: float
    """By `time.monotonic`. Nobody waits for the result after it."""
    end_sign_in: Callable[[str], Awaitable[None]]
    """Takes the reason."""

    async def run(self) -> tuple[Session, Tokens]:
        """Of all who present one token at once, on any replicas, one asks AM and all share its result."""
        arrived_at = self.records.clock()
        first_seen: Record | None = None
        while time.monotonic() < self.deadline:
            token, record = self.token, await self._read(self.token)
            if record is None or record.is_replaced:
                is_in_grace = record is not None and arrived_at < record.expires_at
                latest = await self._caught_up(record if is_in_grace else None)
                if tokens := self._still_good(latest.renewal):
                    if not is_in_grace:
                        self._audit("tokens_resent", latest.session)
                    return latest.session, tokens
                token = (latest.renewal and latest.renewal.tokens.refresh_token) or latest.refresh_token or ""
                record = await self._read(token)
            if record is None or not (record.is_replaced or arrived_at < record.expires_at):
                await self._refuse(None)
            await self._require_not_ended(record.session)
            first_seen = first_seen or record
            if tokens := self._shared(record, first_seen):
                return record.session, tokens
            if not record.is_replaced and (result := await self._renew_if_first(token, record)):
                return result
            await asyncio.sleep(_POLL_SECONDS)
        raise TimeoutError

    async def _read(self, token: str) -> Record | None:
        key = key_of("refresh", token)
        return self.records.open(key, await self.records.store.get(key))

    async def _caught_up(self, in_grace: Record | None) -> LatestTokens:
        """The current tokens for one that has been replaced. `in_grace` is its record, while that counts."""
        records = self.records
        if in_grace:
            session_id = in_grace.session.id
        else:
            session_id = (await records.store.get(key_of("rotated", self.token)) or b"").decode()
        found = await records.latest_tokens(session_id) if session_id else []
        if not (found or in_grace):
            await self._refuse(None)
        if in_grace and not (found and found[0].renewal):  # An earlier release made the latest renewal.
            newest = found[0].refresh_token if found else None
            found = [LatestTokens(1, in_grace.session, in_grace.expires_at, "", newest, in_grace.renewal)]
        latest = found[0]
        await self._require_not_ended(latest.session)
        if not (in_grace or await records.is_next_to_last(self.token, latest)):
            # Two parties hold it, and nothing tells which of them is the user.
            client_id = (await records.completed(latest.session)).client_id
            await self._refuse(None if client_id in self.may_be_stale else "replayed")
        await records.note_presented(self.token, latest)
        return latest

    async def _require_not_ended(self, session: Session) -> None:
        note_subject(user=session.user_id)
        if await self.records.has_ended(session):
            is_too_old = self.records.clock() >= self.records.ends_at(session)
            await self._refuse("lifetime" if is_too_old else "signedOut")

    def _shared(self, record: Record, first_seen: Record) -> Tokens | None:
        if self.is_withheld and record.withheld:
            return self._still_good(record.withheld)
        # A token that AM does not rotate stays good, so only a result that we waited for is shared.
        is_new = record.renewal != first_seen.renewal and not record.is_replaced
        return self._still_good(record.renewal) if is_new else None

    def _still_good(self, renewal: Renewal | None) -> Tokens | None:
        if renewal is None:
            return None
        tokens = renewal.tokens
        seconds_left = math.ceil(renewal.at + tokens.expires_in - self.records.clock())
        if seconds_left <= min(_LEAST_SECONDS_LEFT, tokens.expires_in // 2):
            return None
        return replace(tokens, expires_in=min(seconds_left, tokens.expires_in))

    async def _renew_if_first(self, token: str, record: Record) -> tuple[Session, Tokens] | None:
        """None if someone else is renewing this token, or has done so since `record` was read."""
        records, key = self.records, key_of("refresh", token)
        with Lease(records.store, key) as lease:
            sealed, is_won = await lease.claim()
            if not is_won:
                return None
            if records.open(key, sealed) != record or await self._was_saved_late(key, sealed):
                await lease.release()
                return None
            session, tokens = await self._renew(lease, token, record)
        self._audit("tokens_refreshed", session)
        await self._require_not_ended(session)  # A logout that came meanwhile has not seen these tokens.
        return session, tokens

    async def _was_saved_late(self, key: str, sealed: bytes | None) -> bool:
        """Note that a renewal begins. If an earlier one never ended, its claim lapsed, maybe in an outage."""
        store = self.records.store
        if await store.add(Entry(_under_way(key), b"1", _SAVING_SECONDS)):
            return False
        for _ in range(round(_HANDOVER_SECONDS / _RETRY_SECONDS)):
            await asyncio.sleep(_RETRY_SECONDS)
            if await store.get(key) != sealed:
                return True
        return False

    async def _renew(self, lease: Lease, token: str, record: Record) -> tuple[Session, Tokens]:
        records, key = self.records, key_of("refresh", token)
        good_at_am = (record.withheld and record.withheld.tokens.refresh_token) or token
        is_over = Entry(_under_way(key), b"", 0)
        try:
            session = await records.completed(record.session)
            behind = [] if token == self.token else await self._others_behind(session)
            # First, so that an outage of the directory spends no token.
            tokens = await self.am.oauth.refresh(good_at_am) if await self._is_enabled(session) else None
        except GrantRefusedError:
            await lease.release(is_over, Entry(key, RETIRED, record.expires_at - records.clock()))
            self._audit("logout", record.session, reason="revoked")
            raise RefusalError(Failure.EXPIRED) from None
        except FAULTS:
            await lease.release(is_over)
            raise
        if tokens is None:
            await self._refuse("disabled")
        good_at_am = tokens.refresh_token or good_at_am
        tokens = replace(tokens, refresh_token=None if good_at_am == token else good_at_am)
        renewal = Renewal(replace(tokens, claims={}), records.clock())
        session = replace(session, roles=await self._roles(session, tokens))
        session, entry, others = renewal_entries(
            records,
            token,
            replace(record, session=session),
            renewal,
            behind=behind,
            is_withheld=self.is_withheld and token == self.token,
            grace_seconds=self.grace_seconds,
        )
        await self._save(lease, entry, is_over, others)
        return session, replace(tokens, refresh_token=None if good_at_am == self.token else good_at_am)

    async def _others_behind(self, session: Session) -> list[str]:
        """When we use the successor on the caller's behalf, that makes a replay of no earlier token."""
        latest = await self.records.latest_tokens(session.id)
        return [*(latest[0].replaced if latest else ()), key_of("refresh", self.token)]

    async def _save(self, lease: Lease, entry: Entry, is_over: Entry, others: list[Entry]) -> None:
        """AM will not give these tokens again. They leave only once saved, or nobody would know them."""
        store, give_up_at = self.records.store, time.monotonic() + _SAVING_SECONDS
        try:
            await lease.release(entry, is_over, *others)
            return
        except StoreError as error:
            _log.warning("New tokens wait until the store takes them: %s", error)
        while True:
            try:
                if await store.get(entry.key) != entry.value:  # A write that timed out may have been made.
                    await store.put(*others)  # First, so that whoever sees the renewal finds these too.
                    await store.put(entry, is_over)
                break
            except StoreError:
                if time.monotonic() > give_up_at:
                    _log.error("New tokens are lost, since the store did not come back in time")
                    raise
            await asyncio.sleep(_RETRY_SECONDS)
        with suppress(StoreError):  # The claim may have lapsed.
            await lease.release()

    async def _is_enabled(self, session: Session) -> bool:
        accounts = self.am.accounts
        account = await accounts.read_by_id(session.account_id)
        # A directory may find its users by name alone. The name may since have gone to someone else.
        if account is None and (named := await accounts.read(session.user_id)):
            account = named if named.id == session.account_id else None
        return account is not None and not account.is_hard_locked

    async def _roles(self, session: Session, tokens: Tokens) -> list[str]:
        """What a new sign-in would get. Where AM has not spoken, the earlier roles stay."""
        policy = self.policy.roles
        if tokens.id_token and session.roles != list(policy.default):
            # An earlier ID token had the claim. If this one lacks it, userinfo must confirm the loss, and
            # `find_roles` asks it only for a claim that has been set explicitly.
            policy = policy.model_copy(update={"claim": policy.claim})
        try:
            roles, source = await find_roles(self.am, tokens, policy)
        except FAULTS as error:  # The old refresh token is spent by now.
            _log.warning("A refresh keeps the earlier roles: %s", error)
            return session.roles
        return roles if source != "default" or "claim" in policy.model_fields_set else session.roles

    def _audit(self, event: str, session: Session, **fields: str) -> None:
        caller = self.caller
        self.audit(
            event, user=session.user_id, address=caller.address_text, client=caller.client_id, **fields
        )

    async def _refuse(self, reason_to_end: str | None) -> NoReturn:
        if reason_to_end:
            try:
                await self.end_sign_in(reason_to_end)
            except FAULTS as error:
                _log.warning("A refresh was refused, but its sign-in was not wholly ended: %s", error)
        raise RefusalError(Failure.EXPIRED)


def _under_way(key: str) -> str:
    return f"{key}.renewing"
