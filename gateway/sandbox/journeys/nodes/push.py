"""Nodes for AM's own push messages."""

import secrets
import uuid

from gateway.sandbox._account import PushMessage
from gateway.sandbox._expiring import append_capped
from gateway.sandbox._passkeys import encode
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._visit import NodeError, Result, Visit, node_type
from gateway.sandbox.journeys.nodes import apps
from gateway.sandbox.journeys.nodes.flow import exit_button, wait_outcome

_MAX_MESSAGES = 20
_POLL_SECONDS = 2
_REGISTRATION_OUTCOMES = ("successOutcome", "failureOutcome", "timeoutOutcome")


@node_type(
    "PushAuthenticationSenderNode",
    lambda settings: (
        "SENT",
        "NOT_REGISTERED",
        *(() if settings["mandatory"] else ("SKIPPED",)),
        *(("FAILURE",) if settings["captureFailure"] else ()),
    ),
    messageTimeout=120_000,
    userMessage={},
    mandatory=False,
    contextInfo=False,
    customPayload=[],
    pushType="DEFAULT",
    captureFailure=False,
)
def _sender(visit: Visit) -> Result:
    account = visit.account
    if not account.has_push:
        visit.shared["mfaMethod"] = "push"
        return (
            "SKIPPED" if "push" in account.opted_out and not visit.setting("mandatory") else "NOT_REGISTERED"
        )
    if "pushMessageId" in visit.shared or account.user.undeliverable is True:
        if visit.setting("captureFailure"):
            return "FAILURE"
        raise NodeError(f"{visit.node.name}: an earlier message is pending, or the phone cannot be reached")
    text = visit.text("userMessage", "Login attempt from {{user}}").replace("{{user}}", account.name)
    number = str(10 + secrets.randbelow(90)) if visit.setting("pushType") == "CHALLENGE" else None
    message = PushMessage(text, visit.now + visit.setting("messageTimeout") / 1000, number)
    append_capped(account.pushes, message, _MAX_MESSAGES)
    visit.shared.update(pushMessageId=message.id, pushNumberChallenge=number)
    return "SENT"


@node_type(
    "PushWaitNode",
    ("DONE", "EXITED"),
    secondsToWait=5,
    waitingMessage={},
    challengeMessage={},
    exitMessage={},
)
def _push_wait(visit: Visit) -> Result:
    if outcome := wait_outcome(visit):
        return outcome
    seconds, number = visit.setting("secondsToWait"), visit.shared.get("pushNumberChallenge")
    if not number:
        return [
            cb.polling_wait(seconds, visit.text("waitingMessage", "Waiting for response...")),
            exit_button(visit),
        ]
    text = visit.text("challengeMessage", "Tap the number [{{challenge}}] on your phone to continue.")
    return [
        cb.polling_wait(seconds, text.replace("{{challenge}}", number)),
        cb.hidden_value("pushChallengeNumber", number),
        exit_button(visit),
    ]


@node_type("PushResultVerifierNode", ("TRUE", "FALSE", "EXPIRED", "WAITING"))
def _result_verifier(visit: Visit) -> Result:
    if "pushMessageId" not in visit.shared:
        raise NodeError(f"{visit.node.name}: no push message was sent")
    pushes = visit.account.pushes
    message = next((each for each in pushes if each.id == visit.shared["pushMessageId"]), None)
    if message and message.is_approved is None and visit.now < message.expires:
        return "WAITING"
    del visit.shared["pushMessageId"]
    if message is None or message.is_approved is None:
        return "EXPIRED"
    pushes.remove(message)
    return "TRUE" if visit.checked("approval", message.is_approved) else "FALSE"


@node_type("PushRegistrationNode", _REGISTRATION_OUTCOMES, **apps.REGISTRATION, timeout=60)
def _push_registration(visit: Visit) -> Result:
    if not visit.callbacks:
        if visit.account.has_push:
            return "successOutcome"
        _begin_registration(visit, f"pushauth://push/{apps.account_label(visit)}?")
    return _await_scan(visit, visit.setting("timeout") // _POLL_SECONDS)


@node_type(
    "CombinedMultiFactorRegistrationNode",
    _REGISTRATION_OUTCOMES,
    **apps.REGISTRATION,
    **apps.OATH_REGISTRATION,
    timeout=60,
)
def _combined_registration(visit: Visit) -> Result:
    if not visit.callbacks:
        if visit.account.has_push and visit.account.oath_device:
            return "successOutcome"
        kind, parameters = apps.new_oath_device(visit)
        _begin_registration(visit, f"mfauth://{kind}/{apps.account_label(visit)}?{parameters}&")
    result = _await_scan(visit, visit.setting("timeout") // _POLL_SECONDS)
    if result == "successOutcome":
        apps.keep_oath_device(visit)
        visit.account.recovery_codes["PUSH"] = list(visit.account.recovery_codes["OATH"])
    return result


@node_type(
    "PushRegNode", ("success", "timeout"), **apps.REGISTRATION, color="519387", timeout=4000, retries=15
)
def _third_party_registration(visit: Visit) -> Result:
    """The marketplace's node, from before AM had one. Its time-out is a number of polls."""
    if not visit.callbacks:
        _begin_registration(visit, f"pushauth://push/{apps.account_label(visit)}?")
    result = _await_scan(visit, visit.setting("retries"))
    return result.removesuffix("Outcome") if isinstance(result, str) else result


def _begin_registration(visit: Visit, start_of_uri: str) -> None:
    message_id = f"REGISTER:{uuid.uuid4()}{int(visit.now * 1000)}"
    address = f"{visit.request.base_url}/am/json/push/sns/message?_action="
    parameters = {
        "l": encode(b"amlbcookie=01"),
        "issuer": encode(visit.setting("issuer").encode()),
        "m": message_id,
        "s": secrets.token_urlsafe(32),
        "c": secrets.token_urlsafe(32),
        "r": encode(f"{address}register".encode()),
        "a": encode(f"{address}authenticate".encode()),
        "b": visit.setting("bgColor"),
    }
    uri = start_of_uri + "&".join(f"{name}={value}" for name, value in parameters.items())
    visit.sandbox.push_registrations.put(message_id, False)
    visit.memory.update(uri=uri, messageId=message_id, polls=0)


def _await_scan(visit: Visit, most_polls: int) -> Result:
    memory = visit.memory
    if visit.sandbox.push_registrations.get(memory["messageId"]):
        visit.sandbox.push_registrations.pop(memory["messageId"])
        visit.account.has_push = True
        visit.enrolled("approval")
        apps.issue_recovery_codes(visit, "PUSH", "Push Device")
        return "successOutcome"
    # AM counts polls and not time, so a client that polls fast runs out early.
    memory["polls"] += 1
    if memory["polls"] > most_polls:
        return "timeoutOutcome"
    waiting = cb.polling_wait(_POLL_SECONDS, visit.words("Waiting for response..."))
    return [*apps.qr_code(visit, memory["uri"]), waiting]
