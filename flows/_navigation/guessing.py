"""What everything that can be guessed has in common: a limit, and a way on when it is reached."""

from typing import NamedTuple

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._guards.guesses import Submit, counted
from flows._navigation.next_stage import follow_factor, follow_tree
from flows._ports import Factor
from flows._steps.parsed import STEERED
from flows._steps.purposes import Purpose
from flows._table import Outcome, kba_is_open, nppi_is_open
from forgerock import LockedOutError, LoginFailedError

_FALLBACK_ASKS = STEERED - {Purpose.OTP_DELIVERY, Purpose.AGGREGATOR_VERDICT}


class Guessable(NamedTuple):
    """`counter` is the limit that it falls under, which all kinds of code share."""

    factor: Factor
    counter: Factor
    ask: Purpose
    wrong: Failure
    last_wrong: Failure


def spend(context: MoveContext, factor: Factor, failure: Failure | None) -> Result:
    context.sign_in.options.close(factor)
    # A tree that has gone on to NPPI by itself has ruled the questions out.
    if context.journey.asks(Purpose.NPPI_VERDICT) and nppi_is_open(context.sign_in, context.policy):
        context.sign_in.options.close(Factor.KBA)
    return Result(Outcome.SPENT, failure)


async def guess(context: MoveContext, kind: Guessable, limit: int, submit: Submit) -> Result:
    sign_in, journey, counter = context.sign_in, context.journey, kind.counter
    # Guesses whose outcome was lost in a fault count too, so the limit can be reached beforehand.
    if sign_in.ledger.guesses.get(counter, 0) >= limit:
        return spend(context, counter, kind.last_wrong)
    try:
        is_right = await counted(context, kind.factor.value, counter, submit)
    except LoginFailedError as error:
        is_our_end_too = sign_in.ledger.guesses[counter] >= limit and not _has_fallback(context, counter)
        if is_our_end_too and not isinstance(error, LockedOutError):
            raise RefusalError(kind.last_wrong) from None
        raise
    if is_right:
        return await follow_factor(context)
    if journey.asks(kind.ask):
        is_last = sign_in.ledger.guesses[counter] >= limit
        return spend(context, counter, kind.last_wrong) if is_last else Result(failure=kind.wrong)
    if sign_in.options.further_options and journey.asks(
        Purpose.FACTOR_CHOICE
    ):  # A company's own menu, not a fallback.
        sign_in.sent = None
        return await follow_tree(context, kind.wrong)
    if sign_in.progress.is_steered and any(map(journey.asks, _FALLBACK_ASKS)):
        return spend(context, counter, kind.last_wrong)
    return await follow_tree(context, kind.wrong if journey.has_shown_error else None)


def _has_fallback(context: MoveContext, factor: Factor) -> bool:
    if factor is Factor.OTP and kba_is_open(context.sign_in, context.policy):
        return True
    return factor is not Factor.NPPI and nppi_is_open(context.sign_in, context.policy)
