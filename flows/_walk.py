"""Following the tree wherever it leads, and keeping account of which factor it has accepted."""

import logging

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._options import gather_options
from flows._ports import Factor
from flows._sign_in import CREDENTIALS, Ask, SignIn
from flows._steps import STEERED, ParsedStep, TreeError
from flows._table import Outcome
from forgerock import ForgeRockError

_log = logging.getLogger(__name__)

# Where one of these follows a factor, it may be the tree's way round a wrong answer.
_DETOURS = {Ask.BUTTONS, Ask.PROVIDERS, Ask.WAIT, Ask.REDIRECT, Ask.RELAY, Ask.NEW_PASSKEY, Ask.ENROLMENT}
_DETOUR_TYPES = {"ChoiceCallback", "NameCallback", "TextInputCallback", "PollingWaitCallback"}


async def follow_tree(context: MoveContext, failure: Failure | None = None) -> Result:
    """The outcome for wherever the last answer has led."""
    sign_in, journey = context.sign_in, context.journey
    if journey.asks(Ask.REMEMBER_DEVICE):
        if sign_in.passed is None:
            if not context.deps.tree.allow_forms:
                raise journey.out_of_place("an answer that is no second factor")
            # The tree would not ask if it knew the device.
            sign_in.is_print_enough, sign_in.is_doubtful = False, True
        # With no print to remember, a yes or no may as well be another question.
        sign_in.is_doubtful |= not sign_in.is_print_sent and sign_in.chosen is None
        if context.policy.remember_device == "ask":
            return Result(Outcome.PASSED)
        await journey.pick(Ask.REMEMBER_DEVICE, context.deps.tree.no_label)
        return await follow_tree(context)
    if journey.is_finished:
        return await _finish_side_journey(context) if sign_in.journey else Result(Outcome.PASSED)
    step = journey.step
    if step.is_asked_again:
        raise RefusalError(Failure.INVALID_CREDENTIALS)
    _review(sign_in, step)
    if step.kind in STEERED:
        await gather_options(context)
        return Result(Outcome.NEEDS_FACTOR, failure)
    if step.kind in CREDENTIALS and not context.deps.tree.allow_forms:
        raise TreeError(
            f"the tree asked for {step.step.callbacks} where only a form can: set tree.allowForms"
        )
    sign_in.chosen = None
    return Result(Outcome.ASKED, failure)


async def pass_factor(context: MoveContext, factor: Factor, provider: str | None = None) -> Result:
    """Count a factor, until a later step casts doubt on it."""
    _note_passed(context.sign_in, factor, provider)
    return await follow_tree(context)


async def pass_unattended(context: MoveContext, factor: Factor, provider: str | None = None) -> Result:
    """For a caller who cannot answer for the user: no device is remembered, and no step may follow."""
    journey = context.journey
    _note_passed(context.sign_in, factor, provider)
    if journey.asks(Ask.REMEMBER_DEVICE):
        await journey.pick(Ask.REMEMBER_DEVICE, context.deps.tree.no_label)
    if not journey.is_finished:
        raise journey.out_of_place(f"the {factor} factor, which nothing may follow here")
    return await follow_tree(context)


def _note_passed(sign_in: SignIn, factor: Factor, provider: str | None) -> None:
    sign_in.passed, sign_in.passed_provider = factor, provider
    sign_in.chosen = sign_in.chosen and Factor.NONE
    # A device that this very sign-in enrolled shows no more than whatever came before it.
    sign_in.is_doubtful = sign_in.has_enrolled and factor is not Factor.OTP
    # There is no going back now, so what served for that need not be kept.
    sign_in.choice_step, sign_in.contacts, sign_in.offers, sign_in.factors = None, [], [], []
    sign_in.further_options, sign_in.sent, sign_in.code = [], None, None


def _review(sign_in: SignIn, step: ParsedStep) -> None:
    if sign_in.passed is None and not step.asks.keys().isdisjoint({Ask.ENROLMENT, Ask.NEW_PASSKEY}):
        sign_in.has_enrolled = True
    is_detour = not _DETOURS.isdisjoint(step.asks) or any(
        callback.type in _DETOUR_TYPES for callback in step.all_of(Ask.FORM)
    )
    if step.is_challenge:
        sign_in.passed = sign_in.passed_provider = None
    sign_in.is_doubtful |= is_detour
    if step.kind not in CREDENTIALS and (is_detour or step.is_challenge):
        sign_in.is_print_enough = False


async def _finish_side_journey(context: MoveContext) -> Result:
    if login := context.journey.login:
        try:
            await context.deps.am.log_out(login)
        except ForgeRockError as error:
            # Its work is done, and nobody but this process ever held the login.
            _log.warning("The AM login of a side journey could not be ended: %s", error)
    # Anybody can finish some of these, so the address stays charged.
    context.sign_in.address_receipts = []
    if context.sign_in.passed and not context.sign_in.is_doubtful:
        await context.refund_all()
    context.audit("journey_finished", journey=context.sign_in.journey)
    return Result(Outcome.FINISHED)
