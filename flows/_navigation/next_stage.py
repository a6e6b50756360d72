"""Following the tree to whichever stage its next step calls for."""

import logging

from flows._context import MoveContext, Result
from flows._evidence import Ended, after, is_confirmed, wrong_answers
from flows._failures import Failure, RefusalError
from flows._guards.guesses import give_back
from flows._navigation.options import gather_options
from flows._navigation.success import gather_evidence
from flows._ports import Factor
from flows._state.sign_in import Options
from flows._steps.parsed import STEERED, TreeError
from flows._steps.purposes import CREDENTIALS, Purpose
from flows._table import Outcome
from forgerock import ForgeRockError

_log = logging.getLogger(__name__)


async def follow_tree(context: MoveContext, failure: Failure | None = None) -> Result:
    """The outcome for wherever the last answer has led."""
    sign_in, journey, tree = context.sign_in, context.journey, context.deps.tree
    if journey.asks(Purpose.REMEMBER_DEVICE):
        if sign_in.evidence.passed is None and not tree.allow_forms and tree.proof == "inferred":
            raise journey.out_of_place("an answer that is no second factor")
        if context.policy.remember_device == "ask":
            return Result(Outcome.PASSED)
        await journey.pick(Purpose.REMEMBER_DEVICE, tree.no_label)
        return await follow_tree(context)
    if journey.is_finished:
        if sign_in.journey is not None or journey.login is None:
            return await _finish_side_journey(context)
        await gather_evidence(context, journey.login)
        return Result(Outcome.PASSED)
    step = journey.step
    if step.is_asked_again:
        raise RefusalError(Failure.INVALID_CREDENTIALS)
    if step.kind in STEERED:
        await gather_options(context)
        return Result(Outcome.NEEDS_FACTOR, failure)
    if step.kind in CREDENTIALS and not tree.allow_forms:
        raise TreeError(
            f"the tree asked for {step.step.callbacks} where only a form can: set tree.allowForms"
        )
    sign_in.let_tree_lead()
    return Result(Outcome.ASKED, failure)


async def follow_factor(context: MoveContext) -> Result:
    """Go on from a factor that the tree seems to have taken. There is no way back to the choice now."""
    sign_in = context.sign_in
    if sign_in.progress.is_steered:
        sign_in.steer(None)
    sign_in.options, sign_in.choice_step, sign_in.sent, sign_in.code = Options(), None, None, None
    return await follow_tree(context)


async def follow_unattended(context: MoveContext, factor: Factor) -> Result:
    """For a caller who cannot answer for the user: no device is remembered, and no step may follow."""
    journey = context.journey
    if journey.asks(Purpose.REMEMBER_DEVICE):
        await journey.pick(Purpose.REMEMBER_DEVICE, context.deps.tree.no_label)
    if not journey.is_finished:
        raise journey.out_of_place(f"the {factor} factor, which nothing may follow here")
    return await follow_factor(context)


async def _finish_side_journey(context: MoveContext) -> Result:
    ledger, evidence = context.sign_in.ledger, after(context.sign_in.evidence, Ended(None))
    if login := context.journey.login:
        try:
            await context.deps.am.log_out(login)
        except ForgeRockError as error:
            # Its work is done, and nobody but this process ever held the login.
            _log.warning("The AM login of a side journey could not be ended: %s", error)
    if evidence.passed and is_confirmed(evidence, evidence.passed):
        # Anybody can finish some of these, so the address stays charged.
        ledger.start_receipts, ledger.password_receipts = [], []
        await give_back(context, ledger.refunds(wrong_answers(evidence)))
    context.audit("journey_finished", journey=context.sign_in.journey)
    return Result(Outcome.FINISHED)
