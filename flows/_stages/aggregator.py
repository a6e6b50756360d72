"""A data aggregator, whose super token stands in for the user's second factor."""

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._moves import Aggregator
from flows._ports import Factor
from flows._sign_in import Ask
from flows._stages.device import pass_factor
from flows._super_tokens import require_super_token
from flows._verdicts import give_verdict


async def submit(context: MoveContext, move: Aggregator) -> Result:
    journey = context.journey
    name = require_super_token(context, move.super_token, {"aggregator"})
    if Factor.AGGREGATOR not in context.sign_in.factors:
        raise RefusalError(Failure.WRONG_STAGE)
    context.audit("bypass", skipped="secondFactor", super_token=name)
    if not journey.asks(Ask.AGGREGATOR_VERDICT):
        await journey.choose(Factor.AGGREGATOR)
    if journey.asks(Ask.AGGREGATOR_VERDICT):
        await give_verdict(context, Ask.AGGREGATOR_VERDICT, True)
    if not journey.has_passed:
        raise journey.out_of_place("the choice of the aggregator factor")
    # An aggregator's remembered device would next sign in with the user's own roles.
    return await pass_factor(context, Factor.AGGREGATOR, may_ask=False)
