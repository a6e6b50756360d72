"""The life of tokens after the sign-in: checking, refreshing and ending them."""

import asyncio
import logging
import math
import secrets
import time
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace

from flows import Audit, Caller, Entry, Factor, Failure, Grant, Keyring, Policy, RefusalError, Store
from forgerock import ForgeRock, ForgeRockError, Login, Tokens
from gateway.web.sessions._background import Background
from gateway.web.sessions._checks import TokenChecks
from gateway.web.sessions._liveness import Liveness
from gateway.web.sessions._logout import Logout
from gateway.web.sessions._records import CLOCK_SKEW_SECONDS, RETIRED, Records, Session, key_of, time_of
from gateway.web.sessions._refresh import Refresh
from gateway.web.sessions._settings import SessionSettings

_log = logging.getLogger(__name__)

_USUAL_LIFETIME_SECONDS = 30 * 86400
_SIGN_INS_INDEXED = 50
_STORE_SECONDS = 5
_HELD_BY_OTHERS = {Factor.AGGREGATOR, Factor.TOKEN_EXCHANGE}


class Sessions:
    def __init__(
        self,
        settings: SessionSettings,
        *,
        am: ForgeRock,
        store: Store,
        keyring: Keyring,
        policy: Policy,
        refresh_seconds: int,
        request_seconds: float,
        background: Background,
        audit: Audit,
        clock: Callable[[], float],
    ) -> None:
        self._am = am
        self._policy = policy
        self._audit = audit
        self._background = background
        self._grace_seconds = settings.renewal_grace_seconds
        self._request_seconds = request_seconds
        self.lifetime_seconds = settings.lifetime_seconds or max(_USUAL_LIFETIME_SECONDS, refresh_seconds)
        self._records = Records(
            store=store,
            keyring=keyring,
            clock=clock,
            refresh_seconds=refresh_seconds,
            lifetime_seconds=self.lifetime_seconds,
            is_lifetime_default=settings.lifetime_seconds is None,
            answer_seconds=settings.outage_grace_seconds
            and settings.outage_grace_seconds + settings.cache_seconds,
        )
        liveness = Liveness(settings, self._records, am, background, request_seconds)
        self.find = TokenChecks(self._records, liveness).find
        """A live access token of ours, or None."""

    async def remember(self, grant: Grant) -> None:
        records, tokens = self._records, grant.tokens
        index_keys = records.account_keys("signins", grant.account_id)[:1]
        if isinstance(sid := tokens.claims.get("sid"), str):
            index_keys += records.account_keys("sid", sid)[:1]
        found = await records.store.get_many(*index_keys, *records.account_keys("signouts", grant.account_id))
        markers = found[len(index_keys) :]
        now = records.clock()
        # Whoever waits at the last step of a sign-in is signed out with the others.
        if any(grant.begun_at < time_of(each) < now + CLOCK_SKEW_SECONDS for each in markers if each):
            raise RefusalError(Failure.EXPIRED)
        session = Session(
            id=secrets.token_urlsafe(16),
            user_id=grant.user_id,
            account_id=grant.account_id,
            roles=grant.roles,
            factor=grant.factor,
            provider=grant.provider,
            signed_in_at=now,
            counted_from=now,
            login=grant.login,
            access_keys=(key_of("access", tokens.access_token),),
            may_enrol=grant.may_enrol,
            earlier_sign_outs=tuple(marker.decode() for marker in markers if marker),
            factors=grant.factors,
            client_id=grant.client_id,
        )
        entries = records.token_entries(session, tokens, good_at_am=tokens.refresh_token)
        if tokens.refresh_token:
            entries.append(records.refresh_entry(session, tokens.refresh_token))
        # Not locked: a sign-in that the index loses is still ended by the marker, only not at AM at once.
        for key, ids in zip(index_keys, found, strict=False):
            index = b" ".join([*(ids or b"").split(), session.id.encode()][-_SIGN_INS_INDEXED:])
            entries.append(Entry(key, index, records.lifetime_seconds))
        if (sub := str(tokens.claims.get("sub", ""))) and sub.casefold() != grant.account_id:
            key = records.account_keys("sub", sub)[0]
            sealed = records.keyring.seal(grant.account_id.encode(), key)
            entries.append(Entry(key, sealed, records.lifetime_seconds))
        await records.store.put(*entries)

    async def is_ours(self, token: str) -> bool:
        """Whether this gateway handed the token out, even if it has since expired or been ended."""
        return any(
            await self._records.store.get_many(
                *(key_of(kind, token) for kind in ("access", "refresh", "rotated"))
            )
        )

    async def client_of(self, refresh_token: str) -> str | None:
        """The client that began the sign-in, even if the token has since been replaced."""
        records, key = self._records, key_of("refresh", refresh_token)
        sealed, session_id = await records.store.get_many(key, key_of("rotated", refresh_token))
        record = records.open(key, sealed)
        found = [record] if record else await records.latest_tokens(*(session_id or b"").decode().split())
        return (await records.completed(found[0].session)).client_id if found else None

    async def check(self, access_token: str | None) -> tuple[Session, int]:
        """The sign-in behind a live access token of ours, and the token's remaining seconds. Else `exp`."""
        if not access_token or not (live := await self.find(access_token)):
            raise RefusalError(Failure.EXPIRED)
        return live.session, int(live.expires_at - self._records.clock())

    def seconds_left(self, session: Session) -> int:
        """Of the sign-in's absolute lifetime."""
        return max(math.ceil(self._records.ends_at(session) - self._records.clock()), 0)

    async def refresh(
        self,
        token: str | None,
        caller: Caller,
        *,
        is_withheld: bool = False,
        may_be_stale: Collection[str] = (),
    ) -> tuple[Session, Tokens]:
        """New tokens, or `exp`. With `is_withheld` the caller is not given them, and its own stays good."""
        if not token:
            raise RefusalError(Failure.EXPIRED)
        refresh = Refresh(
            records=self._records,
            am=self._am,
            policy=self._policy,
            audit=self._audit,
            caller=caller,
            token=token,
            is_withheld=is_withheld,
            may_be_stale=may_be_stale,
            grace_seconds=self._grace_seconds,
            deadline=time.monotonic() + self._request_seconds,
            end_sign_in=lambda reason: self.end(None, None, caller, others=[token], reason=reason),
        )
        # The renewal itself waits longer for AM, and keeps the result for the caller's next try.
        async with asyncio.timeout(
            min(self._request_seconds, self._am.settings.timeout_seconds + _STORE_SECONDS)
        ):
            session, tokens = await asyncio.shield(self._background.start(refresh.run(), must_finish=True))
        return session, replace(tokens, expires_in=min(tokens.expires_in, self.seconds_left(session)))

    async def end(
        self,
        access_token: str | None,
        refresh_token: str | None,
        caller: Caller,
        *,
        others: Iterable[str] = (),
        everywhere: bool = False,
        forget_devices: bool = False,
        reason: str = "user",
        logins: list[Login] | None = None,
    ) -> None:
        """End the sign-ins of these tokens, as far as can be done, and only then raise the first fault.

        The first two are revoked even if the store has lost them. `others` count only if they are ours.
        With `everywhere` all sign-ins of the same user end; if no user is signed in, that is `exp`.
        `logins` is given AM's login of each, even if a fault follows.
        """
        logout = self._logout(caller, "everywhere" if everywhere else reason)
        logout.tokens.update(filter(None, (access_token, refresh_token)))
        tokens = logout.tokens.union(others)

        async def find() -> None:
            await logout.attempt(logout.add_tokens(tokens))
            if logins is not None:
                logins.extend(session.login for session in logout.sessions.values())
            if everywhere:
                await self._add_accounts(logout, forget_devices)

        await logout.run(find)

    async def end_account(self, *account_ids: str, forget_devices: bool = False) -> int:
        """The operator's sign-out everywhere. Returns how many sign-ins were found, and ended at AM too."""
        logout = self._logout(Caller(None), "operator")

        async def find() -> None:
            if forget_devices:
                await logout.forget_devices(account_ids[0], *account_ids)
            for account_id in account_ids:
                await logout.attempt(logout.add_account(account_id))

        await logout.run(find)
        return len(logout.sessions)

    async def end_by_claims(self, sid: str | None, sub: str | None, caller: Caller) -> int:
        """End the sign-ins whose ID token had this `sid`, or with none this `sub`. Returns their number.

        Only a fault of the store is raised, since it is AM that tells us of the logout.
        """
        logout = self._logout(caller, "backchannel")

        async def find() -> None:
            if sid:
                await logout.add_sign_ins(*await self._records.sign_in_ids(sid, "sid"))
            elif sub:
                await logout.add_account(await self._account_id_of(sub))

        try:
            await logout.run(find)
        except ForgeRockError as error:
            _log.warning("The gateway refuses the tokens, but AM has not revoked them all: %s", error)
        return len(logout.sessions)

    async def sign_ins_of(self, *account_ids: str) -> list[Session]:
        """Those that have not ended, the oldest first. The index knows an account's latest 50."""
        records, sessions = self._records, []
        ids = [each for account_id in account_ids for each in await records.sign_in_ids(account_id)]
        for latest in await records.latest_tokens(*dict.fromkeys(ids)):
            is_revoked = await records.store.get(key_of("refresh", latest.refresh_token or "")) == RETIRED
            if not (is_revoked or await records.has_ended(latest.session)):
                sessions.append(await records.completed(latest.session))
        return sorted(sessions, key=lambda session: session.signed_in_at)

    def _logout(self, caller: Caller, reason: str) -> Logout:
        return Logout(self._records, self._am, self._audit, self._background, caller, reason)

    async def _account_id_of(self, sub: str) -> str:
        records = self._records
        keys = records.account_keys("sub", sub)
        for key, sealed in zip(keys, await records.store.get_many(*keys), strict=True):
            if account_id := records.keyring.open(sealed, key):
                return account_id.decode()
        if not await records.sign_in_ids(sub.casefold()):  # Earlier releases took no note of the subject.
            with suppress(ForgeRockError):
                if account := await self._am.accounts.read_subject({"sub": sub}):
                    return account.id
        return sub.casefold()

    async def _add_accounts(self, logout: Logout, forget_devices: bool) -> None:
        accounts = {
            session.account_id: session.user_id
            for session in logout.sessions.values()
            if session.factor not in _HELD_BY_OTHERS and await logout.was_live(session)
        }
        if not accounts:
            raise RefusalError(Failure.EXPIRED)
        for account_id, user in accounts.items():
            if forget_devices:  # First, or a remembered device could sign in between the two.
                await logout.forget_devices(user, account_id)
            await logout.add_account(account_id)
