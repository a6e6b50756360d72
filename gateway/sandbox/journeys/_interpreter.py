"""Walks a journey's graph from one step to the next."""

from dataclasses import dataclass, field
from typing import Any

from gateway.documents.journeys import FAILURE, SUCCESS, Journey
from gateway.sandbox._context import SandboxContext
from gateway.sandbox.journeys._passcodes import send_unsent_passcode
from gateway.sandbox.journeys._progress import Progress
from gateway.sandbox.journeys._rules import is_stock, missing_journey, run_node
from gateway.sandbox.journeys._visit import NodeError, RequestDetails, SetupError, Visit, decided
from gateway.sandbox.journeys.callbacks import Callback, write_callbacks
from gateway.sandbox.journeys.nodes.page import page_details

_MAX_NODES_IN_A_REQUEST = 1000
_MAX_INNER_DEPTH = 30


@dataclass(frozen=True)
class Step:
    callbacks: list[Callback]
    details: dict[str, str] = field(default_factory=dict)
    """The `stage`, `header` and `description` of a Page node or a script."""

    def to_wire(self) -> dict[str, Any]:
        return {"callbacks": write_callbacks(self.callbacks), **self.details}


def advance(
    sandbox: SandboxContext, progress: Progress, request: RequestDetails, answers: list[Callback]
) -> Step | bool:
    """Run nodes until one asks, and change `progress` to match. At the end, whether that was Success."""
    path = progress.path
    if not path:
        path.append([progress.journey, _journey(sandbox, progress.journey).entry])
    for _ in range(_MAX_NODES_IN_A_REQUEST):
        outcome = None
        if path[-1][1] in {SUCCESS, FAILURE}:
            is_success = path.pop()[1] == SUCCESS
            if not path:
                return is_success
            outcome = decided(is_success)
        journey = _journey(sandbox, path[-1][0])
        node = journey.nodes.get(path[-1][1])
        if node is None:
            raise NodeError(f"the journey {journey.name!r} was replaced while it ran")
        if outcome is None and node.inner_journey is not None and node.id not in sandbox.outcomes:
            if len(path) > _MAX_INNER_DEPTH:
                raise SetupError(f"The journey {journey.name!r} holds itself as an inner tree without end.")
            path.append([node.inner_journey, _journey(sandbox, node.inner_journey).entry])
            continue
        visit = Visit(node, journey, progress, sandbox, request, answers)
        result, answers = outcome or run_node(visit), []
        if isinstance(result, list):
            progress.asked = result
            _prepare_step(visit, result)
            return step_of(visit, result)
        if result not in node.connections:
            raise NodeError(f"{node.name}: its outcome {result!r} is connected to nothing")
        if sandbox.on_outcome:
            sandbox.on_outcome(node, result, str(progress.shared.get("username", "")))
        path[-1][1] = node.connections[result]
    raise SetupError(
        f"The journey {path[-1][0]!r} goes round without asking anything, through {node and node.name!r}."
        " Check the outcomes that are set for the nodes of that loop."
    )


def _prepare_step(visit: Visit, asked: list[Callback]) -> None:
    nodes = visit.node.children or (visit.node,)
    if any(not is_stock(each) or each.type == "OneTimePasswordCollectorDecisionNode" for each in nodes):
        send_unsent_passcode(visit, {each.type for each in asked})
    while visit.progress.fleeting:
        visit.transient.pop(visit.progress.fleeting.pop(), None)


def step_of(visit: Visit, callbacks: list[Callback]) -> Step:
    if visit.node.children:
        return Step(callbacks, page_details(visit))
    return Step(callbacks, visit.progress.memory.get(visit.node.id, {}).pop("details", {}))


def _journey(sandbox: SandboxContext, name: str) -> Journey:
    if name not in sandbox.journeys:
        raise SetupError(missing_journey(name))
    return sandbox.journeys[name]
