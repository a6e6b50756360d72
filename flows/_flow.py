"""From a request's body to its reply: claim the step, let the table decide, do the work, save."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any

from flows._context import MoveContext, Result
from flows._dependencies import Dependencies
from flows._failures import Failure, RefusalError
from flows._faults import FAULTS, as_refusal, leaves_journey_intact
from flows._lease import Lease
from flows._locks import lock_of
from flows._moves import Continuation, Credentials, SubmitDetails, invalid, read_move, read_object
from flows._ports import Caller, Factor
from flows._records import Records, UsedStep
from flows._replies import Replies, Reply
from flows._sign_in import SignIn, Stage
from flows._stages import aggregator, approval, credentials, device, final, kba, nppi, otp, passwordless
from flows._stages.guessing import spend
from flows._store import Entry, StoreError
from flows._table import Outcome, fire
from forgerock import ForgeRockError, LockedOutError

# `kba` and `cancel` are absent: all their work is in arriving at the stage that the table leads to.
_WORK: dict[str, Callable[[MoveContext, Any], Awaitable[Result]]] = {
    "otp": otp.send,
    "resendOtp": otp.send,
    "passcode": otp.submit,
    "kbaAnswer": kba.answer,
    "nppi": nppi.submit,
    "aggregator": aggregator.submit,
    "approval": approval.start,
    "poll": approval.poll,
    "saveDevice": device.answer,
}


class Flow:
    """The staged sign-in. It keeps nothing between requests, so any replica can take any of them."""

    def __init__(self, deps: Dependencies) -> None:
        self._deps = deps
        self._records = Records(deps.keyring)
        self._replies = Replies(deps.policy, deps.failures, lists_authenticators=bool(deps.authenticators))

    async def handle(self, body: bytes, caller: Caller) -> Reply:
        """Answer one post to `/authenticate`."""
        try:
            document = read_object(body)
            try:
                move = read_move(document)
            except RefusalError as refusal:
                return await self._refuse_malformed(document.get("authId"), refusal, caller)
            if isinstance(move, Credentials):
                return await self._begin(move, caller)
            assert isinstance(move, Continuation)  # noqa: S101
            return await self._resume(move, body, caller)
        except FAULTS as error:
            return self.refuse(error, caller)

    async def sign_in_passwordless(
        self,
        user_id: str,
        provider: str,
        caller: Caller,
        evidence: str | None = None,
        *,
        delegated_scope: str | None = None,
    ) -> Reply:
        """Sign in a user whom an authenticator has proved. The reply is `final` or a failure.

        With `delegated_scope` the access token is for another party: it has that scope, and no refresh token.
        """
        am = self._deps.am
        if am.settings.passwordless_tree is None:
            raise RuntimeError("forgerock.passwordlessTree is not set")
        sign_in = credentials.new_sign_in(self._deps, user_id, caller)
        tree = am.tree_named(am.settings.passwordless_tree)
        context = MoveContext(self._deps, sign_in, caller, tree=tree, delegated_scope=delegated_scope)
        try:
            return await self._play(context, passwordless.submit(context, provider, evidence))
        except FAULTS as error:
            return self.refuse(error, caller)

    def refuse(self, error: BaseException, caller: Caller) -> Reply:
        """The reply for one of `FAULTS` when no sign-in is known to be under way."""
        return self._replies.ended(as_refusal(error), caller)

    async def _begin(self, move: Credentials, caller: Caller) -> Reply:
        deps = self._deps
        context = MoveContext(deps, credentials.new_sign_in(deps, move.user_id, caller, move), caller)
        reply = await self._play(context, credentials.submit(context, move))
        if context.sign_in.stage is not Stage.FINAL:
            await deps.store.put(self._records.current(context.sign_in, deps.clock()))
        return reply

    async def _resume(self, move: Continuation, body: bytes, caller: Caller) -> Reply:
        key = self._records.key_of(move.auth_id)
        if key is None:
            raise RefusalError(Failure.EXPIRED)
        with Lease(self._deps.store, key) as lease:
            sealed, is_won = await lease.claim()
            found = self._records.open(key, sealed, self._deps.clock())
            if isinstance(found, UsedStep) and self._records.is_repeat(found, body):
                return Reply(found.http_status, found.body)
            if not isinstance(found, SignIn):
                raise RefusalError(Failure.EXPIRED)
            if not is_won:
                return self._ongoing(found, RefusalError(Failure.BUSY), caller, move.auth_id)
            reply, entries = await self._take_step(found, move, caller, lease, key, body)
            await lease.release(*entries)
            return reply

    async def _take_step(
        self, sign_in: SignIn, move: Continuation, caller: Caller, lease: Lease, key: str, body: bytes
    ) -> tuple[Reply, list[Entry]]:
        """The reply, and what the store must hold once it is given."""
        records, clock, stage_before = self._records, self._deps.clock, sign_in.stage

        def unmoved() -> Entry:
            # Until the reply is made, the client knows only the old stage and the old authId.
            stage, sign_in.stage = sign_in.stage, stage_before
            entry = records.current(sign_in, clock())
            sign_in.stage = stage
            return entry

        context = MoveContext(self._deps, sign_in, caller, save=lambda: lease.write(unmoved()))
        try:
            reply = await self._play(context, self._make_move(context, move))
        except FAULTS as error:
            is_past_return = context.journey.login or (sign_in.passed and stage_before is not Stage.DEVICE)
            if leaves_journey_intact(error) and not is_past_return:
                sign_in.stage = stage_before
                return self._ongoing(sign_in, as_refusal(error), caller, move.auth_id), [unmoved()]
            sign_in.stage = Stage.CREDENTIALS
            reply = self.refuse(error, caller)
        if sign_in.stage is Stage.FINAL:
            return reply, [Entry(key, b"", 0)]  # Tokens are never repeated.
        entries = [records.used(key, body, reply.http_status, reply.body, clock())]
        if sign_in.stage is not Stage.CREDENTIALS:
            entries.append(records.current(sign_in, clock()))
        return reply, entries

    async def _make_move(self, context: MoveContext, move: Continuation) -> Result:
        sign_in = context.sign_in
        is_resubmission = sign_in.stage is Stage.NPPI
        if not fire(move.name, sign_in, context.policy):
            raise RefusalError(Failure.WRONG_STAGE)
        if isinstance(move, SubmitDetails) and move.second_factor is None and not is_resubmission:
            raise invalid("secondFactor", "must be nppi, unless the stage is nppi already")
        if move.destination_info is not None:
            sign_in.destination = move.destination_info
        work = _WORK.get(move.name)
        return await work(context, move) if work else Result()

    async def _play(self, context: MoveContext, work: Awaitable[Result]) -> Reply:
        """Do a move's work, follow its outcome through the table, and arrive at the stage."""
        sign_in = context.sign_in
        async with asyncio.timeout(self._deps.request_seconds):
            try:
                outcome, failure = await work
                if outcome is not None:
                    self._follow(context, outcome)
                if sign_in.stage is Stage.KBA and not await kba.fetch_question(context):
                    spend(context, Factor.KBA, failure)
                    if self._follow(context, Outcome.SPENT) is Stage.CREDENTIALS:
                        failure = failure or Failure.INVALID_ANSWER
            except LockedOutError as error:
                raise await self._lock_after_password(context) from error
            if sign_in.stage is Stage.FINAL:
                return await final.issue(context)
        refusal = RefusalError(failure) if failure else None
        if sign_in.stage is Stage.CREDENTIALS:
            return self._replies.ended(refusal, context.caller)
        sign_in.step += 1
        return self._ongoing(sign_in, refusal, context.caller, self._records.auth_id(sign_in))

    @staticmethod
    def _follow(context: MoveContext, outcome: Outcome) -> Stage:
        if not fire(outcome, context.sign_in, context.policy):
            raise RuntimeError(f"the table has no row for '{outcome}' at stage {context.sign_in.stage}")
        return context.sign_in.stage

    async def _lock_after_password(self, context: MoveContext) -> RefusalError:
        account = None
        with contextlib.suppress(ForgeRockError):  # It only tells a hard lock from a soft one.
            account = await self._deps.am.accounts.read(context.sign_in.user_id)
        lock = lock_of(account, context.policy, self._deps.clock(), am_locked_out=True)
        assert lock is not None  # noqa: S101
        context.audit("lock", kind=lock.failure.code)
        return lock

    async def _refuse_malformed(self, auth_id: object, refusal: RefusalError, caller: Caller) -> Reply:
        if isinstance(auth_id, str) and (key := self._records.key_of(auth_id)):
            with contextlib.suppress(StoreError):
                found = self._records.open(key, await self._deps.store.get(key), self._deps.clock())
                if isinstance(found, SignIn):
                    return self._ongoing(found, refusal, caller, auth_id)
        return self._replies.ended(refusal, caller)

    def _ongoing(self, sign_in: SignIn, refusal: RefusalError | None, caller: Caller, auth_id: str) -> Reply:
        return self._replies.ongoing(sign_in, auth_id, self._deps.clock(), refusal, caller)
