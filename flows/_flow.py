"""From a request's body to its reply: claim the step, let the table decide, do the work, save."""

import asyncio
import contextlib
from collections.abc import Awaitable

from flows._actions import actions_at
from flows._catalog import STAGES, contract_for, read_move, work_for
from flows._context import MoveContext, Result
from flows._declaration import as_stored
from flows._dependencies import Dependencies
from flows._failures import Failure, RefusalError
from flows._faults import FAULTS, as_refusal, leaves_journey_intact
from flows._identity import lock_after_password
from flows._lease import Lease
from flows._moves import Continuation, Repeat, TakeAction, read_object
from flows._ports import Caller
from flows._records import Records, UsedStep
from flows._replies import Replies, Reply
from flows._sign_in import Ask, SignIn, Stage
from flows._stages import final, passwordless
from flows._stages.credentials import Beginning, new_sign_in
from flows._step_rules import RESERVED
from flows._store import Entry, StoreError
from flows._table import fire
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
                if sign_in := await self._look_up(move.auth_id):
                    return self._ongoing(sign_in, None, caller, move.auth_id)
                raise RefusalError(Failure.EXPIRED)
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
        sign_in.user_id = user_id
        tree = am.tree_named(am.settings.passwordless_tree)
        context = MoveContext(
            self._deps, self._contract, sign_in, caller, tree=tree, delegated_scope=delegated_scope
        )
        try:
            return await self._carry_out(context, passwordless.submit(context, provider, evidence))
        except FAULTS as error:
            return self.refuse(error, caller)

    def refuse(self, error: BaseException, caller: Caller) -> Reply:
        """The reply for one of `FAULTS` when no sign-in is known to be under way."""
        return self._replies.ended(as_refusal(error), caller)

    async def _begin(self, move: Beginning, caller: Caller) -> Reply:
        deps, work = self._deps, work_for(move, Stage.CREDENTIALS)
        assert work is not None  # noqa: S101
        await deps.store.require_room()
        context = MoveContext(deps, self._contract, await new_sign_in(deps, caller, move), caller)
        reply = await self._carry_out(context, work(context, move))
        if not context.sign_in.has_ended:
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

        context = MoveContext(
            self._deps, self._contract, sign_in, caller, save=lambda: lease.write(unmoved())
        )
        passed_before = sign_in.passed
        try:
            reply = await self._carry_out(context, self._make_move(context, move))
        except FAULTS as error:
            # Among the contract's steps the gateway can find its way back. Elsewhere, what the client was
            # shown would no longer be the step that it answers.
            journey, is_steered = context.journey, sign_in.chosen is not None and sign_in.passed is None
            is_past_return = sign_in.passed is not passed_before or (journey.has_moved and not is_steered)
            if leaves_journey_intact(error) and not (journey.is_finished or is_past_return):
                if journey.has_moved:
                    sign_in.actions = []
                sign_in.stage = stage_before
                return self._ongoing(sign_in, as_refusal(error), caller, move.auth_id), [unmoved()]
            sign_in.stage = Stage.CREDENTIALS
            reply = self.refuse(error, caller)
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
        """Do a move's work, follow its outcome through the table, and arrive at the stage."""
        sign_in = context.sign_in
        async with asyncio.timeout(self._deps.request_seconds):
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
                raise RuntimeError(f"the table has no row for '{result.outcome}' at stage {sign_in.stage}")
            arrive = STAGES[sign_in.stage].arrive
            if (further := arrive and await arrive(context, result)) is None:
                return result.failure
            result = further

    async def _look_up(self, auth_id: object) -> SignIn | None:
        if isinstance(auth_id, str) and (key := self._records.key_of(auth_id)):
            found = self._records.open(key, await self._deps.store.get(key), self._deps.clock())
            return found if isinstance(found, SignIn) else None
        return None

    async def _refuse_malformed(self, auth_id: object, refusal: RefusalError, caller: Caller) -> Reply:
        with contextlib.suppress(StoreError):
            if sign_in := await self._look_up(auth_id):
                return self._ongoing(sign_in, refusal, caller, str(auth_id))
        return self._replies.ended(refusal, caller)

    def _ongoing(self, sign_in: SignIn, refusal: RefusalError | None, caller: Caller, auth_id: str) -> Reply:
        fields = STAGES[sign_in.stage].show(sign_in, self._deps)
        return self._replies.ongoing(sign_in, fields, auth_id, self._deps.clock(), refusal, caller)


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
    if sign_in.is_print_sent and not sign_in.step and not allows_forms:
        is_asked_again = sign_in.choice_step is None or Ask.DEVICE_PRINT in context.journey.step.asks
        sign_in.device_print = sign_in.device_print if is_asked_again else None
