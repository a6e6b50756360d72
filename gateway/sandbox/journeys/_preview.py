"""What a node may send, found by running it for made-up users rather than by a second list to keep true."""

import time
from contextlib import suppress
from typing import Any

from gateway.documents.journeys import Journey, Node
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._outcomes import OutcomeRule
from gateway.sandbox._users import Question, User
from gateway.sandbox._variant import Variant
from gateway.sandbox.journeys._interpreter import step_of
from gateway.sandbox.journeys._progress import Progress
from gateway.sandbox.journeys._rules import is_stock, run_node
from gateway.sandbox.journeys._visit import NodeError, RequestDetails, Visit
from gateway.sandbox.journeys.nodes.profile import QUESTIONS

_NAME = "user"


def possible_steps(node: Node, journey: Journey) -> list[dict[str, Any]] | None:
    """The steps that the node may send first, in AM's JSON without the authId.

    None for a script or an unknown node. In a Page node such children count as sending nothing, and an
    Inner Tree Evaluator sends nothing itself. Raises `SetupError` for settings of the wrong type.
    """
    if not is_stock(node):
        return None
    senders = [each for each in journey.nodes.values() if each.settings.get("pushType") == "CHALLENGE"]
    steps = {}
    for user in _users():
        sandbox = SandboxContext(Variant(), time.time)
        sandbox.add_user(user)
        sandbox.directory.require(_NAME).bound_keys = {"key": "{}"}
        sandbox.outcomes = {
            each.id: OutcomeRule(outcome=["outcome"]) for each in node.children if not is_stock(each)
        }
        progress = Progress(journey.name, 0, shared={"username": _NAME})
        progress.shared["pushNumberChallenge"] = "42" if senders else None
        progress.transient = {"password": user.password, "recoveryCodes": user.recovery_codes}
        visit = Visit(node, journey, progress, sandbox, RequestDetails())
        with suppress(NodeError):
            if isinstance(result := run_node(visit), list):
                shape = tuple((each.type, each.outputs.get("messageType"), *each.labels) for each in result)
                steps[shape] = step_of(visit, result).to_wire()
    return list(steps.values())


def _users() -> list[User]:
    """Between them they meet every condition on which a stock node asks something."""
    enrolled = User(
        user_id=_NAME,
        password=_NAME,
        emails=["user@example.com"],
        kba=[Question(question=QUESTIONS[0], answer=_NAME)],
        app_secret="A" * 32,
        passkey=True,
        recovery_codes=[f"Recovery0{digit}" for digit in range(10)],
        password_state="expiring",  # noqa: S106
    )
    return [enrolled, User(user_id=_NAME, password=_NAME, password_state="mustChange")]  # noqa: S106
