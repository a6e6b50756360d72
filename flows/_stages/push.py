"""Approval that AM asks for itself. All that the gateway sees of it is a step that waits."""

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._guards.sends import note_send
from flows._messages.moves import TakeAction
from flows._navigation.actions import poll_after, poll_tree, take_action
from flows._navigation.next_stage import follow_factor, follow_tree
from flows._ports import Factor, Prompt
from flows._state.sign_in import Approval
from flows._steps.purposes import WAITS, Purpose
from flows._steps.recognition import PUSH_NUMBER_ID
from flows._table import Outcome
from forgerock import LockedOutError, LoginFailedError

PROVIDER = "forgerock"


async def arrive(context: MoveContext, result: Result) -> Result | None:
    if result.outcome is not Outcome.ASKED:
        return None
    sign_in, step, policy = context.sign_in, context.journey.step, context.policy.approval
    assert step.wait is not None  # noqa: S101
    number = next(
        (c.text("value") for c in step.all_of(Purpose.NOTHING) if c.hidden_id == PUSH_NUMBER_ID), ""
    )
    texts = {"challenge": number, "message": step.wait.text("message")}
    prompt = Prompt("", poll_after(step.wait), {name: text for name, text in texts.items() if text})
    before = sign_in.approval
    if before and before.provider == PROVIDER and before.prompt.shown.get("challenge", "") == number:
        before.prompt = prompt
        return None
    if step.kind is Purpose.PUSH and await note_send(context, Factor.APPROVAL) > policy.max_sends:
        return _lapse(context)
    expires_at = min(context.deps.clock() + policy.timeout_seconds, sign_in.expires_at)
    sign_in.approval = Approval(PROVIDER, prompt, expires_at)
    return None


async def poll(context: MoveContext, approval: Approval) -> Result:
    journey = context.journey
    is_push, is_late = journey.asks(Purpose.PUSH), context.deps.clock() >= approval.expires_at
    try:
        if not await poll_tree(context, PROVIDER):
            return Result()
    except LoginFailedError as error:
        if isinstance(error, LockedOutError) or not (is_push or is_late):
            raise
        # AM ends the journey alike for a denial and for a push that ran out.
        _audit(context, "expired" if is_late else "denied")
        raise RefusalError(Failure.APPROVAL_EXPIRED if is_late else Failure.APPROVAL_DENIED) from None
    if not journey.is_finished and journey.step.kind in WAITS:
        return _lapse(context) if is_late else await follow_tree(context)
    context.sign_in.approval = None
    if is_push:
        is_approved = journey.has_taken_answer
        _audit(context, "passed" if is_approved else "failed")
        if is_approved:
            return await follow_factor(context)
    return await follow_tree(context)


async def press(context: MoveContext, move: TakeAction) -> Result:
    """Any button may ask the phone again, so a push that follows it is counted as a new one."""
    result = await take_action(context, move)
    context.sign_in.approval = None
    return result


def _lapse(context: MoveContext) -> Result:
    _audit(context, "expired")
    context.sign_in.approval = None
    return Result(Outcome.LAPSED, Failure.APPROVAL_EXPIRED)


def _audit(context: MoveContext, outcome: str) -> None:
    context.audit("attempt", factor=Factor.APPROVAL.value, provider=PROVIDER, outcome=outcome)
