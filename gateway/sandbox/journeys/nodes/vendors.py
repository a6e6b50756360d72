"""Nodes that only a vendor's own client can answer: CAPTCHA, PingOne Protect and device binding."""

import base64
import json
import secrets
from typing import Any

from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import RSAKey

from gateway.sandbox._calls import json_object
from gateway.sandbox._passkeys import decode
from gateway.sandbox._services import RecaptchaToken
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._visit import DECISION, NodeError, Result, Visit, decided, node_type

_SITE_KEY = "sandbox-site-key"
_SCORES: dict[str, float] = {RecaptchaToken.GOOD: 0.9, RecaptchaToken.LOW_SCORE: 0.1}
_CAPTCHA: dict[str, Any] = {"siteKey": _SITE_KEY, "divClass": "g-recaptcha", "scoreThreshold": 0.0}
_COLLECTOR = {
    "consoleLogEnabled": False,
    "deviceAttributesToIgnore": [],
    "customHost": "",
    "lazyMetadata": False,
    "behavioralDataCollection": True,
    "deviceKeyRsyncIntervals": 14,
    "enableTrust": False,
    "disableTags": False,
    "disableHub": False,
}
_ENVIRONMENT = "5a4d0000-0000-4000-8000-00000000b0c5"
_RISKS = ("high", "medium", "low", "exceed")
_CLIENT_ERRORS = ["Unsupported", "Abort", "Timeout"]
_PROMPT_TEXTS: dict[str, Any] = {"title": {}, "subtitle": {}, "description": {}, "timeout": 60}


def _inputs(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "")


def _widget(visit: Visit) -> dict[str, Any]:
    names = {"recaptchaSiteKey": "siteKey", "captchaApiUri": "apiUri", "captchaDivClass": "divClass"}
    return {output: visit.setting(setting) for output, setting in names.items()}


def _is_human(visit: Visit) -> bool:
    return bool(_SCORES.get(visit.answer("captcha"), -1) >= float(visit.setting("scoreThreshold")))


@node_type(
    "product-CaptchaNode CaptchaNode product-ReCaptchaNode ReCaptchaNode",
    DECISION,
    **_CAPTCHA,
    apiUri="https://www.google.com/recaptcha/api.js",
    captchaUri="",
    secretKey=None,
    reCaptchaV3=False,
    disableSubmission=True,
)
def _captcha(visit: Visit) -> Result:
    if not visit.callbacks:
        outputs = _widget(visit) | {"reCaptchaV3": visit.setting("reCaptchaV3")}
        return [cb.Callback("captcha", "ReCaptchaCallback", outputs, {"": ""})]
    if not visit.answer("captcha"):
        raise NodeError(f"{visit.node.name}: the token is empty")
    return decided(_is_human(visit))


@node_type(
    "product-CaptchaEnterpriseNode CaptchaEnterpriseNode",
    DECISION,
    **_CAPTCHA,
    apiUri="https://www.google.com/recaptcha/enterprise.js",
    storeErrors=False,
)
def _enterprise_captcha(visit: Visit) -> Result:
    """Its callback has no `reCaptchaV3`, whatever kind of key the site has."""
    if not visit.callbacks:
        inputs = _inputs("token", "action", "clientError", "payload")
        return [cb.Callback("captcha", "ReCaptchaEnterpriseCallback", _widget(visit), inputs)]
    error = visit.callbacks[0].inputs["clientError"]
    failures = {
        f"CLIENT_ERROR:{error}": error,
        "INVALID_TOKEN:Token is empty": not visit.answer("captcha"),
        "VALIDATION_ERROR:CAPTCHA validation failed": not _is_human(visit),
    }
    failure = next((reason for reason, applies in failures.items() if applies), None)
    if failure and visit.setting("storeErrors"):
        visit.transient["CaptchaEnterpriseNode.FAILURE"] = failure
    return decided(not failure)


@node_type("product-PingOneProtectInitializeNode", DECISION, **_COLLECTOR)
def _protect_initialize(visit: Visit) -> Result:
    if not visit.callbacks:
        inputs = _inputs("clientError")
        return [cb.Callback("protect", "PingOneProtectInitializeCallback", _collector(visit), inputs)]
    return decided(not visit.answer("protect"))


@node_type(
    "product-PingOneProtectEvaluationNode", (*_RISKS, "failure", "clientError"), pauseBehavioralData=True
)
def _protect_evaluation(visit: Visit) -> Result:
    """The risk is low, unless the outcomes file says otherwise."""
    if visit.callbacks:
        return "clientError" if visit.callbacks[0].inputs["clientError"] else "low"
    outputs = {"pauseBehavioralData": visit.setting("pauseBehavioralData")}
    inputs = _inputs("signals", "clientError")
    return [cb.Callback("signals", "PingOneProtectEvaluationCallback", outputs, inputs)]


@node_type("PingOneProtectInitializeNode", ("NEXT", "ERROR"), **_COLLECTOR, useScript=True)
def _marketplace_initialize(visit: Visit) -> Result:
    if visit.callbacks:
        return "ERROR" if _has_client_error(visit) else "NEXT"
    if visit.setting("useScript"):
        return [cb.script("/* Starts PingOne Protect's collector. */")]
    data = {"_type": "PingOneProtect", "_action": "protect_initialize"} | _collector(visit)
    return [cb.metadata(data), cb.hidden_value("clientError")]


@node_type("PingOneProtectEvaluationNode", (*_RISKS, "error"), pauseBehavioralData=True, useScript=True)
def _marketplace_evaluation(visit: Visit) -> Result:
    if visit.callbacks:
        return "error" if _has_client_error(visit) else "low"
    if visit.setting("useScript"):
        return [
            cb.script("/* Reads PingOne Protect's signals. */"),
            cb.hidden_value("clientScriptOutputData"),
        ]
    data = {"_type": "PingOneProtect", "_action": "protect_risk_evaluation", "envId": _ENVIRONMENT}
    return [
        cb.metadata(data | {"pauseBehavioralData": visit.setting("pauseBehavioralData")}),
        cb.hidden_value("pingone_risk_evaluation_signals"),
        cb.hidden_value("clientError"),
    ]


def _collector(visit: Visit) -> dict[str, Any]:
    return {"envId": _ENVIRONMENT} | {name: visit.setting(name) for name in _COLLECTOR}


def _has_client_error(visit: Visit) -> bool:
    """An untouched hidden value comes back as its id."""
    return visit.answer("clientError") not in {None, "", "clientError"}


@node_type(
    "DeviceBindingNode",
    lambda settings: (
        *("success", "failure"),
        *(("exceedDeviceLimit",) if settings["maxSavedDevices"] else ()),
        *settings["clientErrorOutcomes"],
    ),
    **_PROMPT_TEXTS,
    authenticationType="BIOMETRIC_ALLOW_FALLBACK",
    attestation=False,
    maxSavedDevices=0,
    postponeDeviceProfileStorage=False,
    clientErrorOutcomes=_CLIENT_ERRORS,
)
def _device_binding(visit: Visit) -> Result:
    if 0 < visit.setting("maxSavedDevices") <= len(visit.account.bound_keys):
        return "exceedDeviceLimit"
    given = visit.callbacks[0].inputs if visit.callbacks else {}
    if given.get("jws") and given["deviceId"]:
        header = _header(visit)
        if not _is_signed(visit, header.get("jwk")):
            return "failure"
        visit.transient["boundKey"] = {str(header.get("kid")): json.dumps(header["jwk"])}
        return "success" if visit.setting("postponeDeviceProfileStorage") else _store_key(visit)
    outputs = {"userId": _universal_id(visit), "username": visit.account.name}
    outputs |= {"authenticationType": visit.setting("authenticationType"), **_challenge(visit)}
    outputs["attestation"] = visit.setting("attestation")
    inputs = _inputs("jws", "deviceName", "deviceId", "clientError")
    return given.get("clientError") or [cb.Callback("jws", "DeviceBindingCallback", outputs, inputs)]


@node_type("DeviceBindingStorageNode", ("success", "failure"))
def _store_key(visit: Visit) -> Result:
    if "boundKey" not in visit.transient:
        return "failure"
    visit.account.bound_keys |= visit.transient.pop("boundKey")
    return "success"


@node_type(
    "DeviceSigningVerifierNode",
    lambda settings: (
        *("success", "failure", "noDeviceRegistered", "keyNotFound"),
        *settings["clientErrorOutcomes"],
    ),
    **_PROMPT_TEXTS,
    clientErrorOutcomes=[*_CLIENT_ERRORS, "ClientNotRegistered"],
)
def _device_signing(visit: Visit) -> Result:
    account = visit.account if "username" in visit.shared else None
    if account and not account.bound_keys:
        return "noDeviceRegistered"
    if not visit.answer("jws"):
        if error := visit.callbacks and visit.callbacks[0].inputs["clientError"]:
            return str(error)
        outputs = {"userId": _universal_id(visit) if account else "", **_challenge(visit)}
        return [cb.Callback("jws", "DeviceSigningVerifierCallback", outputs, _inputs("jws", "clientError"))]
    if not (header := _header(visit)):
        return "failure"
    key_id, accounts = str(header.get("kid")), [account] if account else visit.sandbox.directory
    owner = next((each for each in accounts if key_id in each.bound_keys), None)
    if owner is None:
        return "keyNotFound"
    if not visit.checked("boundDevice", _is_signed(visit, json.loads(owner.bound_keys[key_id])), owner.name):
        return "failure"
    visit.shared["username"] = owner.name
    return "success"


def _universal_id(visit: Visit) -> str:
    return f"id={visit.account.name},ou=user,dc=example,dc=com"


def _challenge(visit: Visit) -> dict[str, Any]:
    challenge = visit.memory["challenge"] = base64.b64encode(secrets.token_bytes(32)).decode()
    texts = {
        name: visit.text(name, "Confirm that it is you") for name in ("title", "subtitle", "description")
    }
    return {"challenge": challenge, **texts, "timeout": visit.setting("timeout")}


def _header(visit: Visit) -> dict[str, Any]:
    try:
        return json_object(decode(visit.answer("jws").partition(".")[0])) or {}
    except ValueError:
        return {}


def _is_signed(visit: Visit, key: Any) -> bool:
    registry = jws.JWSRegistry(algorithms=["RS256", "RS512"])
    registry.max_header_length = 8192  # the header holds the public key
    try:
        signed = jws.deserialize_compact(visit.answer("jws"), RSAKey.import_key(dict(key)), registry=registry)
    except (JoseError, ValueError, TypeError, LookupError):
        return False
    return bool((json_object(signed.payload) or {}).get("challenge") == visit.memory["challenge"])
