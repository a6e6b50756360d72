"""A data aggregator, whose super token stands in for the user's second factor. It has no stage of its own."""

from typing import Literal

from pydantic import Field

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._guards.super_tokens import require_super_token
from flows._messages.dialogue import Input
from flows._messages.moves import Continuation, continuing
from flows._navigation.next_stage import follow_unattended
from flows._navigation.verdicts import give_verdict
from flows._ports import Factor
from flows._settings import Policy, TreeNames
from flows._steps.parsed import Branch
from flows._steps.purposes import Purpose


class Aggregator(Continuation):
    """Pass the second factor with a super token. Never advertised."""

    name, fixed, is_published = "aggregator", {"secondFactor": "aggregator"}, False
    inputs = (Input(("superToken",), "token", "Super token", is_secret=True),)
    example = continuing(secondFactor="aggregator", superToken="a-super-token")

    second_factor: Literal["aggregator"]
    super_token: str = Field(max_length=8192, repr=False)


def branch(names: TreeNames, policy: Policy) -> Branch:
    return Branch(Factor.AGGREGATOR, names.aggregator_label, "tree.aggregatorLabel", is_on=False)


async def submit(context: MoveContext, move: Aggregator) -> Result:
    journey = context.journey
    name = require_super_token(context, move.super_token, {"aggregator"})
    if Factor.AGGREGATOR not in context.sign_in.options.factors:
        raise RefusalError(Failure.WRONG_STAGE)
    context.audit("bypass", skipped="secondFactor", super_token=name)
    if not journey.asks(Purpose.AGGREGATOR_VERDICT):
        await journey.choose(Factor.AGGREGATOR)
    if journey.asks(Purpose.AGGREGATOR_VERDICT):
        await give_verdict(context, Purpose.AGGREGATOR_VERDICT, True)
    if not journey.has_passed:
        raise journey.out_of_place("the choice of the aggregator factor")
    # An aggregator's remembered device would next sign in with the user's own roles.
    return await follow_unattended(context, Factor.AGGREGATOR)
