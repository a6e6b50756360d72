"""Nodes for authenticator apps that make codes, for the choice to enrol, and for recovery codes."""

import base64
import hashlib
import secrets
import string
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any
from urllib.parse import quote

from gateway.sandbox._account import OathDevice
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._visit import DECISION, NodeError, Result, Visit, decided, node_type

REGISTRATION: dict[str, Any] = {
    "issuer": "ForgeRock",
    "accountName": "USERNAME",
    "bgColor": "032b75",
    "imgUrl": "",
    "generateRecoveryCodes": True,
    "scanQRCodeMessage": {},
}
_ALGORITHM: dict[str, Any] = {"algorithm": "TOTP", "totpTimeInterval": 30, "totpHashAlgorithm": "HMAC_SHA1"}
OATH_REGISTRATION: dict[str, Any] = _ALGORITHM | {
    "passwordLength": "SIX_DIGITS",
    "minSharedSecretLength": 32,
    "addChecksum": False,
    "truncationOffset": -1,
    "postponeDeviceProfileStorage": False,
}


def _verifier_outcomes(settings: Mapping[str, Any]) -> tuple[str, ...]:
    recovery = ("recoveryCodeOutcome",) if settings["isRecoveryCodeAllowed"] else ()
    return ("successOutcome", "failureOutcome", "notRegisteredOutcome", *recovery)


@node_type(
    "OathTokenVerifierNode",
    _verifier_outcomes,
    **_ALGORITHM,
    totpTimeSteps=2,
    maximumAllowedClockDrift=5,
    hotpWindowSize=100,
    isRecoveryCodeAllowed=False,
)
def _verifier(visit: Visit) -> Result:
    unsaved = visit.shared.get("oathDeviceProfile")
    device = OathDevice(**unsaved) if unsaved else visit.account.oath_device
    if device is None:
        visit.shared["mfaMethod"] = "oath"
        return "notRegisteredOutcome"
    if not visit.callbacks:
        buttons = ["Submit", "Use recovery code"] if visit.setting("isRecoveryCodeAllowed") else ["Submit"]
        return [
            cb.prompted("appCode", "Name", visit.words("Enter verification code")),
            cb.confirmation("button", map(visit.words, buttons)),
        ]
    if visit.answer("button") == 1:
        return "recoveryCodeOutcome"
    if not visit.checked("app", _accepts(visit, device, visit.answer("appCode"))):
        return "failureOutcome"
    if unsaved:
        visit.shared["oathDeviceProfile"] = asdict(device)
    return "successOutcome"


def _accepts(visit: Visit, device: OathDevice, code: str) -> bool:
    import pyotp

    if visit.setting("algorithm") == "HOTP":
        generator = pyotp.HOTP(device.secret, digits=device.digits)
        for counter in range(device.counter, device.counter + visit.setting("hotpWindowSize") + 1):
            if generator.at(counter) == code:
                device.counter = counter + 1
                return True
        return False
    interval, drift = visit.setting("totpTimeInterval"), visit.setting("totpTimeSteps")
    step = int(visit.now // interval)
    digest = getattr(hashlib, _hash_name(visit).lower())
    # Not TOTP.verify, which would accept look-alike digits and reads the time in the local zone.
    by_step = pyotp.HOTP(device.secret, digits=device.digits, digest=digest)
    is_right = code in [by_step.at(each) for each in range(max(0, step - drift), step + drift + 1)]
    if not is_right or device.last_success >= step * interval:
        return False
    device.last_success = visit.now
    return True


def _hash_name(visit: Visit) -> str:
    return str(visit.setting("totpHashAlgorithm")).removeprefix("HMAC_")


@node_type("OathRegistrationNode", ("successOutcome", "failureOutcome"), **REGISTRATION, **OATH_REGISTRATION)
def _oath_registration(visit: Visit) -> Result:
    if visit.answer("button") == 0:
        keep_oath_device(visit)
        return "successOutcome"
    kind, parameters = new_oath_device(visit)
    uri = f"otpauth://{kind}/{account_label(visit)}?{parameters}&issuer={visit.setting('issuer')}"
    return [
        *qr_code(visit, f"{uri}&b={visit.setting('bgColor')}"),
        cb.confirmation("button", [visit.words("Next")]),
    ]


def new_oath_device(visit: Visit) -> tuple[str, str]:
    """Make a secret, and give the type and the parameters of its URI."""
    secret = base64.b32encode(
        secrets.token_bytes(max(16, visit.setting("minSharedSecretLength") // 2))
    ).decode()
    digits = 8 if visit.setting("passwordLength") == "EIGHT_DIGITS" else 6
    visit.memory["device"] = {"secret": secret, "digits": digits}
    if visit.setting("algorithm") == "HOTP":
        return "hotp", f"secret={secret}&counter=0&digits={digits}"
    algorithm = "" if _hash_name(visit) == "SHA1" else f"&algorithm={_hash_name(visit)}"
    return "totp", f"secret={secret}&period={visit.setting('totpTimeInterval')}&digits={digits}{algorithm}"


def keep_oath_device(visit: Visit) -> None:
    if visit.setting("postponeDeviceProfileStorage"):
        visit.shared["oathDeviceProfile"] = visit.memory["device"]
    else:
        visit.account.oath_device = OathDevice(**visit.memory["device"])
    visit.enrolled("app")
    issue_recovery_codes(visit, "OATH", "OATH Device")


@node_type("OathDeviceStorageNode")
def _oath_storage(visit: Visit) -> Result:
    if "oathDeviceProfile" not in visit.shared:
        raise NodeError(f"{visit.node.name}: no device waits to be stored")
    visit.account.oath_device = OathDevice(**visit.shared.pop("oathDeviceProfile"))
    return "outcome"


def account_label(visit: Visit) -> str:
    return f"{quote(visit.setting('issuer'), safe='')}:{quote(visit.account.name, safe='')}"


def qr_code(visit: Visit, uri: str) -> list[cb.Callback]:
    return [
        cb.text_output(
            "message", visit.text("scanQRCodeMessage", "Scan this QR code with your authenticator app.")
        ),
        cb.script(f"window.QRCodeReader.createCode({{id: 'callback_0', text: '{uri}'}});"),
        cb.hidden_value("mfaDeviceRegistration", uri),
    ]


def _options(settings: Mapping[str, Any]) -> tuple[str, ...]:
    optional = () if settings["mandatory"] else ("skipOutcome", "optOutOutcome")
    return ("registerOutcome", *(("getAppOutcome",) if settings["getApp"] else ()), *optional)


_OPTION_LABELS = {
    "registerOutcome": ("registerDeviceLabel", "Register Device"),
    "getAppOutcome": ("getAppLabel", "Get the App"),
    "skipOutcome": ("skipStepLabel", "Skip this step"),
    "optOutOutcome": ("optOutLabel", "Opt-out"),
}


@node_type(
    "MultiFactorRegistrationOptionsNode",
    _options,
    mandatory=False,
    getApp=True,
    message={},
    **{setting: {} for setting, _ in _OPTION_LABELS.values()},
)
def _registration_options(visit: Visit) -> Result:
    outcomes = _options({name: visit.setting(name) for name in ("mandatory", "getApp")})
    if "optOutOutcome" in outcomes and visit.shared.get("mfaMethod", "") in visit.account.opted_out:
        return "optOutOutcome"
    if not visit.callbacks:
        return [
            cb.text_output("message", visit.text("message", "Do you want to register a second factor now?")),
            cb.confirmation("button", [visit.text(*_OPTION_LABELS[each]) for each in outcomes]),
        ]
    outcome: str = outcomes[visit.answer("button")]
    if outcome == "optOutOutcome":
        _opt_out(visit)
    return outcome


@node_type("OptOutMultiFactorAuthenticationNode")
def _opt_out(visit: Visit) -> Result:
    visit.account.opted_out.add(visit.shared.get("mfaMethod", ""))
    return "outcome"


@node_type("GetAuthenticatorAppNode", message={}, continueLabel={}, appleLink="", googleLink="")
def _get_the_app(visit: Visit) -> Result:
    if visit.callbacks:
        return "outcome"
    apple, google = (f"<a href='{visit.setting(name)}'>" for name in ("appleLink", "googleLink"))
    text = f"Get the app from the {apple}App Store</a> or from {google}Google Play</a>"
    return [
        cb.script(f'document.getElementById("callback_0").innerHTML="<center>{text}</center>"'),
        cb.confirmation("button", [visit.text("continueLabel", "Continue")]),
    ]


def issue_recovery_codes(visit: Visit, kind: str, device_name: str) -> None:
    if not visit.setting("generateRecoveryCodes"):
        return
    alphabet = string.ascii_letters + string.digits
    codes = ["".join(secrets.choice(alphabet) for _ in range(10)) for _ in range(10)]
    visit.account.recovery_codes.pop(kind, None)  # so that the newest codes come last
    visit.account.recovery_codes[kind] = codes
    visit.enrolled("recoveryCode")
    visit.transient.update(recoveryCodes=list(codes), recoveryCodeDeviceName=device_name)


@node_type("RecoveryCodeDisplayNode")
def _recovery_code_display(visit: Visit) -> Result:
    codes = visit.transient.pop("recoveryCodes", None)
    if not codes:
        return "outcome"
    name = visit.transient.get("recoveryCodeDeviceName")
    lines = [
        "<h3>Your Recovery Codes</h3>",
        *(line for code in codes for line in (r"<div class=\"text-center\">", code, "</div>")),
        r"<div class=\"panel-body text-center\">",
        f"<p>Keep them in case you lose the device named <em>{name}</em></p>",
    ]
    markup = "".join(f'    "{line}\\n" +\n' for line in lines)
    return [
        cb.script(f'/* Shows the codes. */\nvar markup =\n{markup}    "</div>";\ndocument.write(markup);')
    ]


@node_type("RecoveryCodeCollectorDecisionNode", DECISION, recoveryCodeType="OATH")
def _recovery_code_collector(visit: Visit) -> Result:
    if not (code := visit.answer("recoveryCode")):
        return [cb.prompted("recoveryCode", "Name", visit.words("Recovery Code"))]
    unused = visit.account.recovery_codes.get(visit.setting("recoveryCodeType"), [])
    is_right = code in unused
    if is_right:
        unused.remove(code)
    return decided(visit.checked("recoveryCode", is_right))
