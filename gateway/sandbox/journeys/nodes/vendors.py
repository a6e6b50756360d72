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
_PROMPT_TEXTS: dict[str, Any] = {"title": {}, "subtitle": {}, "description": {}, "timeout": 60}


def _inputs(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "")


def _connected(visit: Visit, *spellings: str) -> str:
    """These nodes' outcomes are spelt differently from one release to the next."""
    have = {outcome.lower(): outcome for outcome in visit.node.outcomes}
    return next((have[each.lower()] for each in spellings if each.lower() in have), spellings[0])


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
    "RecaptchaEnterpriseNode ReCaptchaEnterpriseNode CaptchaEnterpriseNode",
    DECISION,
    **_CAPTCHA,
    apiUri="https://www.google.com/recaptcha/enterprise.js",
)
def _enterprise_captcha(visit: Visit) -> Result:
    if not visit.callbacks:
        inputs = _inputs("token", "action", "clientError", "payload")
        return [cb.Callback("captcha", "ReCaptchaEnterpriseCallback", _widget(visit), inputs)]
    return decided(_is_human(visit) and not visit.callbacks[0].inputs["clientError"])


@node_type("PingOneProtectInitializeNode product-PingOneProtectInitializeNode", DECISION, **_COLLECTOR)
def _protect_initialize(visit: Visit) -> Result:
    if not visit.callbacks:
        outputs = {"envId": _ENVIRONMENT} | {name: visit.setting(name) for name in _COLLECTOR}
        return [cb.Callback("protect", "PingOneProtectInitializeCallback", outputs, _inputs("clientError"))]
    if visit.answer("protect"):
        return _connected(visit, "false", "error")
    return _connected(visit, "true", "next", "outcome")


@node_type(
    "PingOneProtectEvaluationNode product-PingOneProtectEvaluationNode",
    ("high", "medium", "low", "exceed", "failure", "clientError"),
    pauseBehavioralData=True,
    asMetadata=False,
)
def _protect_evaluation(visit: Visit) -> Result:
    """The risk is low, unless the outcomes file says otherwise."""
    if visit.callbacks:
        error = visit.callbacks[-1].inputs.get("clientError", visit.answer("clientError"))
        return (
            _connected(visit, "low")
            if error in {"", "clientError"}
            else _connected(visit, "clientError", "error")
        )
    outputs = {"pauseBehavioralData": visit.setting("pauseBehavioralData")}
    if not visit.setting("asMetadata"):
        inputs = _inputs("signals", "clientError")
        return [cb.Callback("signals", "PingOneProtectEvaluationCallback", outputs, inputs)]
    data = {"_type": "PingOneProtect", "_action": "protect_risk_evaluation", "envId": _ENVIRONMENT} | outputs
    return [
        cb.metadata(data),
        cb.hidden_value("pingone_risk_evaluation_signals"),
        cb.hidden_value("clientError"),
    ]


@node_type(
    "DeviceBindingNode",
    ("success", "failure", "exceed", "unsupported", "abort", "timeout"),
    **_PROMPT_TEXTS,
    authenticationType="BIOMETRIC_ALLOW_FALLBACK",
)
def _device_binding(visit: Visit) -> Result:
    if not visit.callbacks:
        outputs = {"userId": _universal_id(visit), "username": visit.account.name}
        outputs |= {"authenticationType": visit.setting("authenticationType"), **_challenge(visit)}
        inputs = _inputs("jws", "deviceName", "deviceId", "clientError")
        return [cb.Callback("jws", "DeviceBindingCallback", outputs | {"attestation": False}, inputs)]
    if error := visit.callbacks[0].inputs["clientError"]:
        return _connected(visit, error)
    header = _header(visit)
    if not _is_signed(visit, header.get("jwk")):
        return _connected(visit, "failure")
    visit.account.bound_keys[str(header.get("kid"))] = json.dumps(header["jwk"])
    return _connected(visit, "success")


@node_type(
    "DeviceSigningVerifierNode",
    (
        "success",
        "failure",
        "notRegistered",
        "keyNotFound",
        "unsupported",
        "abort",
        "timeout",
        "clientNotRegistered",
    ),
    **_PROMPT_TEXTS,
)
def _device_signing(visit: Visit) -> Result:
    account = visit.known_account
    if account and not account.bound_keys:
        return _connected(visit, "notRegistered", "noRegisteredDevice", "failure")
    if not visit.callbacks:
        outputs = {"userId": _universal_id(visit) if account else "", **_challenge(visit)}
        return [cb.Callback("jws", "DeviceSigningVerifierCallback", outputs, _inputs("jws", "clientError"))]
    if error := visit.callbacks[0].inputs["clientError"]:
        return _connected(visit, error)
    key_id = str(_header(visit).get("kid"))
    for owner in [account] if account else visit.sandbox.directory:
        if key_id in owner.bound_keys and _is_signed(visit, json.loads(owner.bound_keys[key_id])):
            visit.shared["username"] = owner.name
            return _connected(visit, "success")
    return _connected(visit, "failure")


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
