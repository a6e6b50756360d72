"""What a recording keeps of a step of the tree. No I/O."""

import json
import re
from contextlib import suppress
from typing import Any

from flows import TreeNames, deciding_words, is_stock_prompt, known_words
from forgerock.recovery_codes import read_recovery_codes
from forgerock.webauthn import OUTCOME_ID
from gateway.testing.recording._aliases import Aliases

_Json = dict[str, Any]
_TYPES = [
    f"{name}Callback"
    for name in (
        *("Name", "Password", "ValidatedCreateUsername", "ValidatedCreatePassword", "TextInput"),
        *("TextOutput", "HiddenValue", "DeviceProfile", "Choice", "Confirmation", "Metadata", "Redirect"),
        *("PollingWait", "KbaCreate", "TermsAndConditions", "SuspendedTextOutput", "SelectIdP"),
        *("ReCaptcha", "ReCaptchaEnterprise"),
        *("StringAttributeInput", "NumberAttributeInput", "BooleanAttributeInput"),
    )
]
_STOCK_WORDS = ("Next", "GET", "POST", "mail", "givenName", "sn", "telephoneNumber")
_TEXTS = {"prompt", "id", "message", "name", "terms", "version", "recaptchaSiteKey", "redirectMethod"}
_LABELS = {"choices", "options", "predefinedQuestions"}
# They describe the step, and never the user.
_NUMBERS_AND_FLAGS = {
    *("defaultChoice", "defaultOption", "messageType", "optionType", "waitTime", "required", "echoOn"),
    *("validateOnly", "allowUserDefinedQuestions", "trackingCookie", "metadata", "location", "reCaptchaV3"),
}
_INPUT_NAME = re.compile("IDToken[0-9]{1,2}[A-Za-z]{0,20}")
_ENROLMENT_URI = re.compile("(otpauth|pushauth|mfauth)://")


class StepScrubber:
    def __init__(self, tree: TreeNames, aliases: Aliases) -> None:
        self._words = [*sorted(known_words(tree)), *_STOCK_WORDS]
        self._aliases = aliases

    def text(self, value: Any, kind: str = "text") -> Any:
        """AM's words stay only where the gateway recognises a step by them."""
        if isinstance(value, str) and is_stock_prompt(value):
            return value
        if re.search(r'"confirmPassword"\s*:\s*true', str(value)):
            return '{"confirmPassword": true}'
        return self._aliases.name(kind, value, unless=self._words)

    def callbacks(self, real: Any) -> list[_Json]:
        scrubbed = list(map(self._callback, _objects(real)))
        if any({"name": "id", "value": OUTCOME_ID} in callback["output"] for callback in scrubbed):
            scrubbed.insert(0, _ceremony(is_creation="pubKeyCredParams" in json.dumps(real)))
        return scrubbed

    def _callback(self, real: _Json) -> _Json:
        kind = self._aliases.name("callback", real.get("type"), unless=[*_TYPES, *self._words])
        kept: _Json = {"type": kind}
        kept["output"] = [
            {"name": output["name"], "value": value}
            for output in _objects(real.get("output"))
            if (value := self._output(str(output.get("name")), output.get("value"))) is not None
        ]
        if inputs := _objects(real.get("input")):
            is_index = kind in {"ChoiceCallback", "ConfirmationCallback"}
            kept["input"] = [self._input(each, is_index) for each in inputs]
        if _is_small(real.get("_id")):
            kept["_id"] = real["_id"]
        return kept

    def _output(self, name: str, value: Any) -> Any:
        """None for what is left out."""
        aliases = self._aliases
        if name == "message" and (shown := read_recovery_codes(str(value))):
            codes = (f"CODE{aliases.number('recovery-code', code):06}" for code in shown.codes)
            return "".join(f'<div class="text-center">{code}</div>' for code in codes)
        if name in _TEXTS:
            text = self.text(value)
            is_replaced = name == "prompt" and text and text.casefold() != str(value).strip().casefold()
            return " ".join([text, *deciding_words(str(value))]) if is_replaced else text
        if name in _LABELS and isinstance(value, list):
            return [self.text(label, "label") for label in value]
        if name in _NUMBERS_AND_FLAGS:
            return value if _is_small(value) else None
        match name, value:
            case "defaultText", _:
                return self._default_text(value)
            case "value", _:
                return self._value(value)
            case "failedPolicies", list():
                found = re.findall(r"policyRequirement\W+([A-Z][A-Z_]+)\b", json.dumps(value))
                return [json.dumps({"policyRequirement": each}) for each in found]
            case "providers", list():
                return [{"provider": self.text(each.get("provider"), "provider")} for each in _objects(value)]
            case "redirectUrl", str() if value.lower().startswith(("https://", "http://")):
                return f"https://{aliases.host('provider', value.partition('?')[0])}/authorize"
            case "redirectData", dict():
                return {aliases.name("key", key): aliases.name("text", item) for key, item in value.items()}
        return None

    def _default_text(self, text: Any) -> Any:
        data = None
        with suppress(RecursionError, TypeError, ValueError):
            data = json.loads(text)
        if not isinstance(data, dict):
            return self._aliases.name("text", text)
        kinds = {"qtext": "question", "personReferenceId": "person", "nonce": "nonce"}
        kept = {key: self._aliases.name(kind, data[key]) for key, kind in kinds.items() if key in data}
        return json.dumps(kept | ({"uid": self._aliases.user(data["uid"])} if "uid" in data else {}))

    def _input(self, real: _Json, is_index: bool) -> _Json:
        name, value = str(real.get("name")), real.get("value")
        return {
            "name": name if _INPUT_NAME.fullmatch(name) else self._aliases.name("input", name),
            "value": value if is_index and _is_small(value) else self._value(value),
        }

    def _value(self, value: Any) -> Any:
        """A hidden or pre-filled value, of which only the form is kept."""
        if isinstance(value, bool):
            return False
        if isinstance(value, int | float):
            return self._aliases.number("number", value)
        if str(value).isdecimal():
            return f"{self._aliases.number('number', value):02}"
        if found := _ENROLMENT_URI.match(str(value)):
            return f"{found[0]}{'push' if found[1] == 'pushauth' else 'totp'}/Sample:user?secret={'A' * 16}"
        return self._aliases.name("text", value, unless=self._words)


def _ceremony(*, is_creation: bool) -> _Json:
    """A passkey's options, in place of the script or the metadata that held the real ones."""
    data: _Json = {"_type": "WebAuthn", "challenge": "A" * 43 + "="}
    if is_creation:
        data |= {"userId": "dXNlcg", "userName": "user", "relyingPartyName": "Sample"}
        data["pubKeyCredParams"] = '[{"type": "public-key", "alg": -7}]'
    return {"type": "MetadataCallback", "output": [{"name": "data", "value": data}]}


def _objects(items: Any) -> list[_Json]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _is_small(value: object) -> bool:
    return isinstance(value, int | str) and re.fullmatch("-?[0-9]{1,6}|True|False", str(value)) is not None
