"""Nodes that steer a journey: choices, messages, limits, waits and state."""

from collections.abc import Mapping
from typing import Any

from starlette.requests import cookie_parser

from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._visit import DECISION, NodeError, Result, Visit, decided, node_type


@node_type(
    "ChoiceCollectorNode",
    lambda settings: tuple(settings["choices"]),
    choices=[],
    defaultChoice="",
    prompt="",
)
def _choice(visit: Visit) -> Result:
    choices, default = visit.setting("choices") or list(visit.node.outcomes), visit.setting("defaultChoice")
    if len(choices) == 1:
        return str(choices[0])
    if visit.callbacks:
        return str(visit.callbacks[0].label)
    name = visit.node.settings.get("callbackName", "choice")
    return [
        cb.choice(name, visit.text("prompt"), choices, choices.index(default) if default in choices else 0)
    ]


@node_type("MessageNode", DECISION, message={}, messageYes={}, messageNo={}, stateField="")
def _message(visit: Visit) -> Result:
    if visit.callbacks:
        return decided(visit.answer("button") == 0)
    buttons = (visit.text("messageYes", "Yes"), visit.text("messageNo", "No"))
    return [
        cb.text_output("message", visit.text("message", "Default message")),
        cb.confirmation("button", buttons, default=1),
    ]


@node_type("InnerTreeEvaluatorNode", DECISION, tree="", displayErrorOutcome=False)
def _inner_tree(visit: Visit) -> Result:
    """The interpreter enters the inner tree itself, unless an outcome is set for this node."""
    raise NodeError("an Inner Tree Evaluator cannot run inside a Page node")


@node_type("RetryLimitDecisionNode", ("Retry", "Reject"), retryLimit=3, incrementUserAttributeOnFailure=True)
def _retry_limit(visit: Visit) -> Result:
    # An export without the setting is from a version that counts only in the journey.
    setting = "incrementUserAttributeOnFailure"
    account = visit.known_account if setting in visit.node.settings and visit.setting(setting) else None
    counts, key = (account.retry_counts, visit.node.id) if account else (visit.memory, "count")
    counts[key] = counts.get(key, 0) + 1
    if counts[key] <= visit.setting("retryLimit"):
        return "Retry"
    del counts[key]
    return "Reject"


def _wait_outcomes(settings: Mapping[str, Any]) -> tuple[str, ...]:
    optional = {"SPAM": "spamDetectionEnabled", "EXITED": "exitable"}
    return ("DONE", *(outcome for outcome, setting in optional.items() if settings[setting]))


@node_type(
    "PollingWaitNode",
    _wait_outcomes,
    secondsToWait=8,
    spamDetectionEnabled=False,
    spamDetectionTolerance=3,
    waitingMessage={},
    exitable=False,
    exitMessage={},
)
def _polling_wait(visit: Visit) -> Result:
    tolerance = visit.setting("spamDetectionTolerance") if visit.setting("spamDetectionEnabled") else None
    return wait_outcome(visit, tolerance) or [
        cb.polling_wait(
            visit.setting("secondsToWait"), visit.text("waitingMessage", "Waiting for response...")
        ),
        *([exit_button(visit)] if visit.setting("exitable") else []),
    ]


def exit_button(visit: Visit) -> cb.Callback:
    return cb.confirmation("exit", [visit.text("exitMessage", "Cancel")], initial=cb.NOT_PRESSED)


def wait_outcome(visit: Visit, tolerance: int | None = None) -> str | None:
    """None while the wait goes on. An early poll is sent the same step again."""
    memory = visit.memory
    if not visit.callbacks:
        memory.update(until=visit.now + visit.setting("secondsToWait"), early=0)
        return None
    if visit.answer("exit") == 0:
        return "EXITED"
    if visit.now >= memory["until"]:
        return "DONE"
    memory["early"] += 1
    return "SPAM" if tolerance is not None and memory["early"] > tolerance else None


@node_type("SetStateNode", attributes={})
def _set_state(visit: Visit) -> Result:
    visit.shared.update(visit.setting("attributes"))
    return "outcome"


@node_type("SetSessionPropertiesNode", properties={})
def _set_session_properties(visit: Visit) -> Result:
    for name, value in visit.setting("properties").items():
        visit.progress.properties[name] = decided(value) if isinstance(value, bool) else str(value)
    return "outcome"


@node_type("RemoveSessionPropertiesNode", propertyNames=[])
def _remove_session_properties(visit: Visit) -> Result:
    for name in visit.setting("propertyNames"):
        visit.progress.properties.pop(name, None)
    return "outcome"


@node_type(
    "SetSuccessUrlNode SetFailureUrlNode SetSuccessDetailsNode SetFailureDetailsNode SetErrorDetailsNode"
    " SetPersistentCookieNode SetCustomCookieNode"
    " RegisterLogoutWebhookNode MeterNode TimerStartNode TimerStopNode DebugNode"
    " product-PingOneProtectResultNode PingOneProtectResultNode"
)
def _without_effect(visit: Visit) -> Result:
    """What these do is nothing that a gateway reads."""
    return next(iter(visit.node.outcomes), "outcome")


@node_type("MetadataNode", attributes=[])
def _state_metadata(visit: Visit) -> Result:
    shown = {key: visit.shared[key] for key in visit.setting("attributes") if key in visit.shared}
    return "outcome" if visit.callbacks else [cb.metadata(shown)]


@node_type("SessionDataNode", sessionDataKey="UserToken", sharedStateKey="username")
def _session_data(visit: Visit) -> Result:
    if visit.request.session_user is None:
        raise NodeError(f"{visit.node.name}: the request has no session")
    visit.shared["username"] = visit.shared[visit.setting("sharedStateKey")] = visit.request.session_user
    return "outcome"


@node_type("ModifyAuthLevelNode", authLevelIncrement=0)
def _modify_auth_level(visit: Visit) -> Result:
    visit.shared["authLevel"] = visit.shared.get("authLevel", 0) + visit.setting("authLevelIncrement")
    return "outcome"


@node_type("AuthLevelDecisionNode", DECISION, authLevelRequirement=0)
def _auth_level(visit: Visit) -> Result:
    return decided(visit.shared.get("authLevel", 0) >= visit.setting("authLevelRequirement"))


@node_type("CookiePresenceDecisionNode", DECISION, cookieName="")
def _cookie_presence(visit: Visit) -> Result:
    return decided(visit.setting("cookieName") in cookie_parser(visit.headers.get("cookie", "")))


@node_type("PersistentCookieDecisionNode", DECISION)
def _persistent_cookie(visit: Visit) -> Result:
    """A gateway keeps none of AM's cookies from one sign-in to the next, so it never has this one."""
    return "false"
