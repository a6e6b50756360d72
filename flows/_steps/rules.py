"""The operator's `tree.steps`: what a callback is, where its shape cannot tell. No I/O."""

from typing import Any

import orjson

from flows._settings import StepRule, TreeNames
from flows._steps.purposes import CREDENTIALS, Purpose
from forgerock import Callback, Step

RESERVED = frozenset(
    {
        Purpose.METADATA,
        Purpose.OTP_DELIVERY,
        Purpose.NPPI_VERDICT,
        Purpose.EXTERNAL_VERDICT,
        Purpose.AGGREGATOR_VERDICT,
    }
)
"""Steps that take the gateway's own word. No rule hands them to a client."""
PASSWORD_TYPES = ("PasswordCallback", "ValidatedCreatePasswordCallback")
NAME_TYPES = ("NameCallback", "ValidatedCreateUsernameCallback")

_TYPED = {
    "passcode": Purpose.PASSCODE,
    "appCode": Purpose.APP_CODE,
    "recoveryCode": Purpose.RECOVERY_CODE,
    "question": Purpose.OWN_QUESTION,
    "password": Purpose.SECRET,
    "newPassword": Purpose.NEW_PASSWORD,
}
_TEXT_TYPES = {"NameCallback", "TextInputCallback", *PASSWORD_TYPES}
_PLAIN_FIELDS = {"NameCallback", "TextInputCallback", "ChoiceCallback", "PollingWaitCallback"}


def json_object_in(text: str) -> dict[str, Any] | None:
    try:
        data = orjson.loads(text)
    except orjson.JSONDecodeError:
        return None
    return data if isinstance(data, dict) else None


def ruled_purpose(
    callback: Callback, step: Step, names: TreeNames, built_in: Purpose | None
) -> Purpose | None:
    """What the first rule that fits makes of a callback, or else `built_in`."""
    if built_in in RESERVED:
        return built_in
    for rule in names.steps:
        if _matches(rule, callback, step) and (ask := _meaning(rule, callback, step, names, built_in)):
            return ask
    return built_in


def is_profile_data(callback: Callback, step: Step, names: TreeNames) -> bool:
    return any(rule.meaning == "profile" and _matches(rule, callback, step) for rule in names.steps)


def _matches(rule: StepRule, callback: Callback, step: Step) -> bool:
    # An id marks its whole step, since a code's own callback has none. A relay is of one callback.
    marked = [callback] if rule.meaning == "relay" else step.callbacks
    # A verdict under a misspelt prompt still names its user, and only that very prompt may claim it.
    if not rule.prompt and "uid" in (json_object_in(callback.text("defaultText")) or {}):
        return False
    found = (
        (rule.prompt, [callback.prompt or callback.text("message")]),
        (rule.id, [each.hidden_id for each in marked if each.type == "HiddenValueCallback"]),
        (rule.stage, [step.text("stage")]),
        (rule.callback, [callback.type, callback.type.removesuffix("Callback")]),
    )
    return all(
        wanted is None or wanted.strip().casefold() in [text.strip().casefold() for text in texts]
        for wanted, texts in found
    )


def _meaning(
    rule: StepRule, callback: Callback, step: Step, names: TreeNames, built_in: Purpose | None
) -> Purpose | None:
    """None where the rule's meaning cannot apply to this callback, as to a passcode step's buttons."""
    is_for_whole_step = not (rule.prompt or rule.callback)
    if rule.meaning == "push":
        return Purpose.PUSH if callback.type == "PollingWaitCallback" else None
    if rule.meaning in _TYPED:
        has_password = any(each.type in PASSWORD_TYPES for each in step.callbacks)
        is_beside_it = is_for_whole_step and has_password and callback.type not in PASSWORD_TYPES
        is_contracts = rule.meaning == "question" and built_in is Purpose.QUESTION
        return (
            _TYPED[rule.meaning]
            if callback.type in _TEXT_TYPES and not (is_beside_it or is_contracts)
            else None
        )
    # Credentials would otherwise slip past the locks and the address budget.
    if built_in in CREDENTIALS or rule.meaning == "profile":
        return None
    if rule.meaning == "form":
        if callback.type in PASSWORD_TYPES:
            return built_in if built_in is Purpose.NEW_PASSWORD else Purpose.OTHER_SECRET
        return Purpose.FORM if callback.type in _PLAIN_FIELDS else None
    if callback.type.endswith("TextOutputCallback") or callback.index_of(names.aggregator_label) is not None:
        return None
    return Purpose.RELAY if not is_for_whole_step or rule.id or built_in in {None, Purpose.NOTHING} else None
