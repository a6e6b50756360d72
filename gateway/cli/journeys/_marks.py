"""Marks: the Set Session Properties nodes by which a journey tells the gateway which factors passed."""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from flows import Factor, Policy, StepView, TreeNames
from gateway.cli.journeys._graph import Frame, Graph, Hop
from gateway.cli.journeys._proofs import OF_FACTOR, deciding, factor_asked, is_opaque, proofs_in
from gateway.cli.journeys._steps import Steps
from gateway.documents.journeys import Export, Insertion, Journey, Node

MARK_NODE = "SetSessionPropertiesNode"
PREFIX = "stagedoor.factor."
_NAMESPACE = uuid.UUID("b0d7a3c2-5e41-4f0a-8c77-2f6e9d1a4b53")


class Mark(NamedTuple):
    factor: Factor
    insertion: Insertion
    is_guess: bool
    """Whether it rests on what a script calls its outcome."""


class Marking(NamedTuple):
    marks: list[Mark]
    undecided: list[tuple[str, Node, Factor]]
    """The nodes, with their journeys, that take a factor's answer and do not show which outcome is right."""


def marks_of(node: Node) -> frozenset[Factor]:
    found = (each for child in (node, *node.children) for each in _properties(child).items())
    return frozenset(
        factor for name, value in found for factor in OF_FACTOR if name == PREFIX + factor and value == "true"
    )


def _properties(node: Node) -> dict[str, str]:
    properties = node.setting("properties") if node.type == MARK_NODE else None
    listed = properties.items() if isinstance(properties, Mapping) else ()
    return {
        name: "true" if value is True else str(value) for name, value in listed if name.startswith(PREFIX)
    }


def marked_factors(journeys: Iterable[Journey]) -> list[Factor]:
    found = {factor for journey in journeys for node in journey.reachable() for factor in marks_of(node)}
    return [factor for factor in OF_FACTOR if factor in found]


def with_marks(export: Export, names: TreeNames | None = None) -> Export:
    """What reading the file would give after `stagedoor tree mark`."""
    journeys = dict(export.journeys)
    for _, (name, after, outcome, mark), _ in plan_marks(export, names or TreeNames()).marks:
        nodes = journeys[name].nodes
        before = replace(nodes[after.id], connections={**nodes[after.id].connections, outcome: mark.id})
        journeys[name] = replace(journeys[name], nodes={**nodes, after.id: before, mark.id: mark})
    return replace(export, journeys=journeys)


def plan_marks(export: Export, names: TreeNames, stated: Mapping[Hop, Factor] | None = None) -> Marking:
    """The marks that the export lacks. What is `stated` of a node replaces all guesses about it."""
    views, stated = _views_of_scripts(export, names), stated or {}
    settled = {frame for frame, _ in stated}
    proofs = proofs_in(export.journeys.values(), views)
    marking = Marking([], [])
    for journey in export.journeys.values():
        for node in journey.reachable():
            frame, is_marked = (journey.name, node.id), False
            for outcome, target in node.connections.items():
                present = marks_of(journey.nodes[target]) if target in journey.nodes else frozenset()
                proof = proofs.get((frame, outcome))
                if proof and proof.is_guess and (frame in settled or _leads_to_a_mark(node, journey)):
                    proof = None
                factor = stated.get((frame, outcome), proof.factor if proof else None)
                is_marked |= bool(factor or present)
                if factor and factor not in present:
                    insertion = Insertion(journey.name, node, outcome, _mark(journey, node, outcome, factor))
                    marking.marks.append(Mark(factor, insertion, bool(proof and proof.is_guess)))
            if not is_marked and is_opaque(deciding(node)):
                asked = factor_asked(node, journey, views.get(frame, []))
                after = [journey.nodes[each] for each in node.connections.values() if each in journey.nodes]
                is_settled = any(
                    _leads_to_a_mark(each, journey) or (journey.name, each.id) in settled for each in after
                )
                if asked and asked is not Factor.TRUSTED_DEVICE and not is_settled:
                    marking.undecided.append((journey.name, node, asked))
    return marking


def _leads_to_a_mark(node: Node, journey: Journey) -> bool:
    return any(marks_of(journey.nodes[each]) for each in node.connections.values() if each in journey.nodes)


def _mark(journey: Journey, after: Node, outcome: str, factor: Factor) -> Node:
    """Its id follows from its place, so that a second import replaces the first one's nodes."""
    key = str(uuid.uuid5(_NAMESPACE, ascii((journey.name, after.id, outcome))))
    while key in journey.nodes:
        key = str(uuid.uuid5(_NAMESPACE, key))
    settings = {"properties": {PREFIX + factor: "true"}}
    leads_to = {"outcome": after.connections[outcome]}
    return Node(key, MARK_NODE, f"Passed {factor}", settings, leads_to, declared_outcomes=("outcome",))


def _views_of_scripts(export: Export, names: TreeNames) -> dict[Frame, list[StepView]]:
    """What a step is depends on what came before it, so each is read from the journeys that lead to it."""
    views: dict[Frame, list[StepView]] = {}
    for name in _outermost(export):
        if any(is_opaque(node) for journey in export.used_by(name) for node in journey.all_nodes()):
            walk = Steps(Graph(export, name)).walk(names.model_copy(update={"allow_forms": True}), _ALL_ON)
            for frame, found in walk.views.items():
                views.setdefault(frame, []).extend(found)
    return views


def _outermost(export: Export) -> Iterator[str]:
    inner = {name for journey in export.journeys.values() for name in journey.inner_journeys}
    return (name for name in export.journeys if name not in inner)


_ALL_ON = Policy.model_validate({"useKBA": True, "useNPPI": True})
