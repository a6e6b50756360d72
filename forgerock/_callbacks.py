"""A step of a journey and its callbacks. No I/O."""

from collections.abc import Mapping
from typing import Any

from forgerock._errors import UnexpectedReplyError

Value = str | int | float | list[Any] | Mapping[str, Any]
"""For the first input; or a list, one for each input; or by the ends of their names, `""` being the first."""


class Callback:
    """One question or message. `position` is its place in the step, by which AM matches the answer."""

    __slots__ = ("inputs", "labels", "outputs", "position", "takes_input", "type")

    def __init__(self, position: int, raw: Mapping[str, Any]) -> None:
        self.position = position
        self.type: str = raw["type"]
        self.outputs: dict[str, Any] = {item["name"]: item.get("value") for item in raw.get("output") or ()}
        self.inputs = [(str(item.get("name", "")), item.get("value")) for item in raw.get("input") or ()]
        """Each input's name and pre-filled value. Names can repeat."""
        self.takes_input = bool(self.inputs)
        labels = self.outputs.get("choices") or self.outputs.get("options")
        self.labels = list(map(str, labels)) if isinstance(labels, list) else []
        """The choices of a ChoiceCallback or the options of a ConfirmationCallback."""

    @property
    def prompt(self) -> str:
        return self.text("prompt")

    @property
    def hidden_id(self) -> str:
        """A hidden value's id. Older servers give it only as the pre-filled input."""
        return self.text("id") or (str(self.inputs[0][1]) if self.inputs else "")

    def text(self, output: str) -> str:
        value = self.outputs.get(output)
        return "" if value is None else str(value)

    def index_of(self, label: str) -> int | None:
        """Where a label stands, regardless of letter case and outer spaces."""
        wanted = label.strip().casefold()
        for index, offered in enumerate(self.labels):
            if offered.strip().casefold() == wanted:
                return index
        return None

    def __repr__(self) -> str:
        detail = self.labels or self.prompt or self.text("id")
        return f"{self.type}({detail!r:.120})" if detail else self.type


class Step:
    """What AM asks next. `raw` is the JSON as received, which can be stored and given back to `Step`.

    It holds AM's authId, with which the journey can be rewound: never hand it to a browser.
    """

    __slots__ = ("callbacks", "raw")

    def __init__(self, raw: dict[str, Any]) -> None:
        self.raw = raw
        try:
            self.callbacks = [Callback(position, item) for position, item in enumerate(raw["callbacks"])]
            types = [callback.type for callback in self.callbacks]
            # A journey that waits for a mailed link is never answered, so it can do without an authId.
            has_id = isinstance(raw.get("authId"), str) or "SuspendedTextOutputCallback" in types
            is_whole = has_id and all(isinstance(each, str) for each in types)
        except (AttributeError, KeyError, TypeError):
            is_whole = False
        if not is_whole:
            raise UnexpectedReplyError("authenticate: AM sent a malformed step")

    def text(self, key: str) -> str:
        """A Page node's `stage`, `header` or `description`."""
        value = self.raw.get(key)
        return value if isinstance(value, str) else ""

    def answered(self, answers: Mapping[Callback, Value]) -> dict[str, Any]:
        """A copy of the whole step with only these callbacks' input values changed."""
        callbacks = list(self.raw["callbacks"])
        for callback, answer in answers.items():
            raw, values = callbacks[callback.position], _by_position(callback, answer)
            inputs = [
                {**item, "value": values[n]} if n in values else item for n, item in enumerate(raw["input"])
            ]
            callbacks[callback.position] = {**raw, "input": inputs}
        return {**self.raw, "callbacks": callbacks}

    def __repr__(self) -> str:
        return f"Step({self.callbacks})"


def _by_position(callback: Callback, answer: Value) -> dict[int, Any]:
    if isinstance(answer, str | int | float):
        return {0: answer}
    if isinstance(answer, list):
        return dict(enumerate(answer))
    return {
        position: value
        for end, value in answer.items()
        for position, (name, _) in enumerate(callback.inputs)
        if (name.endswith(end) if end else position == 0)
    }
