"""The question whether to remember the device, which follows a passed factor."""

from flows._context import MoveContext, Result
from flows._moves import SaveDevice
from flows._ports import Factor
from flows._sign_in import Ask
from flows._table import Outcome


async def pass_factor(context: MoveContext, factor: Factor, *, may_ask: bool = True) -> Result:
    sign_in = context.sign_in
    sign_in.passed = factor
    # There is no going back now, so what served for that need not be kept.
    sign_in.choice_step, sign_in.contacts, sign_in.offers, sign_in.approval = None, [], [], None
    is_unasked = context.policy.remember_device == "never" or not may_ask
    if is_unasked and context.journey.asks(Ask.REMEMBER_DEVICE):
        await _tell_tree(context, remember=False)
    return Result(Outcome.PASSED)


async def answer(context: MoveContext, move: SaveDevice) -> Result:
    # A remembered empty print would let the password alone match it ever after.
    is_allowed = context.sign_in.has_device_print and context.policy.remember_device == "ask"
    await _tell_tree(context, remember=move.save_device and is_allowed)
    return Result(Outcome.PASSED)


async def _tell_tree(context: MoveContext, *, remember: bool) -> None:
    names = context.deps.tree
    await context.journey.pick(Ask.REMEMBER_DEVICE, names.yes_label if remember else names.no_label)
    if context.journey.login is None:
        raise context.journey.out_of_place("the device question")
