"""Callbacks as AM writes them, and as strictly as it reads them back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gateway.sandbox._serving import refusal

NOT_PRESSED = 100
"""The input of a Confirmation whose button is optional."""


@dataclass(frozen=True)
class Callback:
    name: str
    """What the node and the call log call it. It is not on the wire."""
    type: str
    outputs: dict[str, Any]
    inputs: dict[str, Any] = field(default_factory=dict)
    """By what follows `IDToken<n>` in their names: as they are sent, or as the client filled them in."""
    id: int | None = None
    """Only a Page node numbers its callbacks."""

    @property
    def value(self) -> Any:
        """The first input."""
        return next(iter(self.inputs.values()), None)

    @property
    def labels(self) -> Sequence[str]:
        """What an index stands for, where the input is one."""
        labels: Sequence[str] = self.outputs.get(_LABELS.get(self.type, ""), ())
        return labels

    @property
    def label(self) -> str | None:
        """The option that was chosen."""
        return self.labels[self.value] if self.labels and 0 <= self.value < len(self.labels) else None


_LABELS = {"ChoiceCallback": "choices", "ConfirmationCallback": "options"}


def prompted(name: str, kind: str, prompt: str) -> Callback:
    """A `Name` or a `Password` callback."""
    return Callback(name, f"{kind}Callback", {"prompt": prompt}, {"": ""})


def text_input(name: str, prompt: str, default: str = "") -> Callback:
    return Callback(name, "TextInputCallback", {"prompt": prompt, "defaultText": default}, {"": ""})


def text_output(name: str, message: str, message_type: str = "0") -> Callback:
    """The types are 0 for information, 1 for a warning, 2 for an error and 4 for a script."""
    return Callback(name, "TextOutputCallback", {"message": message, "messageType": message_type})


def script(source: str) -> Callback:
    return text_output("script", source, "4")


def hidden_value(name: str, value: str = "") -> Callback:
    return Callback(name, "HiddenValueCallback", {"value": value, "id": name}, {"": name})


def metadata(data: dict[str, Any]) -> Callback:
    return Callback("metadata", "MetadataCallback", {"data": data})


def polling_wait(seconds: float, message: str) -> Callback:
    return Callback("wait", "PollingWaitCallback", {"waitTime": str(int(seconds * 1000)), "message": message})


def choice(name: str, prompt: str, labels: Iterable[str], default: int = 0) -> Callback:
    outputs = {"prompt": prompt, "choices": list(labels), "defaultChoice": default}
    return Callback(name, "ChoiceCallback", outputs, {"": default})


def confirmation(
    name: str, labels: Iterable[str], default: int = 0, initial: int = 0, message_type: int = 0
) -> Callback:
    """As in AM, the input that is sent does not follow `defaultOption`."""
    outputs = {"prompt": "", "messageType": message_type, "options": list(labels), "optionType": -1}
    return Callback(name, "ConfirmationCallback", outputs | {"defaultOption": default}, {"": initial})


def numbered(callbacks: Iterable[Callback], first: int = 0) -> list[Callback]:
    return [replace(callback, id=number) for number, callback in enumerate(callbacks, first)]


def write_callbacks(callbacks: Iterable[Callback]) -> list[dict[str, Any]]:
    written = []
    for position, callback in enumerate(callbacks, 1):
        wire: dict[str, Any] = {"type": callback.type, "output": _pairs(callback.outputs)}
        if callback.inputs:
            wire["input"] = _pairs(callback.inputs, f"IDToken{position}")
        written.append(wire if callback.id is None else wire | {"_id": callback.id})
    return written


def read_callbacks(asked: list[Callback], received: object) -> list[Callback]:
    """The callbacks with their answers. As in AM, only position and type tie an answer to its question."""
    if not isinstance(received, list) or len(received) != len(asked):
        raise refusal(400, "Incorrect number of callbacks found in JSON response")
    answered = []
    for callback, wire in zip(asked, received, strict=True):
        if not isinstance(wire, dict) or wire.get("type") != callback.type:
            raise refusal(400, "Required callback not found in JSON response")
        answered.append(_read_inputs(callback, wire.get("input")) if callback.inputs else callback)
    return answered


def _pairs(values: dict[str, Any], prefix: str = "") -> list[dict[str, Any]]:
    return [{"name": prefix + name, "value": value} for name, value in values.items()]


def _read_inputs(callback: Callback, inputs: object) -> Callback:
    is_whole = isinstance(inputs, list) and len(inputs) == len(callback.inputs)
    if not isinstance(inputs, list) or not is_whole or not all(isinstance(each, dict) for each in inputs):
        raise refusal(500, f"{callback.type} does not include the expected input")
    values = {}
    for (name, sent), wire in zip(callback.inputs.items(), inputs, strict=True):
        value = wire.get("value")
        if callback.labels:
            value = next((at for at in (*range(len(callback.labels)), sent) if str(at) == str(value)), None)
            is_valid = value is not None
        elif callback.type == "NumberAttributeInputCallback" and not name:
            is_valid = value is None or type(value) in {int, float}
        else:
            is_valid = type(value) is type(sent)
        if not is_valid:
            raise refusal(500, f"{callback.type} has an input of the wrong type or out of range")
        values[name] = value
    return replace(callback, inputs=values)
