"""A step's other buttons, and waiting at a step."""

import asyncio
import math

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._guards.sends import require_send_left
from flows._messages.moves import TakeAction, invalid
from flows._navigation.next_stage import follow_tree
from flows._navigation.options import spent_factors
from flows._ports import Factor
from flows._state.sign_in import Action
from flows._steps.parsed import LOCAL_PROVIDER, ParsedStep
from flows._steps.purposes import Purpose
from forgerock import Callback

_DEFAULT_WAIT_SECONDS = 5
_LONGEST_HOLD_SECONDS = 2


def open_options(context: MoveContext, callback: Callback) -> list[tuple[int, str]]:
    """A callback's options, but for the aggregator's branch and factors that are switched off or spent."""
    contract = context.contract
    closed = {branch.factor for branch in contract.branches if not branch.is_on}
    closed |= {Factor.AGGREGATOR, *spent_factors(context)}
    return [(n, label) for n, label in enumerate(callback.labels) if contract.factor_of(label) not in closed]


def submit_button(step: ParsedStep) -> Callback | None:
    """The single button that a form presses by itself."""
    return next((c for c in step.all_of(Purpose.BUTTONS) if len(c.labels) == 1 and c in step.onward), None)


def actions_at(context: MoveContext) -> list[Action]:
    step, found = context.journey.step, list[tuple[str, str, int, int | str]]()
    is_form = context.journey.asks(Purpose.FORM)
    for callback in step.all_of(Purpose.BUTTONS):
        # What the stage's own move presses is no other button. A form with several leaves it to the user.
        taken = {step.onward.get(callback)} if not is_form or callback is submit_button(step) else set()
        if context.sign_in.choice_step is not None and not is_form:
            taken.add(step.back.get(callback))
        options = open_options(context, callback)
        found += [("button", label, callback.position, n) for n, label in options if n not in taken]
    for callback in step.all_of(Purpose.PROVIDERS):
        found += [("provider", label, callback.position, name) for name, label in providers_in(callback)]
    return [
        Action(f"{kind}-{number}", label, position, value)
        for number, (kind, label, position, value) in enumerate(found, 1)
        if value != LOCAL_PROVIDER
    ]


def providers_in(callback: Callback) -> list[tuple[str, str]]:
    """Each identity provider's name, and the text for its button."""
    listed, found = callback.outputs.get("providers"), []
    for each in listed if isinstance(listed, list) else []:
        if isinstance(each, dict) and isinstance(name := each.get("provider"), str):
            look = each.get("uiConfig")
            found.append((name, str((isinstance(look, dict) and look.get("buttonDisplayName")) or name)))
    return found


def find_action(context: MoveContext, action_id: str) -> Action:
    if not context.deps.tree.allow_forms:  # A reload can have turned them off.
        raise RefusalError(Failure.WRONG_STAGE)
    action = next((action for action in context.sign_in.actions if action.id == action_id), None)
    if action is None:
        raise invalid("action", "must be the id of one of the actions")
    return action


def untouched_choices(context: MoveContext) -> dict[Callback, int]:
    """An answer for each choice that is left alone, where AM's pre-filled one is not on offer."""
    answers = {}
    for callback in context.journey.step.all_of(Purpose.FORM):
        offered = [index for index, _ in open_options(context, callback)]
        if offered and len(offered) < len(callback.labels) and callback.inputs[0][1] not in offered:
            answers[callback] = offered[0]
    return answers


async def press(context: MoveContext, action: Action) -> None:
    journey = context.journey
    values = {**untouched_choices(context), journey.step.step.callbacks[action.position]: action.value}
    await require_send_left(context, action.label)
    context.sign_in.let_tree_lead()
    await journey.answer({}, values)


async def take_action(context: MoveContext, move: TakeAction) -> Result:
    await press(context, find_action(context, move.action))
    context.sign_in.next_poll_at = 0
    return await follow_tree(context)


def wait_seconds(wait: Callback) -> float:
    text = wait.text("waitTime")
    return int(text) / 1000 if text.isdecimal() and len(text) < 10 else _DEFAULT_WAIT_SECONDS


def poll_after(wait: Callback) -> int:
    return max(1, math.ceil(wait_seconds(wait)))


async def poll_tree(context: MoveContext, provider: str | None = None) -> bool:
    """Post a waiting step again, or say that it is too early. AM counts polls, and ends a hasty journey."""
    sign_in, journey, clock = context.sign_in, context.journey, context.deps.clock
    early = sign_in.next_poll_at - clock()
    if early > 0:
        await asyncio.sleep(min(early, _LONGEST_HOLD_SECONDS))
        if early > _LONGEST_HOLD_SECONDS:
            return False
    await journey.answer({}, untouched_choices(context), provider=provider)
    wait = None if journey.is_finished else journey.step.wait
    sign_in.next_poll_at = clock() + wait_seconds(wait) if wait else 0
    return True
