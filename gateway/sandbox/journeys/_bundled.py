"""The journeys that ship with the sandbox. Between them they show every stage of the gateway."""

from collections.abc import Callable
from functools import cache
from typing import Any

from gateway.documents.journeys import Journey
from gateway.sandbox.journeys.builder import Builder

REGISTER, RESET_PASSWORD = "register", "resetPassword"
_NAME_AND_PASSWORD: dict[str, dict[str, object]] = {"UsernameCollector": {}, "PasswordCollector": {}}
_NEW_PASSWORD: dict[str, dict[str, object]] = {"ValidatedPassword": {"validateInput": True}}
_NO_PASSKEY = dict.fromkeys(("failure", "error", "unsupported"), "failure")


def _credentials(tree: Builder, then: str) -> None:
    tree.page("credentials", _NAME_AND_PASSWORD, "check", pageHeader={"en": "Sign in", "de": "Anmelden"})
    tree.decide("check", "DataStoreDecision", then, "failure")


def _retry(tree: Builder, name: str, again: str) -> None:
    tree.add(name, "RetryLimitDecision", {"Retry": again, "Reject": "failure"})


def _recovery(tree: Builder, kind: str) -> None:
    name = f"{kind} recovery code"
    passed = tree.mark("recoveryCode")
    tree.decide(name, "RecoveryCodeCollectorDecision", passed, f"wrong {name}", recoveryCodeType=kind)
    _retry(tree, f"wrong {name}", name)


def _passcode(tree: Builder) -> None:
    tree.add("passcode", "OneTimePasswordGenerator", "mail passcode", length=6)
    tree.add("mail passcode", "OneTimePasswordSmtpSender", "enter passcode")
    tree.decide("enter passcode", "OneTimePasswordCollectorDecision", tree.mark("otp"), "wrong passcode")
    _retry(tree, "wrong passcode", "enter passcode")


def _app(tree: Builder) -> None:
    outcomes = {"success": tree.mark("app"), "failure": "wrong code", "notRegistered": "enrol app"}
    outcomes["recoveryCode"] = "OATH recovery code"
    leads_to = {f"{outcome}Outcome": target for outcome, target in outcomes.items()}
    tree.add("app", "OathTokenVerifier", leads_to, isRecoveryCodeAllowed=True)
    _retry(tree, "wrong code", "app")
    enrolled = {"successOutcome": "app codes", "failureOutcome": "failure"}
    tree.add("enrol app", "OathRegistration", enrolled, issuer="Sandbox")
    tree.add("app codes", "RecoveryCodeDisplay", "app")
    _recovery(tree, "OATH")


def _push(tree: Builder) -> None:
    sent = {"SENT": "wait", "NOT_REGISTERED": "enrol phone"}
    tree.add("push", "PushAuthenticationSender", sent, pushType="CHALLENGE", mandatory=True)
    waited = {"DONE": "result", "EXITED": "PUSH recovery code"}
    tree.add("wait", "PushWait", waited, secondsToWait=1, exitMessage={"en": "Use a recovery code"})
    results = {"TRUE": tree.mark("approval"), "WAITING": "wait", "FALSE": "failure", "EXPIRED": "failure"}
    tree.add("result", "PushResultVerifier", results)
    enrolled = {"successOutcome": "push codes", "failureOutcome": "failure", "timeoutOutcome": "failure"}
    tree.add("enrol phone", "PushRegistration", enrolled, issuer="Sandbox", timeout=120)
    tree.add("push codes", "RecoveryCodeDisplay", "push")
    _recovery(tree, "PUSH")


def _passkey(tree: Builder) -> None:
    outcomes = {"success": tree.mark("passkey"), "noDevice": "enrol passkey"}
    outcomes["recoveryCode"] = "WEB_AUTHN recovery code"
    tree.add("passkey", "WebAuthnAuthentication", _NO_PASSKEY | outcomes, isRecoveryCodeAllowed=True)
    _enrol_passkey(tree, "passkey codes")
    tree.add("passkey codes", "RecoveryCodeDisplay", "passkey")
    _recovery(tree, "WEB_AUTHN")


def _enrol_passkey(tree: Builder, then: str, **settings: object) -> None:
    settings |= {"relyingPartyName": "Sandbox", "requiresResidentKey": True}
    tree.add("enrol passkey", "WebAuthnRegistration", _NO_PASSKEY | {"success": then}, **settings)


def _question(tree: Builder) -> None:
    tree.decide("question", "KbaDecision", "answer", "define questions")
    tree.add("define questions", "KbaCreate", "store questions")
    tree.add("store questions", "PatchObject", {"PATCHED": "answer", "FAILURE": "failure"})
    tree.decide("answer", "KbaVerify", tree.mark("kba"), "wrong answer")
    _retry(tree, "wrong answer", "answer")


_FACTORS = {"passcode": _passcode, "app": _app, "push": _push, "passkey": _passkey, "question": _question}


def _menu(tree: Builder) -> None:
    labels = ("Code by mail", "Authenticator app", "Push message", "Passkey", "Security question")
    _credentials(tree, "menu")
    choices = dict(zip(labels, _FACTORS, strict=True))
    tree.add("menu", "ChoiceCollector", choices, choices=labels, prompt="How do you want to confirm?")
    for add_factor in _FACTORS.values():
        add_factor(tree)


def _usernameless(tree: Builder) -> None:
    """Whoever has no passkey yet cancels the prompt, gives the password and registers one."""
    outcomes = dict.fromkeys((*_NO_PASSKEY, "noDevice"), "credentials") | {"success": tree.mark("passkey")}
    tree.add("passkey", "WebAuthnAuthentication", outcomes, requiresResidentKey=True, asScript=False)
    _credentials(tree, "enrol passkey")
    _enrol_passkey(tree, "passkey", asScript=False, generateRecoveryCodes=False)


def _forms(tree: Builder) -> None:
    """Each form falls due for one of the sample users: `mustchange`, `expiring` and `newcomer`."""
    tree.page("credentials", _NAME_AND_PASSWORD, "check")
    refused = dict.fromkeys(("FALSE", "LOCKED", "EXPIRED", "CANCELLED"), "failure")
    tree.add("check", "IdentityStoreDecision", refused | {"TRUE": "has accepted"})
    tree.decide("has accepted", "TermsAndConditionsDecision", "passcode", "terms")
    tree.add("terms", "AcceptTermsAndConditions", "ask for profile")
    question = {
        "en": "Do you want to complete your profile now?",
        "de": "Möchten Sie Ihr Profil jetzt ergänzen?",
    }
    tree.decide("ask for profile", "Message", "profile", "store", message=question)
    attributes = ["givenName", "mail", "age", "preferences/updates"]
    tree.page(
        "profile",
        {"AttributeCollector": {"attributesToCollect": attributes, "required": True, "validateInputs": True}},
        "store",
        pageHeader={"en": "Your profile", "de": "Ihr Profil"},
        pageDescription={"en": "Tell us a little about yourself."},
    )
    tree.add("store", "PatchObject", {"PATCHED": "passcode", "FAILURE": "failure"})
    _passcode(tree)


def _captcha(tree: Builder) -> None:
    tree.page("credentials", _NAME_AND_PASSWORD | {"Captcha": {}}, {"true": "check", "false": "failure"})
    tree.decide("check", "DataStoreDecision", "passcode", "failure")
    _passcode(tree)


def _social(tree: Builder) -> None:
    chosen = {"localAuthentication": "check", "socialAuthentication": "provider"}
    tree.page("credentials", _NAME_AND_PASSWORD | {"SelectIdP": {}}, chosen)
    tree.decide("check", "DataStoreDecision", "passcode", "failure")
    tree.add("provider", "SocialProviderHandler", {"ACCOUNT_EXISTS": "success", "NO_ACCOUNT": "create"})
    tree.add("create", "CreateObject", {"CREATED": "success", "FAILURE": "failure"})
    _passcode(tree)


def _link(tree: Builder) -> None:
    tree.add("name", "UsernameCollector", "mail link")
    tree.add("mail link", "EmailSuspend", "success", objectLookup=True)


def _vendor(tree: Builder) -> None:
    _credentials(tree, "collect")
    tree.decide("collect", "product-PingOneProtectInitialize", "risk", "failure")
    risks = dict.fromkeys(("high", "exceed", "failure", "clientError"), "failure")
    tree.add("risk", "product-PingOneProtectEvaluation", risks | {"low": "passcode", "medium": "passcode"})
    _passcode(tree)


def _register(tree: Builder) -> None:
    attributes: dict[str, Any] = {
        "attributesToCollect": ["givenName", "sn", "mail"],
        "required": True,
        "validateInputs": True,
    }
    fields = {"ValidatedUsername": {"validateInput": True}, "AttributeCollector": attributes}
    tree.page(
        "details",
        {**fields, **_NEW_PASSWORD, "AcceptTermsAndConditions": {}},
        "create",
        pageHeader={"en": "Create an account", "de": "Konto anlegen"},
    )
    tree.add("create", "CreateObject", {"CREATED": "success", "FAILURE": "failure"})


def _reset_password(tree: Builder) -> None:
    header = {"en": "Reset your password", "de": "Passwort zurücksetzen"}
    address = {"AttributeCollector": {"attributesToCollect": ["mail"], "required": True}}
    tree.page("address", address, "find", pageHeader=header)
    tree.decide("find", "IdentifyExistingUser", "mail link", "mail link")
    tree.add("mail link", "EmailSuspend", "new password", objectLookup=True)
    tree.page("new password", _NEW_PASSWORD, "store", pageHeader=header)
    tree.add("store", "PatchObject", {"PATCHED": "success", "FAILURE": "failure"})


_OTHERS: dict[str, Callable[[Builder], None]] = {
    "menu": _menu,
    "usernameless": _usernameless,
    "forms": _forms,
    "captcha": _captcha,
    "social": _social,
    "link": _link,
    "vendor": _vendor,
    REGISTER: _register,
    RESET_PASSWORD: _reset_password,
}


@cache
def bundled_journeys() -> dict[str, Journey]:
    journeys = {}
    for name, add_nodes in (_FACTORS | _OTHERS).items():
        tree = Builder(name)
        if name in _FACTORS:
            _credentials(tree, name)
        add_nodes(tree)
        journeys[name] = tree.build()
    return journeys
