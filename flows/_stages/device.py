"""The question whether to remember the device, which follows a passed factor."""

from flows._moves import SaveDevice
from flows._ports import Factor
from flows._sign_in import Ask
from flows._table import Outcome
from flows._turn import Result, Turn


async def pass_factor(turn: Turn, factor: Factor, *, may_ask: bool = True) -> Result:
    sign_in = turn.sign_in
    sign_in.passed = factor
    # There is no going back now, so what served for that need not be kept.
    sign_in.choice_step, sign_in.contacts, sign_in.offers, sign_in.approval = None, [], [], None
    is_unasked = turn.policy.remember_device == "never" or not may_ask
    if is_unasked and turn.journey.asks(Ask.REMEMBER_DEVICE):
        await _tell_tree(turn, remember=False)
    return Result(Outcome.PASSED)


async def answer(turn: Turn, move: SaveDevice) -> Result:
    # A remembered empty print would let the password alone match it ever after.
    is_allowed = turn.sign_in.has_device_print and turn.policy.remember_device == "ask"
    await _tell_tree(turn, remember=move.save_device and is_allowed)
    return Result(Outcome.PASSED)


async def _tell_tree(turn: Turn, *, remember: bool) -> None:
    names = turn.setup.tree
    await turn.journey.pick(Ask.REMEMBER_DEVICE, names.yes_label if remember else names.no_label)
    if turn.journey.login is None:
        raise turn.journey.out_of_place("the device question")
