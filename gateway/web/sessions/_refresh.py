"""New tokens for a refresh token."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import NoReturn

from flows import FAULTS, Audit, Caller, Entry, Failure, Lease, Policy, RefusalError, find_roles
from forgerock import ForgeRock, GrantRefusedError, Tokens
from gateway.web.sessions._records import Record, Records, Renewal, Session, key_of

_log = logging.getLogger(__name__)

# Tabs that wake together do not arrive together, and AM allows a rotated token no grace at all.
_GRACE_SECONDS = 10
_POLL_SECONDS = 0.025
# So that refreshing in a loop cannot fill the store, older access tokens are forgotten, and rotations beyond
# the first thousand and one a minute are noted only briefly.
_ACCESS_TOKENS_KEPT = 5
_FIRST_ROTATIONS = 1000
_BRIEF_NOTE_SECONDS = 600.0


@dataclass(frozen=True, kw_only=True)
class Refresh:
    """One attempt, with one refresh token."""

    records: Records
    am: ForgeRock
    policy: Policy
    audit: Audit
    caller: Caller
    token: str
    is_withheld: bool
    """The caller cannot be given the result, so its token must stay good."""
    end_sign_in: Callable[[str], Awaitable[None]]
    """Takes the reason."""

    async def run(self) -> tuple[Session, Tokens]:
        """Of all who present one token at once, on any replicas, one asks AM and all share its result."""
        records = self.records
        key, arrived_at = key_of("refresh", self.token), records.clock()
        first_seen: Record | None = None
        while True:
            with Lease(records.store, key) as lease:
                sealed, is_won = await lease.claim()
                record = records.open(key, sealed)
                if record is None or arrived_at >= record.expires_at:
                    # Two parties hold this token, and nothing tells which of them is the user.
                    is_replay = await records.store.get(key_of("rotated", self.token))
                    await self._refuse("replayed" if is_replay else None)
                if await records.has_ended(record.session):
                    is_too_old = records.clock() >= records.ends_at(record.session)
                    await self._refuse("lifetime" if is_too_old else "signedOut")
                first_seen = first_seen or record
                if shared := self._shared(record, first_seen):
                    if is_won:
                        await lease.release()
                    return record.session, shared.tokens
                if is_won:
                    return await self._renew(lease, key, record)
            await asyncio.sleep(_POLL_SECONDS)

    def _shared(self, record: Record, first_seen: Record) -> Renewal | None:
        if self.is_withheld and (withheld := record.withheld):
            is_live = self.records.clock() + _GRACE_SECONDS < withheld.at + withheld.tokens.expires_in
            return withheld if is_live else None
        # A token that AM does not rotate stays good, so only a result that we waited for is shared.
        renewal = record.renewal
        return (
            renewal if renewal and (renewal.tokens.refresh_token or renewal != first_seen.renewal) else None
        )

    async def _renew(self, lease: Lease, key: str, record: Record) -> tuple[Session, Tokens]:
        session = record.session
        good_at_am = (record.withheld and record.withheld.tokens.refresh_token) or self.token
        try:
            # First, so that an outage of the directory spends no token.
            tokens = await self.am.oauth.refresh(good_at_am) if await self._is_enabled(session) else None
        except GrantRefusedError:
            await lease.release(Entry(key, b"", 0))
            raise RefusalError(Failure.EXPIRED) from None
        except FAULTS:
            await lease.release()
            raise
        if tokens is None:
            await self._refuse("disabled")
        good_at_am = tokens.refresh_token or good_at_am
        tokens = replace(tokens, refresh_token=None if good_at_am == self.token else good_at_am)
        session = replace(session, roles=await self._roles(session, tokens))
        session, entries = self._entries(key, replace(record, session=session), tokens)
        await lease.release(*entries)
        if await self.records.has_ended(session):  # A logout that came meanwhile has not seen these tokens.
            await self._refuse("signedOut")
        caller = self.caller
        self.audit(
            "tokens_refreshed", user=session.user_id, address=caller.address_text, client=caller.client_id
        )
        return session, tokens

    async def _is_enabled(self, session: Session) -> bool:
        accounts = self.am.accounts
        account = await accounts.read_by_id(session.account_id)
        # A directory may find its users by name alone. The name may since have gone to someone else.
        if account is None and (named := await accounts.read(session.user_id)):
            account = named if named.id == session.account_id else None
        return account is not None and not account.is_hard_locked

    async def _roles(self, session: Session, tokens: Tokens) -> list[str]:
        """Where AM says nothing of roles, the earlier ones stay: the default may allow more than they do."""
        try:
            roles, source = await find_roles(self.am, tokens, self.policy.roles)
        except FAULTS as error:  # The old refresh token is spent by now.
            _log.warning("A refresh keeps the earlier roles: %s", error)
            return session.roles
        return session.roles if source == "default" else roles

    def _entries(self, key: str, record: Record, tokens: Tokens) -> tuple[Session, list[Entry]]:
        records, session, now = self.records, record.session, self.records.clock()
        keys = tuple(dict.fromkeys((*session.access_keys, key_of("access", tokens.access_token))))
        session = replace(
            session, access_keys=keys[-_ACCESS_TOKENS_KEPT:], counted_from=session.counted_from or now
        )
        entries = [Entry(old_key, b"", 0) for old_key in keys[:-_ACCESS_TOKENS_KEPT]]
        renewal = Renewal(tokens, now)
        if self.is_withheld:
            record = Record(1, session, record.expires_at, withheld=renewal)
        elif tokens.refresh_token is None:
            record = Record(1, session, record.expires_at, renewal)
        else:
            seconds = _BRIEF_NOTE_SECONDS
            if session.rotations_noted < _FIRST_ROTATIONS + (now - session.signed_in_at) / 60:
                session = replace(session, rotations_noted=session.rotations_noted + 1)
                seconds = record.expires_at - now
            entries.append(Entry(key_of("rotated", self.token), session.id.encode(), seconds))
            entries.append(records.refresh_entry(session, tokens.refresh_token))
            record = Record(1, session, now + _GRACE_SECONDS, renewal)
        good_at_am = tokens.refresh_token or self.token
        entries += records.token_entries(session, tokens.access_token, tokens.expires_in, good_at_am)
        return session, [records.entry(key, record), *entries]

    async def _refuse(self, reason_to_end: str | None) -> NoReturn:
        if reason_to_end:
            try:
                await self.end_sign_in(reason_to_end)
            except FAULTS as error:
                _log.warning("A refresh was refused, but its sign-in was not wholly ended: %s", error)
        raise RefusalError(Failure.EXPIRED)
