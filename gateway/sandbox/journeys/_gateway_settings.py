"""The settings with which a gateway can serve one of the sandbox's journeys."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from gateway.documents.journeys import Export, Journey, Node
from gateway.sandbox._context import SandboxContext
from gateway.sandbox.journeys._bundled import REGISTER, RESET_PASSWORD
from gateway.sandbox.journeys._preview import possible_steps
from gateway.sandbox.journeys._rules import is_run
from gateway.sandbox.journeys._visit import SetupError
from gateway.sandbox.journeys.nodes.profile import QUESTIONS

_RELAYED = {
    "product-PingOneProtectInitializeNode": "PingOneProtectInitializeCallback",
    "product-PingOneProtectEvaluationNode": "PingOneProtectEvaluationCallback",
    "DeviceBindingNode": "DeviceBindingCallback",
    "DeviceSigningVerifierNode": "DeviceSigningVerifierCallback",
    "ConsentNode": "ConsentMappingCallback",
}
_LITERAL = r""""([^"\\\n]{1,200})"|'([^'\\\n]{1,200})'"""
_ASKED = re.compile(
    rf"\b(name|password|textInput)Callback\s*\(\s*(?:{_LITERAL}|(?:\w{{1,60}}\.){{0,4}}(\w{{1,60}}))\s*[,)]",
    re.IGNORECASE,
)
_SPEAKS_OF_A_PASSCODE = re.compile(r"\bcode\b|passcode|otp|one.?time", re.IGNORECASE)
_SPEAKS_OF_ANOTHER_CODE = re.compile(r"authenticator|recovery|backup|post|zip", re.IGNORECASE)


def settings_for(sandbox: SandboxContext, main: str) -> dict[str, Any]:
    """It allows all that the journey may do, a sign-in by password alone included."""
    side = _side_journeys(sandbox, main)
    nodes = [node for name in (main, *side.values()) for node in nodes_of(sandbox, name)]
    has_passcode = any(map(_handles_a_passcode, nodes))
    steps = [step for node in nodes for step in _steps(node, sandbox)]
    steps += [step for node in nodes for step in _scripted_steps(node, sandbox, has_passcode=has_passcode)]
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


def _handles_a_passcode(node: Node) -> bool:
    source = node.script.source if node.script else ""
    return node.type == "OneTimePasswordGeneratorNode" or bool(_SPEAKS_OF_A_PASSCODE.search(source))


def _scripted_steps(node: Node, sandbox: SandboxContext, *, has_passcode: bool) -> Iterator[dict[str, str]]:
    """The same for a script that is run, as far as its text shows its prompts."""
    if node.script is None or node.id in sandbox.outcomes or not is_run(node, sandbox):
        return
    asked = _prompts_in(node.script.source)
    for prompt, kind in asked.items():
        is_the_only_input = len(asked) == 1 and "oneTimePassword" in node.script.source and kind == "password"
        is_named = _SPEAKS_OF_A_PASSCODE.search(prompt) and not _SPEAKS_OF_ANOTHER_CODE.search(prompt)
        if is_the_only_input or (has_passcode and is_named):
            yield {"prompt": prompt, "is": "passcode"}
        elif kind == "textinput":
            yield {"prompt": prompt, "is": "form"}


def _prompts_in(source: str) -> dict[str, str]:
    """The kind of input for each prompt that is written out, in place or as a variable's value."""
    prompts = {}
    for kind, double, single, variable in _ASKED.findall(source)[:50]:
        given = variable and re.search(rf"\b{variable}['\"]?\s*[=:]\s*(?:{_LITERAL})", source)
        if prompt := (double or single or (given and (given[1] or given[2])) or "").strip():
            prompts[prompt] = kind.lower()
    return prompts
