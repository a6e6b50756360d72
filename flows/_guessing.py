"""What everything that can be guessed has in common: a limit, and a way on when it is reached."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from flows._budgets import Receipt
from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._ports import Factor
from flows._sign_in import Ask
from flows._steps import STEERED
from flows._table import Outcome, kba_is_open, nppi_is_open
from flows._walk import follow_tree, pass_factor
from forgerock import LockedOutError, LoginFailedError

_FALLBACK_ASKS = STEERED - {Ask.OTP_DELIVERY, Ask.AGGREGATOR_VERDICT}
Submit = Callable[[], Awaitable[None]]


class Guessable(NamedTuple):
    """`counter` is the limit that it falls under, which all kinds of code share."""

    factor: Factor
    counter: Factor
    ask: Ask
    wrong: Failure
    last_wrong: Failure


def spend(context: MoveContext, factor: Factor, failure: Failure | None) -> Result:
    context.sign_in.close(factor)
    # A tree that has gone on to NPPI by itself has ruled the questions out.
    if context.journey.asks(Ask.NPPI_VERDICT) and nppi_is_open(context.sign_in, context.policy):
        context.sign_in.close(Factor.KBA)
    return Result(Outcome.SPENT, failure)


async def require_guesses_left(context: MoveContext) -> None:
    """Refuse at once to ask for what could not be tried."""
    if seconds := await context.deps.guess_budget.seconds_until_open(context.budget_subject):
        context.audit("lock", kind="guesses")
        raise RefusalError(Failure.SOFT_LOCKED, secondsRemaining=seconds)


async def counted(context: MoveContext, name: str, counter: Factor, submit: Submit, secrets: int = 1) -> bool:
    """Count a guess, let `submit` put it to AM, and say whether the tree took it as right."""
    sign_in, journey = context.sign_in, context.journey
    receipt: Receipt = []
    calls_before, outcome, is_steered = journey.calls, "unknown", sign_in.chosen is not None
    try:
        for _ in range(secrets):
            receipt += await context.take_guess()
    except BaseException:
        await context.deps.guess_budget.settle(receipt, refund=True)
        raise
    # Saved before AM is asked, so that the guess stays counted if this process dies.
    sign_in.guesses[counter] = sign_in.guesses.get(counter, 0) + 1
    try:
        await context.save()
        await submit()
        outcome = "passed" if journey.has_gone_on and not journey.has_shown_error else "failed"
    except LoginFailedError:
        outcome = "failed"
        raise
    finally:
        is_unasked = journey.calls == calls_before
        sign_in.guesses[counter] -= is_unasked
        context.audit("attempt", factor=name, outcome="not asked" if is_unasked else outcome)
        is_free = is_unasked or (outcome == "passed" and is_steered and journey.has_passed)
        # In a tree that leads the way, only the token shows that a guess was right.
        if not is_free and (outcome == "passed" or not is_steered):
            sign_in.guess_receipts += receipt
        await context.deps.guess_budget.settle(receipt, refund=is_free)
    return outcome == "passed"


async def guess(context: MoveContext, kind: Guessable, limit: int, submit: Submit) -> Result:
    sign_in, journey, counter = context.sign_in, context.journey, kind.counter
    # Guesses whose outcome was lost in a fault count too, so the limit can be reached beforehand.
    if sign_in.guesses.get(counter, 0) >= limit:
        return spend(context, counter, kind.last_wrong)
    try:
        is_right = await counted(context, kind.factor.value, counter, submit)
    except LoginFailedError as error:
        is_our_end_too = sign_in.guesses[counter] >= limit and not _has_fallback(context, counter)
        if is_our_end_too and not isinstance(error, LockedOutError):
            raise RefusalError(kind.last_wrong) from None
        raise
    if is_right:
        return await pass_factor(context, kind.factor)
    if journey.asks(kind.ask):
        is_last = sign_in.guesses[counter] >= limit
        return spend(context, counter, kind.last_wrong) if is_last else Result(failure=kind.wrong)
    if sign_in.further_options and journey.asks(Ask.FACTOR_CHOICE):  # A company's own menu, not a fallback.
        sign_in.sent = None
        return await follow_tree(context, kind.wrong)
    if sign_in.chosen is not None and any(map(journey.asks, _FALLBACK_ASKS)):
        return spend(context, counter, kind.last_wrong)
    return await follow_tree(context, kind.wrong if journey.has_shown_error else None)


def _has_fallback(context: MoveContext, factor: Factor) -> bool:
    if factor is Factor.OTP and kba_is_open(context.sign_in, context.policy):
        return True
    return factor is not Factor.NPPI and nppi_is_open(context.sign_in, context.policy)
