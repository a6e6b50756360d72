"""The settings with which a gateway can serve one of the sandbox's journeys."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from gateway.documents.journeys import Export, Journey, Node
from gateway.sandbox._context import SandboxContext
from gateway.sandbox.journeys._bundled import REGISTER, RESET_PASSWORD
from gateway.sandbox.journeys._preview import possible_steps
from gateway.sandbox.journeys._visit import SetupError
from gateway.sandbox.journeys.nodes.profile import QUESTIONS

_RELAYED = {
    "product-PingOneProtectInitializeNode": "PingOneProtectInitializeCallback",
    "product-PingOneProtectEvaluationNode": "PingOneProtectEvaluationCallback",
    "DeviceBindingNode": "DeviceBindingCallback",
    "DeviceSigningVerifierNode": "DeviceSigningVerifierCallback",
    "ConsentNode": "ConsentMappingCallback",
}


def settings_for(sandbox: SandboxContext, main: str) -> dict[str, Any]:
    """It allows all that the journey may do, a sign-in by password alone included."""
    side = _side_journeys(sandbox, main)
    nodes = [node for name in (main, *side.values()) for node in nodes_of(sandbox, name)]
    steps = [step for node in nodes for step in _steps(node, sandbox)]
    return {
        "forgerock": {"authIndexValue": main},
        "policy": {"allowPasswordOnly": True},
        "tree": {"allowForms": True, "steps": list({str(step): step for step in steps}.values())},
        "journeys": side,
        "page": {"beginWith": "credentials" if _opens_with_credentials(sandbox.journeys[main]) else "start"},
    }


def _opens_with_credentials(journey: Journey) -> bool:
    """Whether it asks for the name and the password before anything else, and for nothing beside them."""
    asked: list[str] = []
    for node in journey.reachable():
        with suppress(SetupError):  # A sign-in that reaches the node reports it.
            for step in possible_steps(node, journey) or []:
                asked += [callback["type"] for callback in step["callbacks"]]
        if len(asked) >= 2 or node.inner_journey:
            break
    return asked == ["NameCallback", "PasswordCallback"]


def nodes_of(sandbox: SandboxContext, name: str) -> list[Node]:
    """The reachable nodes of a journey and its inner trees, with Page nodes' children."""
    journeys = Export(sandbox.journeys).used_by(name)
    return [each for journey in journeys for node in journey.reachable() for each in (node, *node.children)]


def _side_journeys(sandbox: SandboxContext, main: str) -> dict[str, str]:
    """An exported journey that looks like a registration or a reset takes the bundled one's place."""
    side = {RESET_PASSWORD: RESET_PASSWORD, REGISTER: REGISTER}
    inner = {node.inner_journey for each in sandbox.journeys.values() for node in each.nodes.values()}
    for name, journey in sandbox.journeys.items():
        types = {node.type for node in journey.all_nodes()}
        is_login = any(each.endswith("StoreDecisionNode") for each in types)
        if name in {main, *inner} or is_login or not journey.enabled or "ValidatedPasswordNode" not in types:
            continue
        if "CreateObjectNode" in types:
            side[REGISTER] = name
        elif {"EmailSuspendNode", "PatchObjectNode"} <= types:
            side[RESET_PASSWORD] = name
    return {key: name for key, name in side.items() if name != main}


def _steps(node: Node, sandbox: SandboxContext) -> Iterator[dict[str, str]]:
    """The entries of `tree.steps` for a node whose step the gateway cannot tell by its shape."""
    if callback := _RELAYED.get(node.type):
        yield {"callback": callback, "is": "relay"}
    if node.type == "KbaVerifyNode":
        own = [each.question for user in sandbox.users for each in user.kba]
        yield from ({"prompt": question, "is": "question"} for question in (*QUESTIONS, *own))
    if rule := sandbox.outcomes.get(node.id):
        is_passcode = any(case.answer_is_state == "oneTimePassword" for case in rule.when)
        for ask in rule.asks:
            if is_passcode and ask.type in {"name", "password", "text"}:
                yield {"prompt": ask.prompt, "is": "passcode"}
            elif ask.type == "text":
                yield {"prompt": ask.prompt, "is": "form"}
