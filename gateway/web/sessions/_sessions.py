"""The life of tokens after the sign-in: checking, refreshing and ending them."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import replace

from flows import (
    FAULTS,
    Audit,
    Caller,
    Entry,
    Failure,
    Grant,
    Keyring,
    Lease,
    Policy,
    RefusalError,
    Store,
    roles_in,
)
from forgerock import ForgeRock, GrantRefusedError, Tokens
from gateway.web.sessions._ledger import Kind, Ledger, Record, Renewal, Session, ended_key, key_of

# Tabs that wake together do not arrive together, and AM allows a rotated token no grace at all.
_SHARED_SECONDS = 10
_POLL_SECONDS = 0.025
_MAX_CACHED = 10_000
# Older ones are forgotten, so that refreshing in a loop cannot fill the store.
_ACCESS_TOKENS_KEPT = 5


class Sessions:
    def __init__(
        self,
        *,
        am: ForgeRock,
        store: Store,
        keyring: Keyring,
        policy: Policy,
        refresh_seconds: int,
        cache_seconds: int,
        audit: Audit,
        clock: Callable[[], float],
    ) -> None:
        self._am = am
        self._store = store
        self._ledger = Ledger(keyring)
        self._policy = policy
        self._refresh_seconds = refresh_seconds
        self._cache_seconds = cache_seconds
        self._audit = audit
        self._clock = clock
        self._live_until: dict[str, float] = {}

    async def remember(self, grant: Grant) -> None:
        session = Session(
            id=secrets.token_urlsafe(16),
            user_id=grant.user_id,
            account_id=grant.account_id,
            roles=grant.roles,
            factor=grant.factor,
            provider=grant.provider,
            signed_in_at=self._clock(),
            login=grant.login,
            access_keys=(key_of("access", grant.tokens.access_token),),
            may_enrol=grant.may_enrol,
        )
        await self._store.put(*self._entries(session, grant.tokens))

    async def check(self, access_token: str | None) -> tuple[Session, int]:
        """The sign-in behind a live access token of ours, and the token's remaining seconds. Else `exp`."""
        if not access_token:
            raise RefusalError(Failure.EXPIRED)
        key, now = key_of("access", access_token), self._clock()
        record = await self._find(key)
        if record is None or await self._has_ended(record.session):
            raise RefusalError(Failure.EXPIRED)
        # Only AM's word is cached. Our own records are read each time, so a logout counts at once.
        if now >= self._live_until.get(key, 0):
            if not await self._am.oauth.is_live(access_token):
                raise RefusalError(Failure.EXPIRED)
            if len(self._live_until) >= _MAX_CACHED:
                self._live_until.clear()
            self._live_until[key] = now + self._cache_seconds
        return record.session, int(record.expires_at - now)

    async def refresh(self, refresh_token: str | None, caller: Caller) -> tuple[Session, Tokens]:
        """Of all who present one token at once, on any replicas, one asks AM and all share its result."""
        if not refresh_token:
            raise RefusalError(Failure.EXPIRED)
        key, arrived_at = key_of("refresh", refresh_token), self._clock()
        first_seen: Record | None = None
        while True:
            with Lease(self._store, key) as lease:
                sealed, is_won = await lease.claim()
                record = self._ledger.open(key, sealed, arrived_at)
                if record is None or await self._has_ended(record.session):
                    raise RefusalError(Failure.EXPIRED)
                first_seen = first_seen or record
                # A token that AM does not rotate stays good, so only a result that we waited for is shared.
                if (renewal := record.renewal) and (
                    renewal.tokens.refresh_token or renewal != first_seen.renewal
                ):
                    if is_won:
                        await lease.release()
                    return record.session, renewal.tokens
                if is_won:
                    return await self._renew(lease, refresh_token, record, caller)
            await asyncio.sleep(_POLL_SECONDS)

    async def end(self, access_token: str | None, refresh_token: str | None, caller: Caller) -> None:
        """Do every part of a logout that can be done, and only then raise the first fault, if any."""
        faults: list[BaseException] = []

        async def attempt(part: Awaitable[None]) -> None:
            try:
                await part
            except FAULTS as error:
                faults.append(error)

        presented: dict[Kind, str | None] = {"access": access_token, "refresh": refresh_token}
        keys = [key_of(kind, token) for kind, token in presented.items() if token]

        async def end_sessions() -> None:
            records = [record for key in keys if (record := await self._find(key))]
            for session in {record.session.id: record.session for record in records}.values():
                seconds = max(
                    self._refresh_seconds, *(record.expires_at - self._clock() for record in records)
                )
                # Deleted too, since a full store may refuse the marker.
                await attempt(self._store.delete(*keys, *session.access_keys))
                await attempt(self._store.put(Entry(ended_key(session), b"1", seconds + _SHARED_SECONDS)))
                self._note("logout", session, caller)
                await self._am.log_out(session.login)

        revocations = [self._am.oauth.revoke(token) for token in (refresh_token, access_token) if token]
        await asyncio.gather(*map(attempt, [end_sessions(), *revocations]))
        if faults:
            raise faults[0]

    async def _renew(
        self, lease: Lease, old_token: str, record: Record, caller: Caller
    ) -> tuple[Session, Tokens]:
        key, session = key_of("refresh", old_token), record.session
        try:
            tokens = await self._am.oauth.refresh(old_token)
        except GrantRefusedError:
            await lease.release(Entry(key, b"", 0))
            raise RefusalError(Failure.EXPIRED) from None
        except FAULTS:
            await lease.release()
            raise
        if tokens.refresh_token == old_token:
            tokens = replace(tokens, refresh_token=None)
        if tokens.id_token:
            session = replace(session, roles=roles_in(tokens.claims, self._policy.roles))
        keys = (*session.access_keys, key_of("access", tokens.access_token))
        session = replace(session, access_keys=keys[-_ACCESS_TOKENS_KEPT:])
        forgotten = [Entry(old_key, b"", 0) for old_key in keys[:-_ACCESS_TOKENS_KEPT]]
        now = self._clock()
        seconds = _SHARED_SECONDS if tokens.refresh_token else record.expires_at - now
        spent = self._ledger.entry(key, session, now, seconds, Renewal(tokens, now))
        await lease.release(spent, *forgotten, *self._entries(session, tokens))
        self._note("tokens_refreshed", session, caller)
        return session, tokens

    def _entries(self, session: Session, tokens: Tokens) -> list[Entry]:
        lifetimes = {key_of("access", tokens.access_token): tokens.expires_in}
        if tokens.refresh_token:
            lifetimes[key_of("refresh", tokens.refresh_token)] = self._refresh_seconds
        now = self._clock()
        return [self._ledger.entry(key, session, now, seconds) for key, seconds in lifetimes.items()]

    async def _find(self, key: str) -> Record | None:
        return self._ledger.open(key, await self._store.get(key), self._clock())

    async def _has_ended(self, session: Session) -> bool:
        return await self._store.get(ended_key(session)) is not None

    def _note(self, event: str, session: Session, caller: Caller) -> None:
        self._audit(event, user=session.user_id, address=caller.address_text, client=caller.client_id)
