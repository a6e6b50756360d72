"""What a node's outcome says about what the user did there."""

from enum import Enum, auto

from flows import Purpose, StepView
from gateway.cli.journeys._callbacks import is_scripted
from gateway.documents.journeys import Node, own_settings
from gateway.sandbox.journeys import NODE_TYPES

PASSKEY_NODE = "WebAuthnAuthenticationNode"
NO_DEVICE = {"notRegisteredOutcome", "NOT_REGISTERED", "noDevice", "noDeviceRegistered"}
"""The outcomes by which a factor's node is left without asking anything."""

# Only a script's author knows what its outcomes mean. These are the usual words.
_RIGHT = {"true", "right", "correct", "success", "valid", "verified", "pass", "passed", "match", "ok"}
_WRONG = {"false", "failureoutcome", "failure", "wrong", "incorrect", "invalid", "fail", "failed"}
_BY_A_BUTTON = {"recoveryCode", "recoveryCodeOutcome", "EXITED", "socialAuthentication", "back"}
_BY_THE_BROWSER = {"error", "unsupported"}
_OF_A_PASSKEY = {
    "success",
    "successSignCountMismatch",
    "failure",
    "noDevice",
    "recoveryCode",
    *_BY_THE_BROWSER,
}
# The gateway sends neither the headers nor the cookie that these look for.
_NEVER_TRUE = {"ZeroPageLoginNode", "PersistentCookieDecisionNode"}
_ASKS_FOR_A_CHANGE = {"IdentityStoreDecisionNode", "LdapDecisionNode"}
_MAY_NOT_ASK = {
    ("PushRegistrationNode", "successOutcome"),
    ("CombinedMultiFactorRegistrationNode", "successOutcome"),
    ("MultiFactorRegistrationOptionsNode", "optOutOutcome"),
    ("RecoveryCodeDisplayNode", "outcome"),
}


class Way(Enum):
    UNASKED = auto()
    """The node sent no step."""
    ANSWERED = auto()
    """Rightly or wrongly."""
    DECLINED = auto()
    """By another button, or by leaving the form as it was."""
    PASSKEY_ALONE = auto()
    FIELDS_ALONE = auto()
    """These two are for a page that offers a passkey beside its fields."""


def deciding(node: Node) -> Node:
    """The child whose outcomes a Page node has, as a rule."""
    return node.children[-1] if node.children else node


def decider_of(node: Node, outcome: str) -> tuple[Node, str]:
    """As `Node.decided_by`, but a passkey beside a page's fields decides from wherever it stands."""
    decider, name = node.decided_by(outcome)
    if node.exported_outcomes or is_opaque(decider) or name not in _OF_A_PASSKEY:
        return decider, name
    return next((child for child in node.children if child.type == PASSKEY_NODE), decider), name


def is_right(outcome: str) -> bool:
    return outcome.lower() in _RIGHT


def is_wrong(outcome: str) -> bool:
    return outcome.lower() in _WRONG


def is_opaque(node: Node) -> bool:
    """Whether only its author knows what its outcomes mean. The sandbox's own nodes stand for scripts."""
    return is_scripted(node) or node.type not in NODE_TYPES or node.type.startswith("Sandbox")


def ways_to(node: Node, outcome: str, views: list[StepView]) -> list[Way]:
    """`views` are the steps that the node may send."""
    decider, name = decider_of(node, outcome)
    asks = {ask for view in views for ask in view.asks}
    if decider.type in _NEVER_TRUE and name == "true":
        return []
    is_alone = len(node.children) < 2
    if not views or (is_alone and name in (*NO_DEVICE, "exceedDeviceLimit")):
        return [Way.UNASKED]
    if (
        Purpose.PASSKEY in asks
        and not is_alone
        and not (decider.type == PASSKEY_NODE and name in _BY_A_BUTTON | _BY_THE_BROWSER)
    ):
        if name in _OF_A_PASSKEY - NO_DEVICE:
            return [Way.PASSKEY_ALONE]
        return [Way.FIELDS_ALONE]
    if name in _BY_A_BUTTON or (decider.type.startswith("WebAuthn") and name in _BY_THE_BROWSER):
        return [Way.DECLINED]
    if is_alone and decider.type in _ASKS_FOR_A_CHANGE:
        return {"TRUE": [Way.UNASKED, Way.ANSWERED], "CANCELLED": [Way.DECLINED]}.get(name, [Way.UNASKED])
    ways = [Way.ANSWERED]
    is_factor = any(view.factor for view in views)
    if is_opaque(decider) and is_factor and not is_right(name) and not is_wrong(name):
        ways += [Way.DECLINED] * (Purpose.BUTTONS in asks) + [Way.UNASKED] * is_alone
    elif is_alone and is_scripted(decider) and not (is_factor or own_settings(decider)):
        ways.append(Way.UNASKED)  # Most scripts build their callbacks on only one of their branches.
    elif is_alone and (decider.type, name) in _MAY_NOT_ASK:
        ways.append(Way.UNASKED)
    has_profile = any(each.type == "AttributeCollectorNode" for each in (node, *node.children))
    if has_profile and not is_factor and asks.isdisjoint({Purpose.USER_NAME, Purpose.SECRET}):
        ways.append(Way.DECLINED)
    return ways
