"""The device print, and the question whether to remember the device, which follows a passed factor."""

from flows._context import MoveContext, Result
from flows._declaration import Declaration, ongoing
from flows._failures import Failure
from flows._messages.dialogue import Input
from flows._messages.moves import Continuation, continuing
from flows._navigation.next_stage import follow_tree
from flows._state.sign_in import Stage
from flows._steps.purposes import Purpose


class SaveDevice(Continuation):
    """Say whether to remember this device."""

    name, label, marks = "saveDevice", "Answer the question", ("saveDevice",)
    inputs = (Input(("saveDevice",), "boolean", "Remember this device?"),)
    example = continuing(saveDevice=True)

    save_device: bool


async def _answer(context: MoveContext, move: SaveDevice) -> Result:
    # A remembered empty print would let the password alone match it ever after.
    is_allowed = context.sign_in.has_device_print and context.policy.remember_device == "ask"
    names = context.deps.tree
    label = names.yes_label if move.save_device and is_allowed else names.no_label
    await context.journey.pick(Purpose.REMEMBER_DEVICE, label)
    return await follow_tree(context)


STAGE = Declaration(
    stage=Stage.DEVICE,
    summary="Ask whether to remember this device.",
    moves={SaveDevice: _answer},
    own_moves=("saveDevice",),
    serves=(Purpose.REMEMBER_DEVICE,),
    failures=(Failure.WRONG_STAGE, Failure.BUSY),
    example=ongoing(Stage.DEVICE, "saveDevice"),
)
