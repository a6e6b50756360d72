"""The device print, and the question whether to remember the device, which follows a passed factor."""

from flows._context import MoveContext, Result
from flows._declaration import Declaration, ongoing
from flows._dialogue import Input
from flows._failures import Failure
from flows._moves import Continuation, continuing
from flows._prompts import ABOUT_THE_DEVICE
from flows._sign_in import Ask, Stage
from flows._steps import Reading, is_same
from flows._walk import follow_tree
from forgerock import Callback


class SaveDevice(Continuation):
    """Say whether to remember this device."""

    name, label, marks = "saveDevice", "Answer the question", ("saveDevice",)
    inputs = (Input(("saveDevice",), "boolean", "Remember this device?"),)
    example = continuing(saveDevice=True)

    save_device: bool


def _recognise_question(callback: Callback, reading: Reading) -> Ask | None:
    names, progress = reading.contract.names, reading.progress
    is_yes_or_no = None not in map(callback.index_of, (names.yes_label, names.no_label))
    # With forms to show it in, a yes or no is about the device only if there is one to remember.
    is_due = progress.has_tried_factor or ABOUT_THE_DEVICE.search(callback.prompt)
    is_in_place = not names.allow_forms or (progress.has_sent_print and is_due)
    return Ask.REMEMBER_DEVICE if is_yes_or_no and is_in_place else None


def _recognise_print(callback: Callback, reading: Reading) -> Ask | None:
    is_print = callback.takes_input and is_same(callback.hidden_id, reading.contract.names.device_print_id)
    return Ask.DEVICE_PRINT if is_print else None


async def _answer(context: MoveContext, move: SaveDevice) -> Result:
    # A remembered empty print would let the password alone match it ever after.
    is_allowed = context.sign_in.has_device_print and context.policy.remember_device == "ask"
    names = context.deps.tree
    label = names.yes_label if move.save_device and is_allowed else names.no_label
    await context.journey.pick(Ask.REMEMBER_DEVICE, label)
    return await follow_tree(context)


STAGE = Declaration(
    stage=Stage.DEVICE,
    summary="Ask whether to remember this device.",
    moves={SaveDevice: _answer},
    own_moves=("saveDevice",),
    recognisers={
        "ChoiceCallback": _recognise_question,
        "HiddenValueCallback": _recognise_print,
        "DeviceProfileCallback": lambda callback, reading: Ask.DEVICE_PRINT,
    },
    serves={Ask.REMEMBER_DEVICE: None},
    failures=(Failure.WRONG_STAGE, Failure.BUSY),
    example=ongoing(Stage.DEVICE, "saveDevice"),
)
