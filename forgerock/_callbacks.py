"""A step of a journey and its callbacks. No I/O."""

from collections.abc import Mapping
from typing import Any

from forgerock._errors import UnexpectedReplyError


class Callback:
    """One question or message. `position` is its place in the step, by which AM matches the answer."""

    __slots__ = ("_inputs", "labels", "outputs", "position", "takes_input", "type")

    def __init__(self, position: int, raw: Mapping[str, Any]) -> None:
        self.position = position
        self.type: str = raw["type"]
        self.outputs: dict[str, Any] = {item["name"]: item.get("value") for item in raw.get("output") or ()}
        self._inputs = [item.get("value") for item in raw.get("input") or ()]
        self.takes_input = bool(self._inputs)
        labels = self.outputs.get("choices") or self.outputs.get("options")
        self.labels = list(map(str, labels)) if isinstance(labels, list) else []
        """The choices of a ChoiceCallback or the options of a ConfirmationCallback."""

    @property
    def prompt(self) -> str:
        return self.text("prompt")

    @property
    def hidden_id(self) -> str:
        """A hidden value's id. Older servers give it only as the pre-filled input."""
        return self.text("id") or (str(self._inputs[0]) if self._inputs else "")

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
            is_whole = isinstance(raw["authId"], str) and all(isinstance(c.type, str) for c in self.callbacks)
        except (AttributeError, KeyError, TypeError):
            is_whole = False
        if not is_whole:
            raise UnexpectedReplyError("authenticate: AM sent a malformed step")

    def answered(self, answers: Mapping[Callback, str | int]) -> dict[str, Any]:
        """A copy of the whole step with only these callbacks' first input values changed."""
        callbacks = list(self.raw["callbacks"])
        for callback, value in answers.items():
            raw = callbacks[callback.position]
            first, *others = raw["input"]
            callbacks[callback.position] = {**raw, "input": [{**first, "value": value}, *others]}
        return {**self.raw, "callbacks": callbacks}

    def __repr__(self) -> str:
        return f"Step({self.callbacks})"
