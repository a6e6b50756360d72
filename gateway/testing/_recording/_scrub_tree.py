"""What a recording keeps of a step of the tree. No I/O."""

import json
import re
from typing import Any

from flows import TreeNames
from gateway.testing._recording._aliases import Aliases

_TYPES = [
    f"{name}Callback"
    for name in (
        *("Name", "Password", "ValidatedCreateUsername", "ValidatedCreatePassword", "TextInput"),
        *("TextOutput", "HiddenValue", "DeviceProfile", "Choice", "Confirmation", "Metadata", "Redirect"),
        *("PollingWait", "KbaCreate", "TermsAndConditions", "SuspendedTextOutput", "ReCaptcha", "SelectIdP"),
    )
]
_STOCK_WORDS = ("User Name", "Username", "Password", "One Time Password", "Next")
_NUMBERS = {"defaultChoice", "defaultOption", "messageType", "optionType"}
_INPUT_NAME = re.compile("IDToken[0-9]{1,2}(validateOnly)?")


def scrub_callbacks(callbacks: Any, names: TreeNames, aliases: Aliases) -> list[dict[str, Any]]:
    words = [*names.model_dump().values(), *_STOCK_WORDS]
    scrubbed = []
    for callback in _objects(callbacks):
        kept: dict[str, Any] = {"type": aliases.name("callback", callback.get("type"), unless=_TYPES)}
        kept["output"] = [
            {"name": output["name"], "value": value}
            for output in _objects(callback.get("output"))
            if (value := _output(str(output.get("name")), output.get("value"), words, aliases)) is not None
        ]
        if inputs := _objects(callback.get("input")):
            kept["input"] = [_input(each, words, aliases) for each in inputs]
        if _is_small(callback.get("_id")):
            kept["_id"] = callback["_id"]
        scrubbed.append(kept)
    return scrubbed


def _objects(items: Any) -> list[dict[str, Any]]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _is_small(value: object) -> bool:
    return isinstance(value, int | str) and re.fullmatch("-?[0-9]{1,2}|True|False", str(value)) is not None


def _output(name: str, value: Any, words: list[str], aliases: Aliases) -> Any:
    """None for what is left out."""
    if name in {"prompt", "id", "message"}:
        return aliases.name("text", value, unless=words)
    if name in {"choices", "options"} and isinstance(value, list):
        return [aliases.name("label", label, unless=words) for label in value]
    if name == "defaultText":
        return _default_text(value, aliases)
    return value if name in _NUMBERS and _is_small(value) else None


def _default_text(text: Any, aliases: Aliases) -> Any:
    try:
        data = json.loads(text)
    except (RecursionError, TypeError, ValueError):
        data = None
    if not isinstance(data, dict):
        return aliases.name("text", text)
    kinds = {"qtext": "question", "personReferenceId": "person", "nonce": "nonce"}
    kept = {key: aliases.name(kind, data[key]) for key, kind in kinds.items() if key in data}
    return json.dumps(kept | ({"uid": aliases.user(data["uid"])} if "uid" in data else {}))


def _input(real: dict[str, Any], words: list[str], aliases: Aliases) -> dict[str, Any]:
    name, value = str(real.get("name")), real.get("value")
    return {
        "name": name if _INPUT_NAME.fullmatch(name) else aliases.name("input", name),
        "value": value if _is_small(value) else aliases.name("text", value, unless=words),
    }
