"""The fields of a form: how each callback is recognised and shown. No I/O."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from flows._replies import documented
from flows._sign_in import Ask
from flows._step_rules import NAME_TYPES, json_object_in
from flows._steps import ParsedStep, Reading, Recogniser
from forgerock import Callback
from forgerock.recovery_codes import read_recovery_codes

ENROLMENT_ID = "mfaDeviceRegistration"
SHOWN_ONLY = {"message", "qrCode", "recoveryCodes"}

_SCRIPT = "4"
_LEVELS = {"1": "warning", "2": "error"}
_ENROLMENT_URI = re.compile(r"""(?:otp|push|mf)auth://[^'"\\\n]+""")
_MAX_IN_QR_CODE = 2900
_ATTRIBUTES = {
    f"{kind}AttributeInputCallback": name
    for kind, name in [("String", "text"), ("Number", "number"), ("Boolean", "boolean")]
}
_CAPTCHAS = ("ReCaptchaCallback", "ReCaptchaEnterpriseCallback")
_SECRETS = {Ask.SECRET, Ask.OTHER_SECRET, Ask.PASSCODE, Ask.APP_CODE, Ask.RECOVERY_CODE, Ask.OWN_QUESTION}


class FieldOption(TypedDict):
    id: str
    label: str


class PolicyInfo(TypedDict):
    code: str
    params: dict[str, Any]


@documented
class FormField(TypedDict):
    """All text is AM's own. Show it as text, never as markup."""

    name: str
    """Its key in the `form` move."""
    type: Literal[
        "username", "password", "newPassword", "text", "number", "boolean", "choice", "terms", "question",
        "captcha", "relay", "message", "qrCode", "recoveryCodes",
    ]  # fmt: skip
    label: str
    required: NotRequired[bool]
    value: NotRequired[str | float | bool]
    """What counts if the move gives none."""
    errors: NotRequired[list[PolicyInfo]]
    """The policies that the last value failed."""
    rules: NotRequired[list[PolicyInfo]]
    """The policies that AM announces."""
    options: NotRequired[list[FieldOption]]
    """Of a `choice` or a `question`."""
    allowsOwn: NotRequired[bool]
    """Whether a `question` may be one that is not among the options."""
    text: NotRequired[str]
    """Of `terms` or a `message`."""
    version: NotRequired[str]
    level: NotRequired[Literal["info", "warning", "error"]]
    siteKey: NotRequired[str]
    provider: NotRequired[Literal["recaptcha", "recaptchaEnterprise", "hcaptcha"]]
    isInvisible: NotRequired[bool]
    callback: NotRequired[str]
    """The type of a `relay`'s callback."""
    outputs: NotRequired[dict[str, Any]]
    inputs: NotRequired[list[str]]
    """The names of a `relay`'s inputs. Its value is a list with one entry for each."""
    uri: NotRequired[str]
    image: NotRequired[str]
    """A `qrCode` as a `data:` URL."""
    codes: NotRequired[list[str]]


@dataclass(slots=True, repr=False)
class Field:
    shown: dict[str, Any]
    callbacks: list[Callback] = field(default_factory=list)
    """Those that take its value. A repeated new password has two."""

    @property
    def name(self) -> str:
        return str(self.shown["name"])

    @property
    def type(self) -> str:
        return str(self.shown["type"])


def _recognise_text(callback: Callback, reading: Reading) -> Ask:
    if callback.text("messageType") != _SCRIPT:
        return Ask.MESSAGE if callback.text("message").strip() else Ask.NOTHING
    script = callback.text("message")
    has_hidden_uri = any(map(_uri_in, reading.of_type("HiddenValueCallback")))
    is_shown = read_recovery_codes(script) or (not has_hidden_uri and _ENROLMENT_URI.search(script))
    return Ask.ENROLMENT if is_shown else Ask.NOTHING


def _recognise_hidden(callback: Callback, reading: Reading) -> Ask:
    return Ask.ENROLMENT if callback.hidden_id == ENROLMENT_ID else Ask.NOTHING


def _recognise_choice(callback: Callback, reading: Reading) -> Ask:
    names = reading.contract.names
    is_steered = reading.progress.chosen is not None or not names.allow_forms
    return Ask.BUTTONS if is_steered and callback.index_of(names.back_label) is not None else Ask.FORM


def _always(ask: Ask) -> Recogniser:
    return lambda callback, reading: ask


RECOGNISERS: dict[str, Recogniser] = {
    **dict.fromkeys(
        (*_ATTRIBUTES, *_CAPTCHAS, "TermsAndConditionsCallback", "KbaCreateCallback"), _always(Ask.FORM)
    ),
    "TextOutputCallback": _recognise_text,
    "HiddenValueCallback": _recognise_hidden,
    "ChoiceCallback": _recognise_choice,
    "ConfirmationCallback": _always(Ask.BUTTONS),
    "SelectIdPCallback": _always(Ask.PROVIDERS),
    "MetadataCallback": _always(Ask.NOTHING),
    "SuspendedTextOutputCallback": _always(Ask.MAILED_LINK),
}

OpenOptions = Callable[[Callback], Sequence[tuple[int, str]]]


def fields_of(step: ParsedStep, open_options: OpenOptions) -> list[Field]:
    fields: list[Field] = []
    for callback, ask in step.roles.items():
        last = fields[-1] if fields else None
        if ask is Ask.NEW_PASSWORD and last and last.type == "newPassword":
            last.callbacks.append(callback)
        elif shown := _shown(callback, ask, step, open_options):
            shown = {"name": shown["type"], "label": callback.prompt, **shown, **_policies(callback)}
            taken, base, number = {each.name for each in fields}, shown["name"], 1
            while shown["name"] in taken:
                number += 1
                shown["name"] = f"{base}{number}"
            fields.append(
                Field(shown, [callback] if callback.takes_input and shown["type"] not in SHOWN_ONLY else [])
            )
    return fields


def _shown(
    callback: Callback, ask: Ask, step: ParsedStep, open_options: OpenOptions
) -> dict[str, Any] | None:
    if ask is Ask.RELAY:
        inputs = [name for name, _ in callback.inputs]
        return {
            "type": "relay",
            "callback": callback.type,
            "outputs": callback.outputs,
            "inputs": inputs,
            "required": bool(inputs),
        }
    if ask is Ask.ENROLMENT:
        return _enrolment(callback)
    if ask in {Ask.MESSAGE, Ask.MAILED_LINK} or callback is step.wait:
        text, level = callback.text("message"), _LEVELS.get(callback.text("messageType"), "info")
        return {"type": "message", "text": text, "level": level} if text else None
    if ask in _SECRETS or ask is Ask.NEW_PASSWORD:
        return {"type": "password" if ask in _SECRETS else "newPassword", "required": True}
    if ask is Ask.USER_NAME or (ask is Ask.FORM and _is_new_user_name(callback, step)):
        return {"type": "username", "required": True, **_value(callback.inputs[0][1])}
    return _asked(callback, open_options) if ask is Ask.FORM else None


def _is_new_user_name(callback: Callback, step: ParsedStep) -> bool:
    first = next((each for each in step.roles if each.type in NAME_TYPES), None)
    return callback is first and (callback.type != "NameCallback" or Ask.NEW_PASSWORD in step.asks)


def _asked(callback: Callback, open_options: OpenOptions) -> dict[str, Any]:
    outputs = callback.outputs
    if kind := _ATTRIBUTES.get(callback.type):
        value = _value(outputs.get("value", callback.inputs[0][1]))
        return {
            "name": callback.text("name") or kind,
            "type": kind,
            "required": outputs.get("required") is True,
            **value,
        }
    match callback.type:
        case "ChoiceCallback":
            options = [
                {"id": f"option-{index + 1}", "label": label} for index, label in open_options(callback)
            ]
            default = outputs.get("defaultChoice")
            ids = [
                each["id"]
                for each in options
                if isinstance(default, int) and each["id"] == f"option-{default + 1}"
            ]
            return {"type": "choice", "required": True, "options": options, **_value(ids[0] if ids else None)}
        case "TermsAndConditionsCallback":
            return {
                "type": "terms",
                "required": True,
                "text": callback.text("terms"),
                "version": callback.text("version"),
            }
        case "KbaCreateCallback":
            listed = outputs.get("predefinedQuestions")
            options = [{"id": str(q), "label": str(q)} for q in (listed if isinstance(listed, list) else [])]
            allows_own = outputs.get("allowUserDefinedQuestions") is not False
            return {"type": "question", "required": True, "options": options, "allowsOwn": allows_own}
        case kind if kind in _CAPTCHAS:
            return _captcha(callback)
    return {"type": "text", **_value(callback.text("defaultText") or callback.inputs[0][1])}


def _captcha(callback: Callback) -> dict[str, Any]:
    is_hcaptcha = "hcaptcha" in callback.text("captchaApiUri") or "h-captcha" in callback.text(
        "captchaDivClass"
    )
    google = "recaptchaEnterprise" if "Enterprise" in callback.type else "recaptcha"
    return {
        "type": "captcha",
        "required": True,
        "siteKey": callback.text("recaptchaSiteKey"),
        "provider": "hcaptcha" if is_hcaptcha else google,
        "isInvisible": callback.outputs.get("reCaptchaV3") is True,
    }


def _uri_in(callback: Callback) -> str:
    return callback.text("value") if _ENROLMENT_URI.match(callback.text("value")) else ""


def _enrolment(callback: Callback) -> dict[str, Any] | None:
    script = callback.text("message")
    if recovery := read_recovery_codes(script):
        return {"type": "recoveryCodes", "label": recovery.device_name or "", "codes": recovery.codes}
    found = _ENROLMENT_URI.search(script)
    uri = _uri_in(callback) or (found[0] if found else "")
    return {"type": "qrCode", "uri": uri} if uri and len(uri.encode()) <= _MAX_IN_QR_CODE else None


def _value(value: object) -> dict[str, Any]:
    return {"value": value} if isinstance(value, str | int | float) and value != "" else {}


def _policies(callback: Callback) -> dict[str, Any]:
    announced = callback.outputs.get("policies")
    listed = announced.get("policies") if isinstance(announced, dict) else announced
    found = {
        "errors": list(_policy_infos(callback.outputs.get("failedPolicies"))),
        "rules": list(_policy_infos(listed)),
    }
    return {key: infos for key, infos in found.items() if infos}


def _policy_infos(policies: object) -> Iterator[PolicyInfo]:
    for each in policies if isinstance(policies, list) else []:
        policy = json_object_in(each) if isinstance(each, str) else each
        if isinstance(policy, dict):
            codes = policy.get("policyRequirements") or [policy.get("policyRequirement")]
            params = policy["params"] if isinstance(policy.get("params"), dict) else {}
            codes = codes if isinstance(codes, list) else []
            yield from (PolicyInfo(code=code, params=params) for code in codes if isinstance(code, str))
