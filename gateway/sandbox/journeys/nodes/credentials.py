"""Nodes that ask for the name and the password, and check them."""

import base64
import re
from collections.abc import Mapping

from starlette.datastructures import Headers

from gateway.sandbox._account import Account
from gateway.sandbox._serving import refusal
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._policies import collected, find_by, policies_for, policy_outputs
from gateway.sandbox.journeys._visit import DECISION, LOCKED_OUT, NodeError, Result, Visit, decided, node_type

_ENCODED_WORD = re.compile(r"=\?([\w-]+)\?B\?([^?]*)\?=", re.IGNORECASE)
# For each state of a password that AM offers to change: the notice, its type, and where Cancel leads.
_CHANGES = {
    "expiring": ("Password expires in: 3 days", "1", "TRUE"),
    "grace": ("Your password has expired and you have 2 grace logins remaining.", "0", "TRUE"),
    "lastGrace": ("Your password has expired and you have 0 grace logins remaining.", "0", None),
    "mustChange": ("Password must be reset", "0", "CANCELLED"),
}


@node_type("UsernameCollectorNode")
def _username(visit: Visit) -> Result:
    if not (name := visit.answer("username")):
        return [cb.prompted("username", "Name", visit.words("User Name"))]
    visit.shared["username"] = name
    return "outcome"


@node_type("PasswordCollectorNode")
def _password(visit: Visit) -> Result:
    if not (password := visit.answer("password")):
        return [cb.prompted("password", "Password", visit.words("Password"))]
    visit.transient["password"] = password
    return "outcome"


@node_type("ValidatedUsernameNode", usernameAttribute="userName", validateInput=False)
def _platform_username(visit: Visit) -> Result:
    attribute = visit.setting("usernameAttribute")
    if visit.setting("validateInput") and (again := _validate(visit, "Username", attribute)):
        return again
    result = _username(visit)
    if isinstance(result, str):
        collected(visit)[attribute] = name = visit.shared["username"]
        if attribute != "userName" and (owners := find_by(visit, attribute, name)):
            visit.shared["username"] = owners[0].name
    return result


@node_type("ValidatedPasswordNode", passwordAttribute="password", validateInput=False)
def _platform_password(visit: Visit) -> Result:
    if visit.setting("validateInput") and (again := _validate(visit, "Password", "password")):
        return again
    result = _password(visit)
    if isinstance(result, str):
        visit.transient["passwordToStore"] = visit.transient["password"]
    return result


def _validate(visit: Visit, kind: str, attribute: str) -> list[cb.Callback]:
    """The callback to send, unless it has been answered for good with a value that the policies allow."""
    value = visit.answer(kind.lower())
    policies = policies_for(attribute, visit) if visit.node.settings.get("hasPolicies", True) else []
    checked = policy_outputs(attribute, policies, value)
    validates_only = bool(visit.callbacks and visit.callbacks[0].inputs["validateOnly"])
    if value and not checked["failedPolicies"] and not validates_only:
        return []
    outputs = checked | {"validateOnly": validates_only, "prompt": visit.words(kind)}
    is_password = kind == "Password"
    return [
        cb.Callback(
            kind.lower(),
            f"ValidatedCreate{kind}Callback",
            ({"echoOn": False} if is_password else {}) | outputs,
            {"": "" if is_password else value or "", "validateOnly": validates_only},
        )
    ]


@node_type("CreatePasswordNode", minPasswordLength=8)
def _create_password(visit: Visit) -> Result:
    password, length = visit.answer("password") or "", visit.setting("minPasswordLength")
    prompts = {"password": "Create a password", "confirmation": "Confirm password"}
    step = [cb.prompted(name, "Password", visit.words(prompt)) for name, prompt in prompts.items()]
    if not password.strip():
        return step
    if len(password) < length:
        return [*step, cb.text_output("error", f"The password needs at least {length} characters", "2")]
    if password != visit.answer("confirmation"):
        return [*step, cb.text_output("error", "The passwords differ", "2")]
    visit.transient["password"] = visit.transient["passwordToStore"] = password
    return "outcome"


@node_type(
    "ZeroPageLoginNode",
    DECISION,
    usernameHeader="X-OpenAM-Username",
    passwordHeader="X-OpenAM-Password",
    allowWithoutReferer=True,
    referrerWhiteList=[],
)
def _zero_page_login(visit: Visit) -> Result:
    name, password = (
        header_text(visit.headers, visit.setting(f"{x}Header")) for x in ("username", "password")
    )
    if not name or not password:
        return "false"
    referrers = visit.setting("referrerWhiteList")
    if not visit.setting("allowWithoutReferer") and visit.headers.get("referer") not in referrers:
        return "false"
    visit.shared["username"], visit.transient["password"] = name, password
    return "true"


def header_text(headers: Mapping[str, str], name: str) -> str:
    """A zero-page header. Raw bytes are Latin-1, so other text survives only as an RFC 2047 word."""
    if isinstance(headers, Headers) and len(headers.getlist(name)) > 1:
        raise refusal(400, f"Expecting only one value of {name.lower()}")
    text = headers.get(name.lower(), "")
    word = _ENCODED_WORD.fullmatch(text)
    try:
        return base64.b64decode(word[2], validate=True).decode(word[1]) if word else text
    except (ValueError, LookupError):
        return text


@node_type("DataStoreDecisionNode", DECISION)
def _data_store_decision(visit: Visit) -> Result:
    account = _bound_account(visit)
    return decided(account and account.user.password_state != "expired")  # noqa: S105


def _bound_account(visit: Visit) -> Account | None:
    account, directory, variant = visit.known_account, visit.sandbox.directory, visit.sandbox.variant
    is_right = account and directory.bind(account, visit.state("password") or "")
    if visit.checked("password", is_right) and account:
        if not variant.echoes_typed_name:
            visit.shared["username"] = account.name
        return account
    if account and directory.is_locked_by_am(account):
        raise NodeError("AM has locked the account", LOCKED_OUT)
    if account and variant.lockout == "am" and len(account.failure_times) == variant.lock_after - 1:
        raise NodeError("a wrong password", "Warning: You will be locked out after 1 more failure(s).")
    return None


@node_type(
    "IdentityStoreDecisionNode LdapDecisionNode",
    ("TRUE", "FALSE", "LOCKED", "EXPIRED", "CANCELLED"),
    minimumPasswordLength=8,
    mixedCaseForPasswordChangeMessages=False,
    useUniversalIdForUsername=False,
)
def _identity_store_decision(visit: Visit) -> Result:
    if visit.callbacks:
        return _change_password(visit)
    account = visit.known_account
    if not _bound_account(visit) or account is None:
        is_locked = account and (visit.sandbox.directory.is_locked(account) or not account.is_active)
        return "LOCKED" if is_locked else "FALSE"
    state = visit.memory["state"] = account.user.password_state
    if state in _CHANGES:
        return _change_step(visit, *_CHANGES[state][:2])
    return "EXPIRED" if state == "expired" else "TRUE"


def _change_password(visit: Visit) -> Result:
    account, new = visit.account, visit.answer("newPassword")
    if visit.answer("button") == 1:
        return _CHANGES[visit.memory["state"]][2] or "CANCELLED"
    refusals = {
        "New password is too short": len(new) < max(1, visit.setting("minimumPasswordLength")),
        "The new password and its confirmation differ": new != visit.answer("confirmation"),
        "The old password is wrong": visit.answer("oldPassword") != account.user.password,
        "The new password must differ from the old one": new == account.user.password,
    }
    if reason := next((reason for reason, applies in refusals.items() if applies), None):
        return _change_step(visit, reason, "2")
    account.change(password=new, password_state="valid")  # noqa: S106
    visit.transient["password"] = new
    visit.transient.pop("passwordToStore", None)
    return "TRUE"


def _change_step(visit: Visit, notice: str, notice_type: str) -> list[cb.Callback]:
    notice = visit.words(notice)
    buttons = ("Submit", "Cancel") if _CHANGES[visit.memory["state"]][2] else ("Submit",)
    prompts = {
        "oldPassword": "Old Password",
        "newPassword": "New Password",
        "confirmation": "Confirm Password",
    }
    is_mixed_case = visit.setting("mixedCaseForPasswordChangeMessages")
    return [
        cb.text_output("notice", notice if is_mixed_case else notice.upper(), notice_type),
        *(cb.prompted(name, "Password", visit.words(prompt)) for name, prompt in prompts.items()),
        cb.confirmation("button", map(visit.words, buttons), default=len(buttons) - 1, message_type=2),
    ]


@node_type("AccountActiveDecisionNode", DECISION)
def _account_active(visit: Visit) -> Result:
    account, directory = visit.account, visit.sandbox.directory
    return decided(account.is_active and not directory.is_locked_by_am(account))


@node_type("AccountLockoutNode", lockAction="LOCK")
def _account_lockout(visit: Visit) -> Result:
    visit.account.change(status="Inactive" if visit.setting("lockAction") == "LOCK" else "Active")
    return "outcome"
