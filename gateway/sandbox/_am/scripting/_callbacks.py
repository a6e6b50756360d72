"""The callbacks that a script can build, from the arguments of AM's constructors."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gateway.sandbox._am.scripting._rhino import CallError
from gateway.sandbox.journeys import SUSPENDED, Callback
from gateway.sandbox.journeys import callbacks as cb

_STANDARD_OPTIONS = (("Yes", "No"), ("Yes", "No", "Cancel"), ("OK", "Cancel"))
# The class's name, where the wire has another.
_CLASS_NAMES = {
    "ValidatedCreateUsernameCallback": "ValidatedUsernameCallback",
    "ValidatedCreatePasswordCallback": "ValidatedPasswordCallback",
}


def to_script(callback: Callback) -> dict[str, Any]:
    return vars(callback) | {"kind": _CLASS_NAMES.get(callback.type, callback.type)}


def from_script(sent: dict[str, Any]) -> Callback:
    return Callback(str(sent["name"]), str(sent["type"]), dict(sent["outputs"]), dict(sent["inputs"]))


def _text(value: Any) -> str:
    if value is None or value == "":
        raise CallError("java.lang.IllegalArgumentException: a callback's text is empty")
    return str(value)


def _index(value: Any, labels: list[str]) -> int:
    if not 0 <= int(value) < len(labels):
        raise CallError("java.lang.IllegalArgumentException: the default is none of the options")
    return int(value)


def _choice(prompt: Any, choices: list[Any], default: Any, allows_several: bool = False) -> Callback:
    labels = [*map(_text, choices)]
    return cb.choice("choice", _text(prompt), labels, _index(default, labels))


def _confirmation(*given: Any) -> Callback:
    *prompt, message_type, options, default = given
    if isinstance(options, list):
        labels = [*map(_text, options)]
        default = _index(default, labels)
    else:
        labels = [*_STANDARD_OPTIONS[options]]
        default = min(int(default) % 3, len(labels) - 1)  # OK is 3, and CANCEL is 2.
    made = cb.confirmation("button", labels, default, message_type=int(message_type))
    return replace(made, outputs=made.outputs | {"prompt": "".join(map(_text, prompt))})


def _redirect(url: Any, data: dict[str, Any] | None, method: Any, *further: Any) -> Callback:
    is_tracked = bool(further) and further[-1] is True
    outputs = {"redirectUrl": _text(url), "redirectMethod": _text(method), "trackingCookie": is_tracked}
    return Callback("redirect", "RedirectCallback", outputs | ({"redirectData": data} if data else {}))


def _checked(policies: Any = None, validates_only: bool = False, failed: Any = None) -> dict[str, Any]:
    return {"policies": policies or {}, "failedPolicies": failed or [], "validateOnly": bool(validates_only)}


def _attribute(kind: str, empty: Any) -> Callable[..., Callback]:
    def build(name: Any, prompt: Any, value: Any, is_required: bool, *further: Any) -> Callback:
        checked = _checked(None, False, further[0]) if len(further) == 1 else _checked(*further)
        value = empty if value is None else value
        outputs = {"name": _text(name), "prompt": prompt, "required": is_required, **checked, "value": value}
        inputs = {"": value, "validateOnly": checked["validateOnly"]}
        return Callback(str(name), f"{kind}AttributeInputCallback", outputs, inputs)

    return build


def _validated(kind: str, prompt: Any, further: tuple[Any, ...]) -> Callback:
    checked = _checked(*further)
    inputs = {"": "", "validateOnly": checked["validateOnly"]}
    return Callback(
        kind.lower(), f"ValidatedCreate{kind}Callback", checked | {"prompt": _text(prompt)}, inputs
    )


def _named(kind: str) -> Callable[..., Callback]:
    return lambda prompt, further=None: cb.prompted(_text(prompt), kind, _text(prompt))


BUILDERS: dict[str, Callable[..., Callback]] = {
    "NameCallback": _named("Name"),
    "PasswordCallback": _named("Password"),
    "TextInputCallback": lambda prompt, *default: cb.text_input(
        _text(prompt), _text(prompt), *map(_text, default)
    ),
    "TextOutputCallback": lambda kind, message: cb.text_output("message", _text(message), str(int(kind))),
    "ScriptTextOutputCallback": lambda source: cb.script(_text(source)),
    SUSPENDED: lambda kind, message: Callback(
        "suspended", SUSPENDED, {"message": _text(message), "messageType": str(int(kind))}
    ),
    "HiddenValueCallback": lambda name, value="": cb.hidden_value(_text(name), _hidden(value)),
    "ChoiceCallback": _choice,
    "ConfirmationCallback": _confirmation,
    "MetadataCallback": lambda data: cb.metadata(dict(data)),
    "PollingWaitCallback": lambda wait, message="": cb.polling_wait(int(wait) / 1000, str(message)),
    "RedirectCallback": _redirect,
    "DeviceProfileCallback": lambda metadata, location, message: Callback(
        "devicePrint",
        "DeviceProfileCallback",
        {"metadata": metadata, "location": location, "message": message},
        {"": ""},
    ),
    "TermsAndConditionsCallback": lambda version, terms, date: Callback(
        "terms",
        "TermsAndConditionsCallback",
        {"version": version, "terms": terms, "createDate": date},
        {"": False},
    ),
    "StringAttributeInputCallback": _attribute("String", ""),
    "NumberAttributeInputCallback": _attribute("Number", None),
    "BooleanAttributeInputCallback": _attribute("Boolean", False),
    "ValidatedUsernameCallback": lambda prompt, *further: _validated("Username", prompt, further),
    "ValidatedPasswordCallback": lambda prompt, echoes, *further: _validated("Password", prompt, further),
}


def _hidden(value: Any) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
