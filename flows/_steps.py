"""Reading a step of the tree in the terms of the tree contract. No I/O."""

from typing import Any

import orjson

from flows._ports import Factor
from flows._settings import TreeNames
from flows._sign_in import Ask
from forgerock import Callback, Step

_BY_TYPE = {
    "NameCallback": Ask.USER_NAME,
    "ValidatedCreateUsernameCallback": Ask.USER_NAME,
    "PasswordCallback": Ask.SECRET,
    "ValidatedCreatePasswordCallback": Ask.SECRET,
    "DeviceProfileCallback": Ask.DEVICE_PRINT,
}
_NOTICES = {"TextOutputCallback", "MetadataCallback"}
_ERROR_MESSAGE = "2"


class TreeError(Exception):
    """The tree did something that the contract does not allow, so the sign-in cannot safely go on."""


class Contract:
    """The configured prompts and labels."""

    def __init__(self, names: TreeNames) -> None:
        self.names = names
        self.labels = {
            Factor.OTP: names.otp_label,
            Factor.KBA: names.kba_label,
            Factor.NPPI: names.nppi_label,
            Factor.APPROVAL: names.external_label,
            Factor.AGGREGATOR: names.aggregator_label,
        }
        self._factors = {label.strip().casefold(): factor for factor, label in self.labels.items()}
        self._by_prompt = {
            names.metadata_prompt.casefold(): Ask.METADATA,
            names.otp_delivery_prompt.casefold(): Ask.OTP_DELIVERY,
            names.question_prompt.casefold(): Ask.QUESTION,
            names.nppi_verdict_prompt.casefold(): Ask.NPPI_VERDICT,
            names.external_verdict_prompt.casefold(): Ask.EXTERNAL_VERDICT,
            names.aggregator_verdict_prompt.casefold(): Ask.AGGREGATOR_VERDICT,
        }

    def factors_in(self, callback: Callback) -> list[Factor]:
        return [
            factor for label in callback.labels if (factor := self._factors.get(label.strip().casefold()))
        ]

    def ask_of(self, callback: Callback) -> Ask | None:
        match callback.type:
            case "TextInputCallback":
                return self._by_prompt.get(callback.prompt.strip().casefold())
            case "HiddenValueCallback" if (
                callback.hidden_id.casefold() == self.names.device_print_id.casefold()
            ):
                return Ask.DEVICE_PRINT
            case "ChoiceCallback" if self.factors_in(callback):
                return Ask.FACTOR_CHOICE
            case "ChoiceCallback" if None not in map(
                callback.index_of, (self.names.yes_label, self.names.no_label)
            ):
                return Ask.REMEMBER_DEVICE
        return _BY_TYPE.get(callback.type)


class ParsedStep:
    """One step, which may ask for several things at once."""

    def __init__(self, step: Step, contract: Contract) -> None:
        self.step = step
        self.asks: dict[Ask, Callback] = {}
        self.unknown: list[Callback] = []
        self.shows_error = False
        self.back: dict[Callback, str | int] = {}
        """The answer that takes the Back option, if there is one."""
        self.onward: dict[Callback, str | int] = {}
        """The answer that passes that option by."""
        for callback in step.callbacks:
            ask = contract.ask_of(callback) if callback.takes_input else None
            if ask is not None and ask not in self.asks:
                self.asks[ask] = callback
            elif callback.type in _NOTICES:
                self.shows_error |= callback.text("messageType") == _ERROR_MESSAGE
            elif not self._note_buttons(callback, contract.names.back_label):
                self.unknown.append(callback)

    def data(self, ask: Ask) -> dict[str, Any]:
        """The JSON object that the tree put in a callback's `defaultText`."""
        try:
            data = orjson.loads(self.asks[ask].text("defaultText"))
        except orjson.JSONDecodeError:
            data = None
        if not isinstance(data, dict):
            raise TreeError(f"the defaultText of {self.asks[ask]} is not a JSON object")
        return data

    def required(self, ask: Ask, key: str) -> str:
        value = self.data(ask).get(key)
        if not isinstance(value, str | int) or value == "":
            raise TreeError(f"the defaultText of {self.asks[ask]} has no {key}")
        return str(value)

    def _note_buttons(self, callback: Callback, back_label: str) -> bool:
        back = callback.index_of(back_label) if callback.takes_input else None
        if back is None:
            return False
        self.back = {callback: back}
        others = [index for index in range(len(callback.labels)) if index != back]
        default = callback.outputs.get("defaultOption", callback.outputs.get("defaultChoice"))
        if others:
            self.onward = {callback: others[others.index(default) if default in others else 0]}
        return True
