"""The fields of a form: how each callback is recognised and shown. No I/O."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired
from urllib.parse import quote

from typing_extensions import TypedDict

from flows._messages.replies import documented
from flows._steps.parsed import ParsedStep
from flows._steps.purposes import Purpose
from flows._steps.recognition import ATTRIBUTE_TYPES, CAPTCHA_TYPES, ENROLMENT_URI, enrolment_uri_in
from flows._steps.rules import NAME_TYPES, json_object_in
from forgerock import Callback
from forgerock.recovery_codes import read_recovery_codes

SHOWN_ONLY = {"message", "qrCode", "recoveryCodes"}

_LEVELS = {"1": "warning", "2": "error"}
_NOT_IN_A_URI = re.compile(r"[^A-Za-z0-9._~:/?#\[\]@!$&'()*+,;=%-]|%(?![0-9A-Fa-f]{2})")
_MAX_IN_QR_CODE = 2900
_SECRETS = {
    Purpose.SECRET,
    Purpose.OTHER_SECRET,
    Purpose.PASSCODE,
    Purpose.APP_CODE,
    Purpose.RECOVERY_CODE,
    Purpose.OWN_QUESTION,
}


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
    provider: NotRequired[Literal["recaptcha", "recaptchaEnterprise", "hcaptcha", "unknown"]]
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


OpenOptions = Callable[[Callback], Sequence[tuple[int, str]]]


def fields_of(step: ParsedStep, open_options: OpenOptions) -> list[Field]:
    fields: list[Field] = []
    for callback, ask in step.roles.items():
        last = fields[-1] if fields else None
        if ask is Purpose.NEW_PASSWORD and last and last.type == "newPassword":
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
    callback: Callback, ask: Purpose, step: ParsedStep, open_options: OpenOptions
) -> dict[str, Any] | None:
    if ask is Purpose.RELAY:
        inputs = [name for name, _ in callback.inputs]
        return {
            "type": "relay",
            "callback": callback.type,
            "outputs": callback.outputs,
            "inputs": inputs,
            "required": bool(inputs),
        }
    if ask is Purpose.ENROLMENT:
        return _enrolment(callback)
    if ask in {Purpose.MESSAGE, Purpose.MAILED_LINK} or callback is step.wait:
        text, level = callback.text("message"), _LEVELS.get(callback.text("messageType"), "info")
        return {"type": "message", "text": text, "level": level} if text else None
    if ask in _SECRETS or ask is Purpose.NEW_PASSWORD:
        return {"type": "password" if ask in _SECRETS else "newPassword", "required": True}
    if ask is Purpose.USER_NAME or (ask is Purpose.FORM and _is_new_user_name(callback, step)):
        return {"type": "username", "required": True, **_value(callback.inputs[0][1])}
    return _asked(callback, open_options) if ask is Purpose.FORM else None


def _is_new_user_name(callback: Callback, step: ParsedStep) -> bool:
    first = next((each for each in step.roles if each.type in NAME_TYPES), None)
    return callback is first and (callback.type != "NameCallback" or Purpose.NEW_PASSWORD in step.asks)


def _asked(callback: Callback, open_options: OpenOptions) -> dict[str, Any]:
    outputs = callback.outputs
    if kind := ATTRIBUTE_TYPES.get(callback.type):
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
        case kind if kind in CAPTCHA_TYPES:
            return _captcha(callback)
    return {"type": "text", **_value(callback.text("defaultText") or callback.inputs[0][1])}


def _captcha(callback: Callback) -> dict[str, Any]:
    signs = f"{callback.text('captchaApiUri')} {callback.text('captchaDivClass')}".strip().lower()
    is_enterprise = "Enterprise" in callback.type
    if is_enterprise:
        provider = "recaptchaEnterprise"
    elif "hcaptcha" in signs or "h-captcha" in signs:
        provider = "hcaptcha"
    else:  # The class is often left at Google's, whoever's script it is.
        is_googles = "recaptcha" in (callback.text("captchaApiUri").lower() or signs or "recaptcha")
        provider = "recaptcha" if is_googles else "unknown"
    return {
        "type": "captcha",
        "required": True,
        "siteKey": callback.text("recaptchaSiteKey"),
        "provider": provider,
        "isInvisible": is_enterprise or callback.outputs.get("reCaptchaV3") is True,
    }


def _enrolment(callback: Callback) -> dict[str, Any] | None:
    script = callback.text("message")
    if recovery := read_recovery_codes(script):
        return {"type": "recoveryCodes", "label": recovery.device_name or "", "codes": recovery.codes}
    found = ENROLMENT_URI.search(script)
    uri = enrolment_uri_in(callback) or (found[0] if found else "")
    # AM puts an issuer such as "Sample Bank" in as it is, and phones refuse that.
    uri = _NOT_IN_A_URI.sub(lambda text: quote(text[0], safe=""), uri)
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
