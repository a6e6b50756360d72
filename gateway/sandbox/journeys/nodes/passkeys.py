"""Nodes that register passkeys and sign in with them. The `webauthn` library checks each answer."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any, TypeVar
from urllib.parse import urlsplit

from gateway.sandbox._account import Account, Passkey
from gateway.sandbox._calls import json_object
from gateway.sandbox._passkeys import decode, encode
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._visit import NodeError, Result, Visit, node_type
from gateway.sandbox.journeys._webauthn_steps import OUTCOME, Ceremony
from gateway.sandbox.journeys.nodes.apps import issue_recovery_codes

_Verified = TypeVar("_Verified")
_OUTCOMES = ("success", "failure", "error", "unsupported")
_SETTINGS: dict[str, Any] = {
    "relyingPartyDomain": "",
    "origins": [],
    "userVerificationRequirement": "PREFERRED",
    "timeout": 60,
    "requiresResidentKey": False,
    "asScript": True,
}
_ALGORITHMS = {
    "ES256": -7,
    "ES512": -36,
    "EDDSA": -8,
    "PS256": -37,
    "RS256": -257,
    "RS384": -258,
    "RS512": -259,
}
_DOM_ERRORS = {
    f"{name}Error"
    for names in (
        "Abort Constraint Data Encoding InvalidAccess InvalidState Network NotAllowed NotFound NotReadable",
        "NotSupported Operation QuotaExceeded Security Syntax Timeout Unknown",
    )
    for name in names.split()
}


def _authentication_outcomes(settings: Mapping[str, Any]) -> tuple[str, ...]:
    optional = {
        "recoveryCode": "isRecoveryCodeAllowed",
        "successSignCountMismatch": "detectSignCountMismatch",
    }
    return (*_OUTCOMES, "noDevice", *(outcome for outcome, setting in optional.items() if settings[setting]))


@node_type(
    "WebAuthnAuthenticationNode",
    _authentication_outcomes,
    **_SETTINGS,
    isRecoveryCodeAllowed=False,
    detectSignCountMismatch=False,
    mediation="DEFAULT",
    conditionalManualButton=False,
)
def _authentication(visit: Visit) -> Result:
    is_usernameless = visit.setting("requiresResidentKey")
    account = None if is_usernameless else visit.known_account
    if not is_usernameless and not (account and account.passkeys):
        return "noDevice"
    if visit.answer("recovery") == 0:
        return "recoveryCode"
    is_conditional = offers_autofill(visit)
    # Beside autofill, AM's own page leaves the value as it came when the user types instead.
    if not visit.answer(OUTCOME) or (is_conditional and visit.answer(OUTCOME) in {"unsupported", OUTCOME}):
        ceremony = _ceremony(visit, account.passkeys if account else [])
        has_button = visit.setting("conditionalManualButton")
        step = replace(ceremony, is_conditional=is_conditional, has_button=has_button).authentication()
        recovery = cb.confirmation("recovery", [visit.words("Use Recovery Code")], initial=cb.NOT_PRESSED)
        return [*step, recovery] if visit.setting("isRecoveryCodeAllowed") else step
    parts = _read_answer(visit, 5 if is_usernameless else 4)
    if isinstance(parts, str):
        return parts
    if is_usernameless:
        account = next((each for each in visit.sandbox.directory if each.handle == parts[4]), None)
    return _check_assertion(visit, account, parts)


def offers_autofill(visit: Visit) -> bool:
    return visit.node.type == "WebAuthnAuthenticationNode" and visit.setting("mediation") == "CONDITIONAL"


def _check_assertion(visit: Visit, account: Account | None, parts: list[str]) -> str:
    from webauthn import verify_authentication_response

    response = {"authenticatorData": _bytes(parts[1]), "signature": _bytes(parts[2])}
    passkey = next((each for each in account.passkeys if each.id == parts[3]), None) if account else None
    if account is None or passkey is None:
        if visit.sandbox.variant.webauthn_version == "6.5":
            raise NodeError(f"{visit.node.name}: the user has no such passkey")
        visit.checked("passkey", False)
        return "failure"
    key = {"credential_public_key": decode(passkey.public_key), "credential_current_sign_count": 0}
    verified = _verify(visit, verify_authentication_response, parts[0], passkey.id, response, **key)
    visit.checked("passkey", verified is not None, account.name)
    if verified is None:
        return "failure"
    visit.shared["username"] = account.name
    has_gone_back = passkey.sign_count > 0 and verified.new_sign_count <= passkey.sign_count
    passkey.sign_count = verified.new_sign_count
    return (
        "successSignCountMismatch"
        if has_gone_back and visit.setting("detectSignCountMismatch")
        else "success"
    )


@node_type(
    "WebAuthnRegistrationNode",
    lambda settings: (*_OUTCOMES, *(("exceedDeviceLimit",) if settings["maxSavedDevices"] else ())),
    **_SETTINGS,
    relyingPartyName="ForgeRock",
    attestationPreference="NONE",
    acceptedSigningAlgorithms=["ES256", "RS256"],
    authenticatorAttachment="UNSPECIFIED",
    excludeCredentials=False,
    generateRecoveryCodes=True,
    postponeDeviceProfileStorage=False,
    storeAttestationDataInTransientState=False,
    maxSavedDevices=0,
    trustStoreAlias="",
    enforceRevocationCheck=False,
)
def _registration(visit: Visit) -> Result:
    account = visit.account
    algorithms = [
        _ALGORITHMS[each] for each in visit.setting("acceptedSigningAlgorithms") if each in _ALGORITHMS
    ]
    if 0 < visit.setting("maxSavedDevices") <= len(account.passkeys):
        return "exceedDeviceLimit"
    if not visit.answer(OUTCOME):
        return _ceremony(visit, account.passkeys if visit.setting("excludeCredentials") else []).registration(
            party_name=visit.setting("relyingPartyName"),
            user_id=account.handle,
            user_name=account.name,
            algorithms=algorithms,
            attestation=visit.setting("attestationPreference").lower(),
            selection=_selection(visit),
        )
    parts = _read_answer(visit, 3)
    if isinstance(parts, str):
        return parts
    from webauthn import verify_registration_response

    response = {"attestationObject": _bytes(parts[1])}
    verified = _verify(
        visit, verify_registration_response, parts[0], parts[2], response, supported_pub_key_algs=algorithms
    )
    if verified is None:
        return "failure"
    passkey = Passkey(parts[2], encode(verified.credential_public_key), verified.sign_count)
    visit.enrolled("passkey")
    if visit.setting("postponeDeviceProfileStorage"):
        visit.transient["webauthnDeviceData"] = asdict(passkey)
    else:
        account.passkeys.append(passkey)
        issue_recovery_codes(visit, "WEB_AUTHN", parts[3] if len(parts) == 4 else "New Security Key")
    return "success"


@node_type("WebAuthnDeviceStorageNode", ("success", "failure"), generateRecoveryCodes=True, maxSavedDevices=0)
def _storage(visit: Visit) -> Result:
    if "webauthnDeviceData" not in visit.transient:
        return "failure"
    visit.account.passkeys.append(Passkey(**visit.transient.pop("webauthnDeviceData")))
    issue_recovery_codes(visit, "WEB_AUTHN", "New Security Key")
    return "success"


def _selection(visit: Visit) -> dict[str, Any]:
    selection: dict[str, Any] = {}
    if (attachment := visit.setting("authenticatorAttachment")) != "UNSPECIFIED":
        selection["authenticatorAttachment"] = attachment.lower().replace("_", "-")
    if visit.setting("requiresResidentKey"):
        selection |= {"residentKey": "required"} if visit.sandbox.variant.webauthn_version >= "7.1" else {}
        selection["requireResidentKey"] = True
    return selection


def _ceremony(visit: Visit, passkeys: list[Passkey]) -> Ceremony:
    variant = visit.sandbox.variant
    # AM makes one challenge for a journey, and asks with it again on a retry.
    challenge = visit.shared.setdefault("webAuthnChallenge", secrets.token_urlsafe(32))
    return Ceremony(
        variant.webauthn_version,
        variant.webauthn_form == "script" if variant.webauthn_form else visit.setting("asScript"),
        decode(challenge),
        _relying_party(visit),
        visit.setting("timeout") * 1000,
        visit.setting("userVerificationRequirement").lower(),
        [decode(each.id) for each in passkeys],
    )


def _relying_party(visit: Visit) -> str:
    return visit.sandbox.variant.relying_party or str(visit.setting("relyingPartyDomain"))


def _read_answer(visit: Visit, fewest_parts: int) -> list[str] | str:
    """The parts of the browser's answer, or the outcome for a browser that gave none."""
    text: str = visit.answer(OUTCOME)
    if visit.sandbox.variant.webauthn_version >= "8.0" and (wrapped := json_object(text)):
        text = f"ERROR::{wrapped['error']}" if "error" in wrapped else str(wrapped.get("legacyData"))
    if text == "unsupported":
        return text
    parts = text.split("::")
    if parts[0] == "ERROR" and len(parts) > 1:
        if parts[1].partition(":")[0] not in _DOM_ERRORS:
            raise NodeError(f"{visit.node.name}: the error's name is not that of a DOMException")
        return "error"
    if len(parts) < fewest_parts:
        raise NodeError(f"{visit.node.name}: the answer has too few parts")
    return parts


def _bytes(numbers: str) -> bytes:
    try:
        return b"".join(int(each.replace(" ", "!")).to_bytes(signed=True) for each in numbers.split(","))
    except (ValueError, OverflowError):
        raise NodeError("a part of the WebAuthn answer is not a list of signed bytes") from None


def _verify(
    visit: Visit,
    verify: Callable[..., _Verified],
    client_data: str,
    credential_id: str,
    response: dict[str, bytes],
    **further: Any,
) -> _Verified | None:
    from webauthn.helpers.exceptions import WebAuthnException

    origin = visit.headers.get("origin", "")
    origins = visit.setting("origins")
    if visit.sandbox.variant.relying_party:
        # An app's origin names no host, so it holds wherever the sandbox runs.
        apps = [each for each in origins if not each.startswith(("http://", "https://"))]
        origins = [*apps, *filter(None, [origin])]
    parts = response | {"clientDataJSON": client_data.encode(errors="replace")}
    credential = {"id": credential_id, "rawId": credential_id, "type": "public-key"}
    try:
        return verify(
            credential=credential | {"response": {name: encode(value) for name, value in parts.items()}},
            expected_challenge=decode(visit.shared["webAuthnChallenge"]),
            expected_rp_id=_relying_party(visit) or urlsplit(origin or visit.request.base_url).hostname,
            expected_origin=origins or ([origin] if origin else []),
            require_user_verification=visit.setting("userVerificationRequirement") == "REQUIRED",
            **further,
        )
    except (WebAuthnException, ValueError, LookupError, TypeError) as error:
        if visit.sandbox.on_problem:
            visit.sandbox.on_problem(f"{visit.node.name} refused the passkey: {str(error)[:200]!r}")
        return None
