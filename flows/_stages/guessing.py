"""What the three factors that can be guessed have in common: a limit, and a way on when it is reached."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._ports import Factor
from flows._sign_in import Ask
from flows._stages.device import pass_factor
from flows._table import Outcome, kba_is_open, nppi_is_open
from forgerock import LockedOutError, LoginFailedError

_FALLBACK_ASKS = (Ask.FACTOR_CHOICE, Ask.QUESTION, Ask.NPPI_VERDICT, Ask.EXTERNAL_VERDICT)


class Guessable(NamedTuple):
    factor: Factor
    ask: Ask
    wrong: Failure
    last_wrong: Failure


def spend(context: MoveContext, factor: Factor, failure: Failure | None) -> Result:
    context.sign_in.close(factor)
    # A tree that has gone on to NPPI by itself has ruled the questions out.
    if context.journey.asks(Ask.NPPI_VERDICT) and nppi_is_open(context.sign_in, context.policy):
        context.sign_in.close(Factor.KBA)
    return Result(Outcome.SPENT, failure)


async def guess(
    context: MoveContext, kind: Guessable, limit: int, submit: Callable[[], Awaitable[None]]
) -> Result:
    sign_in, journey, factor = context.sign_in, context.journey, kind.factor
    # Guesses whose outcome was lost in a fault count too, so the limit can be reached beforehand.
    if sign_in.guesses.get(factor, 0) >= limit:
        return spend(context, factor, kind.last_wrong)
    try:
        if await context.guess(factor, submit):
            return await pass_factor(context, factor)
    except LoginFailedError as error:
        is_our_end_too = sign_in.guesses[factor] >= limit and not _has_fallback(context, factor)
        if is_our_end_too and sign_in.passed is None and not isinstance(error, LockedOutError):
            raise RefusalError(kind.last_wrong) from None
        raise
    if journey.asks(kind.ask) and sign_in.guesses[factor] < limit:
        return Result(failure=kind.wrong)
    if journey.asks(Ask.USER_NAME):
        raise RefusalError(Failure.INVALID_CREDENTIALS)
    if not any(map(journey.asks, (kind.ask, *_FALLBACK_ASKS))):
        raise journey.out_of_place(f"a guess at {factor}")
    return spend(context, factor, kind.last_wrong)


def _has_fallback(context: MoveContext, factor: Factor) -> bool:
    if factor is Factor.OTP and kba_is_open(context.sign_in, context.policy):
        return True
    return factor is not Factor.NPPI and nppi_is_open(context.sign_in, context.policy)
