"""Callbacks as AM writes them, and as strictly as it reads them back."""

import json
from dataclasses import dataclass
from typing import Any

from gateway.sandbox._serving import refusal


@dataclass(frozen=True)
class Callback:
    name: str
    """What the tree and the call log call it. It is not on the wire."""
    type: str
    outputs: dict[str, Any]
    initial: str | int | None = ""
    """The input's value as sent, or None for a callback without one."""
    labels: tuple[str, ...] = ()
    """What an index stands for, where the input is one."""
    has_validate_only: bool = False


def prompted(name: str, kind: str, prompt: str) -> Callback:
    return Callback(name, f"{kind}Callback", {"prompt": prompt})


def validated(name: str, kind: str, prompt: str) -> Callback:
    outputs = {"policies": {}, "failedPolicies": [], "validateOnly": False, "prompt": prompt}
    return Callback(name, f"ValidatedCreate{kind}Callback", outputs, has_validate_only=True)


def text_input(prompt: str, default: dict[str, str]) -> Callback:
    return Callback(prompt, "TextInputCallback", {"prompt": prompt, "defaultText": json.dumps(default)})


def text_output(name: str, message: str, message_type: str) -> Callback:
    return Callback(name, "TextOutputCallback", {"message": message, "messageType": message_type}, None)


def hidden_value(name: str) -> Callback:
    return Callback(name, "HiddenValueCallback", {"value": "", "id": name}, initial=name)


def device_profile(name: str) -> Callback:
    return Callback(name, "DeviceProfileCallback", {"metadata": True, "location": False, "message": ""})


def choice(name: str, prompt: str, labels: tuple[str, ...]) -> Callback:
    return Callback(
        name, "ChoiceCallback", {"prompt": prompt, "choices": labels, "defaultChoice": 0}, 0, labels
    )


def confirmation(name: str, labels: tuple[str, ...]) -> Callback:
    outputs = {"prompt": "", "messageType": 0, "options": labels, "optionType": -1, "defaultOption": 0}
    return Callback(name, "ConfirmationCallback", outputs, 0, labels)


def write_callbacks(callbacks: list[Callback]) -> list[dict[str, Any]]:
    # Only a Page node puts two inputs in one step, and it numbers its children.
    is_page = sum(callback.initial is not None for callback in callbacks) > 1
    written = []
    for index, callback in enumerate(callbacks):
        wire: dict[str, Any] = {"type": callback.type, "output": _pairs(callback.outputs)}
        if inputs := _inputs(callback, index):
            wire["input"] = _pairs(inputs)
        written.append(wire | ({"_id": index} if is_page else {}))
    return written


def read_answers(asked: list[Callback], received: object) -> dict[str, str]:
    """The inputs by the callbacks' names. As in AM, only position and type tie an answer to its question."""
    if not isinstance(received, list) or len(received) != len(asked):
        raise refusal(400, "Incorrect number of callbacks found in JSON response")
    answers = {}
    for index, (callback, wire) in enumerate(zip(asked, received, strict=True)):
        if not isinstance(wire, dict) or wire.get("type") != callback.type:
            raise refusal(400, "Required callback not found in JSON response")
        if count := len(_inputs(callback, index)):
            answers[callback.name] = _read_input(callback, wire.get("input"), count)
    return answers


def _inputs(callback: Callback, index: int) -> dict[str, Any]:
    if callback.initial is None:
        return {}
    name = f"IDToken{index + 1}"
    return {name: callback.initial} | ({f"{name}validateOnly": False} if callback.has_validate_only else {})


def _pairs(values: dict[str, Any]) -> list[dict[str, Any]]:
    return [{"name": name, "value": value} for name, value in values.items()]


def _read_input(callback: Callback, inputs: object, count: int) -> str:
    if not isinstance(inputs, list) or len(inputs) != count or not isinstance(inputs[0], dict):
        raise refusal(500, f"{callback.type} does not include the expected input")
    value = inputs[0].get("value")
    if callback.labels:
        by_index = {str(index): label for index, label in enumerate(callback.labels)}
        value = by_index.get(str(value))
    if not isinstance(value, str):
        raise refusal(500, f"{callback.type} has an input of the wrong type or out of range")
    return value
