"""From a request's body to its reply: claim the step, let the table decide, do the work, save."""

import asyncio
import contextlib
from collections.abc import Awaitable

from flows._catalog import STAGES, contract_for, read_move, work_for
from flows._context import MoveContext, Result
from flows._declaration import as_stored
from flows._dependencies import Dependencies
from flows._failures import Failure, RefusalError
from flows._faults import FAULTS, as_refusal, leaves_journey_intact
from flows._guards.guesses import end_guessing
from flows._guards.identity import lock_after_password
from flows._guards.passwords import collect_credit
from flows._guards.sends import end_sending
from flows._messages.moves import Continuation, Poll, Repeat, TakeAction, read_object
from flows._messages.replies import Replies, Reply
from flows._navigation.actions import actions_at
from flows._navigation.success import discard_tokens, refusal_of
from flows._ports import Caller
from flows._stages import final, passwordless
from flows._stages.credentials import Beginning, new_sign_in
from flows._state.records import Records, UsedStep
from flows._state.sign_in import SignIn, Stage
from flows._steps.purposes import Purpose
from flows._steps.rules import RESERVED
from flows._storage.lease import Lease
from flows._storage.store import Entry, StoreError
from flows._table import Outcome, fire
from forgerock import LockedOutError, LoginFailedError

_BEFORE_ANY_MOVE = [each.before_any_move for each in STAGES.values() if each.before_any_move]
_AFTER_ANY_MOVE = [each.after_any_move for each in STAGES.values() if each.after_any_move]


class Flow:
    """The staged sign-in. It keeps nothing between requests, so any replica can take any of them."""

    def __init__(self, deps: Dependencies) -> None:
        self._deps = deps
        self._records = Records(deps.keyring)
        self._replies = Replies(deps.policy, deps.failures)
        self._contract = contract_for(deps.tree, deps.policy)

    async def handle(self, body: bytes, caller: Caller) -> Reply:
        """Answer one post to `/authenticate`."""
        try:
            document = read_object(body)
            try:
                move = read_move(document)
            except RefusalError as refusal:
                return await self._refuse_malformed(document.get("authId"), refusal, caller)
            if isinstance(move, Beginning):
                return await self._begin(move, caller)
            if isinstance(move, Repeat):
                return await self._repeat(move.auth_id, caller)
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
        sign_in = await new_sign_in(self._deps, caller)
        sign_in.identity.user_id = user_id
        tree = am.tree_named(am.settings.passwordless_tree)
        context = MoveContext(
            self._deps, self._contract, sign_in, caller, tree=tree, delegated_scope=delegated_scope
        )
        try:
            return await self._carry_out(context, passwordless.submit(context, provider, evidence))
        except FAULTS as error:
            return self.refuse(error, caller, sign_in)

    def refuse(self, error: BaseException, caller: Caller, sign_in: SignIn | None = None) -> Reply:
        """The reply for one of `FAULTS` when no sign-in goes on. `sign_in` is the one that it has ended."""
        return _about(sign_in, self._replies.ended(as_refusal(error, sign_in), caller))

    async def _begin(self, move: Beginning, caller: Caller) -> Reply:
        deps, work = self._deps, work_for(move, Stage.CREDENTIALS)
        assert work is not None  # noqa: S101
        await deps.store.require_room()
        sign_in = await new_sign_in(deps, caller, move)
        context = MoveContext(deps, self._contract, sign_in, caller)
        deps.note_stage(None, Stage.CREDENTIALS)
        try:
            reply = await self._carry_out(context, work(context, move))
            if not sign_in.has_ended:
                await deps.store.put(self._records.current(sign_in, deps.clock()))
        except FAULTS as error:
            sign_in.stage, reply = Stage.CREDENTIALS, self.refuse(error, caller, sign_in)
        self._note_stage(context)
        return reply

    async def _repeat(self, auth_id: str, caller: Caller) -> Reply:
        if sign_in := await self._look_up(auth_id):
            return self._ongoing(sign_in, None, caller, auth_id)
        return await self._after_lost_poll(self._records.key_of(auth_id), caller)

    async def _after_lost_poll(self, key: str | None, caller: Caller) -> Reply:
        """A user who approves on the same phone can be away for longer than a reply is kept."""
        following = key and await self._stored_at(self._records.key_after(key))
        if not following or not following.follows_poll:
            raise RefusalError(Failure.EXPIRED)
        return self._ongoing(following, None, caller, self._records.auth_id(following))

    async def _resume(self, move: Continuation, body: bytes, caller: Caller) -> Reply:
        key = self._records.key_of(move.auth_id)
        if key is None:
            raise RefusalError(Failure.EXPIRED)
        with Lease(self._deps.store, key) as lease:
            sealed, is_won = await lease.claim()
            found = self._records.open(key, sealed, self._deps.clock())
            if isinstance(found, UsedStep) and self._records.is_repeat(found, body):
                return Reply(found.http_status, found.body)
            if found is None and isinstance(move, Poll):
                return await self._after_lost_poll(key, caller)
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

        context = MoveContext(
            self._deps, self._contract, sign_in, caller, save=lambda: lease.write(unmoved())
        )
        had_passed = sign_in.evidence.passed is not None
        try:
            reply = await self._carry_out(context, self._make_move(context, move))
        except FAULTS as error:
            if leaves_journey_intact(error) and _can_return(context, had_passed):
                if context.journey.has_replied:
                    sign_in.actions = []
                sign_in.stage = stage_before
                return self._ongoing(sign_in, as_refusal(error, sign_in), caller, move.auth_id), [unmoved()]
            if isinstance(error, RefusalError):
                await collect_credit(context)
            sign_in.stage, reply = Stage.CREDENTIALS, self.refuse(error, caller, sign_in)
        sign_in.follows_poll = isinstance(move, Poll)
        self._note_stage(context)
        if sign_in.stage is Stage.FINAL:
            return reply, [Entry(key, b"", 0)]  # Tokens are never repeated.
        entries = [records.used(key, body, reply.http_status, reply.body, clock())]
        if not sign_in.has_ended:
            entries.append(records.current(sign_in, clock()))
        return reply, entries

    async def _make_move(self, context: MoveContext, move: Continuation) -> Result:
        sign_in = context.sign_in
        if not fire(move.name, sign_in, context.policy):
            raise RefusalError(Failure.WRONG_STAGE)
        if move.destination_info is not None:
            sign_in.destination = move.destination_info
        for hook in _BEFORE_ANY_MOVE:
            await hook(context, move)
        work = work_for(move, context.stage_before)
        return await work(context, move) if work else Result()

    async def _carry_out(self, context: MoveContext, work: Awaitable[Result]) -> Reply:
        """Do a move's work, and leave nothing behind that it has taken."""
        try:
            async with asyncio.timeout(self._deps.request_seconds):
                return _about(context.sign_in, await self._follow(context, work))
        except Exception:
            await discard_tokens(context)
            raise
        finally:
            await end_sending(context)
            await end_guessing(context)

    async def _follow(self, context: MoveContext, work: Awaitable[Result]) -> Reply:
        """Follow the work's outcome through the table, and arrive at the stage."""
        sign_in = context.sign_in
        try:
            failure = await self._arrive(context, await work)
        except LockedOutError as error:
            raise await lock_after_password(context) from error
        except LoginFailedError as error:
            raise context.login_failure(error) from error
        for hook in _AFTER_ANY_MOVE:
            await hook(context)
        if sign_in.stage is Stage.FINAL:
            return await final.issue(context)
        refusal = RefusalError(failure) if failure else None
        if sign_in.stage is Stage.CREDENTIALS:
            return self._replies.ended(refusal, context.caller)
        _prepare_next_step(context)
        sign_in.step += 1
        return self._ongoing(sign_in, refusal, context.caller, self._records.auth_id(sign_in))

    @staticmethod
    async def _arrive(context: MoveContext, result: Result) -> Failure | None:
        sign_in = context.sign_in
        while True:
            if result.outcome is not None and not fire(result.outcome, sign_in, context.policy):
                if result.outcome is Outcome.PASSED:
                    raise refusal_of(context)
                raise RuntimeError(f"the table has no row for '{result.outcome}' at stage {sign_in.stage}")
            arrive = STAGES[sign_in.stage].arrive
            if (further := arrive and await arrive(context, result)) is None:
                return result.failure
            result = further

    def _note_stage(self, context: MoveContext) -> None:
        left, reached = context.stage_before, context.sign_in.stage
        if reached is Stage.CREDENTIALS or reached is not left:
            self._deps.note_stage(left, None if reached is Stage.CREDENTIALS else reached)

    async def _look_up(self, auth_id: object) -> SignIn | None:
        key = self._records.key_of(auth_id) if isinstance(auth_id, str) else None
        return await self._stored_at(key) if key else None

    async def _stored_at(self, key: str) -> SignIn | None:
        found = self._records.open(key, await self._deps.store.get(key), self._deps.clock())
        return found if isinstance(found, SignIn) else None

    async def _refuse_malformed(self, auth_id: object, refusal: RefusalError, caller: Caller) -> Reply:
        with contextlib.suppress(StoreError):
            if sign_in := await self._look_up(auth_id):
                return self._ongoing(sign_in, refusal, caller, str(auth_id))
        return self._replies.ended(refusal, caller)

    def _ongoing(self, sign_in: SignIn, refusal: RefusalError | None, caller: Caller, auth_id: str) -> Reply:
        fields = STAGES[sign_in.stage].show(sign_in, self._deps)
        return _about(
            sign_in, self._replies.ongoing(sign_in, fields, auth_id, self._deps.clock(), refusal, caller)
        )


def _about(sign_in: SignIn | None, reply: Reply) -> Reply:
    if sign_in and reply.failure:
        reply.about = sign_in.for_the_log
    return reply


def _can_return(context: MoveContext, had_passed: bool) -> bool:
    """Whether, after a fault, the client can still answer the step that it was shown."""
    sign_in, journey = context.sign_in, context.journey
    # Among the contract's steps the gateway can find its way back, until a factor has passed.
    is_steered = sign_in.progress.is_steered and not had_passed and sign_in.evidence.passed is None
    return not journey.is_finished and (is_steered or not journey.has_replied)


def _prepare_next_step(context: MoveContext) -> None:
    """Offer the pending step's buttons, and drop what the sign-in no longer needs."""
    sign_in, allows_forms = context.sign_in, context.deps.tree.allow_forms
    stage = STAGES[sign_in.stage]
    if sign_in.stage is not Stage.SECOND_FACTOR:
        # A verdict's step is never the user's to answer, not even by a button.
        is_shown = any(ask in stage.serves and ask not in RESERVED for ask in sign_in.pending_asks)
        sign_in.actions = (
            actions_at(context) if allows_forms and is_shown and TakeAction in stage.moves else []
        )
    if stage.show is not as_stored:
        sign_in.shown = {}
    # The print can be large. Only a tree with forms may come to ask for it a second time.
    if sign_in.progress.has_sent_print and not sign_in.step and not allows_forms:
        is_asked_again = sign_in.choice_step is None or Purpose.DEVICE_PRINT in context.journey.step.asks
        sign_in.device_print = sign_in.device_print if is_asked_again else None
