"""Marks: the Set Session Properties nodes by which a journey tells the gateway which factors passed."""

import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flows import MARKS, Factor, Policy, StepView, TreeNames
from gateway.cli.journeys._callbacks import is_scripted
from gateway.cli.journeys._graph import Frame, Graph, Hop, Remark
from gateway.cli.journeys._outcomes import decider_of, deciding, is_opaque, is_wrong
from gateway.cli.journeys._proofs import OF_FACTOR, Proof, factor_asked, has_app_prompt_only, proofs_in
from gateway.cli.journeys._steps import Steps
from gateway.documents.journeys import Export, Insertion, Journey, Node

MARK_NODE = "SetSessionPropertiesNode"
PROPERTIES: dict[Factor, str] = {factor: name for name, factor in MARKS.items()}
_PREFIX = PROPERTIES[Factor.OTP].removesuffix(Factor.OTP)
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
    return frozenset(MARKS[name] for name, value in found if name in MARKS and value == "true")


def marks_after(node: Node, marks: frozenset[Factor]) -> frozenset[Factor]:
    """Those that the session will have once the user has passed this node."""
    if node.type not in (MARK_NODE, "RemoveSessionPropertiesNode") and not node.children:
        return marks
    removed = node.setting("propertyNames") if node.type == "RemoveSessionPropertiesNode" else None
    changed = [*(removed if isinstance(removed, list) else ()), *_properties(node)]
    return frozenset(each for each in marks if PROPERTIES[each] not in changed) | marks_of(node)


def _properties(node: Node) -> dict[str, str]:
    properties = node.setting("properties") if node.type == MARK_NODE else None
    listed = properties.items() if isinstance(properties, Mapping) else ()
    return {
        name: "true" if value is True else str(value)
        for name, value in listed
        if name.strip().lower().startswith(_PREFIX)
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
    if not any(proof.factor is Factor.AGGREGATOR for proof in proofs.values()):
        proofs |= dict.fromkeys(_aggregator_options(export, names), OF_FACTOR[Factor.AGGREGATOR])
    marking = Marking([], [])
    for journey in export.journeys.values():
        for node in journey.reachable():
            frame, is_marked = (journey.name, node.id), False
            for outcome, target in node.connections.items():
                present = marks_of(journey.nodes[target]) if target in journey.nodes else frozenset()
                proof = proofs.get((frame, outcome))
                if proof and proof.is_guess and (frame in settled or _leads_to_a_mark(node, journey)):
                    proof = None
                if proof and proof.factor is Factor.APP and has_app_prompt_only(node, views.get(frame, [])):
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


def _aggregator_options(export: Export, names: TreeNames) -> Iterator[Hop]:
    """Such a branch may have no step of its own, since the gateway checks the super token."""
    for journey in export.journeys.values():
        for node in (node for node in journey.reachable() if deciding(node).type == "ChoiceCollectorNode"):
            for outcome in node.connections:
                if outcome.strip().casefold() == names.aggregator_label.strip().casefold():
                    yield (journey.name, node.id), outcome


def vouched_for(journeys: Iterable[Journey], proofs: Mapping[Hop, Proof]) -> Iterator[tuple[Hop, Proof]]:
    """A mark straight after a script or a vendor's node is its operator's word on what that outcome means."""
    for journey in journeys:
        nodes = journey.reachable()
        for node in (node for node in nodes if len(node.outcomes) > 1 and _may_check(node, nodes)):
            leading = {
                outcome: marks
                for outcome, target in node.connections.items()
                if target in journey.nodes and (marks := marks_of(journey.nodes[target]))
            }
            known = [proofs.get(((journey.name, node.id), outcome)) for outcome in node.connections]
            if len(leading) == len(node.connections) or any(each and not each.is_guess for each in known):
                continue
            for outcome, marks in leading.items():
                if is_opaque(decider_of(node, outcome)[0]) and not is_wrong(outcome):
                    yield ((journey.name, node.id), outcome), OF_FACTOR[min(marks)]._replace(is_guess=True)


def _may_check(node: Node, nodes: list[Node]) -> bool:
    """A script that asks nothing, and follows nothing that does, has no answer to check."""

    def asks(each: Node) -> bool:
        is_silent = is_scripted(each) and each.script is not None and not each.script.callbacks
        return (
            bool(each.children) or each.type.endswith("CollectorNode") or (is_opaque(each) and not is_silent)
        )

    return asks(node) or any(asks(each) for each in nodes if node.id in each.connections.values())


def mark_problems(graph: Graph, proofs: Mapping[Hop, Proof], names: TreeNames) -> Iterator[Remark]:
    """Marks that AM would set without their factor, and those that mean nothing."""
    used = Export({journey.name: journey for journey in graph.export.used_by(graph.name)})
    options = set(_aggregator_options(used, names))
    for factor in marked_factors(used.journeys.values()):
        passing = {hop for hop, proof in proofs.items() if proof.factor is factor}
        if factor is Factor.AGGREGATOR and not passing:
            passing = options
        for place in graph.reachable(without=passing.__contains__):
            if not graph.is_end(place) and factor in marks_of(graph.node(place)):
                text = (
                    f"a user reaches this mark of {factor} without passing {OF_FACTOR[factor].what}. "
                    "A mark must stand only on its factor's success edge"
                )
                yield Remark(place[-1], text)
    for journey in used.journeys.values():
        for node in journey.reachable():
            for name, value in (
                each for child in (node, *node.children) for each in _properties(child).items()
            ):
                if name not in MARKS or value != "true":
                    text = f"{name}={value} is no mark. A mark is true, and is one of {', '.join(OF_FACTOR)}"
                    yield Remark((journey.name, node.id), text)


def missing_marks(graph: Graph, proofs: Mapping[Hop, Proof]) -> Iterator[Remark]:
    """Where a user can go from a factor to Success and meet no mark of it."""
    targets = defaultdict(list)
    for place in graph.reachable(without=lambda hop: False):
        for outcome, target in () if graph.is_end(place) else graph.edges(place):
            if (proof := proofs.get((place[-1], outcome))) and proof.factor:
                targets[place[-1], outcome, proof.factor].append(target)
    for (frame, outcome, factor), starts in targets.items():
        if graph.success in graph.reachable(partial(_is_marked, graph, factor), starts):
            yield Remark(frame, f"no mark of {factor} follows its outcome {outcome}. Run stagedoor tree mark")


def _is_marked(graph: Graph, factor: Factor, hop: Hop) -> bool:
    return factor in marks_of(graph.node((hop[0],)))


def _leads_to_a_mark(node: Node, journey: Journey) -> bool:
    return any(marks_of(journey.nodes[each]) for each in node.connections.values() if each in journey.nodes)


def _mark(journey: Journey, after: Node, outcome: str, factor: Factor) -> Node:
    """Its id follows from its place, so that a second import replaces the first one's nodes."""
    key = str(uuid.uuid5(_NAMESPACE, ascii((journey.name, after.id, outcome))))
    while key in journey.nodes:
        key = str(uuid.uuid5(_NAMESPACE, key))
    settings = {"properties": {PROPERTIES[factor]: "true"}}
    leads_to = {"outcome": after.connections[outcome]}
    return Node(key, MARK_NODE, f"Passed {factor}", settings, leads_to, declared_outcomes=("outcome",))


def _views_of_scripts(export: Export, names: TreeNames) -> dict[Frame, list[StepView]]:
    """What a step is depends on what came before it, so each is read from the journeys that lead to it."""
    views: dict[Frame, list[StepView]] = {}
    for name in _outermost(export):
        if any(is_opaque(node) for journey in export.used_by(name) for node in journey.all_nodes()):
            walk = Steps(Graph(export, name), names).walk(
                names.model_copy(update={"allow_forms": True}), _ALL_ON
            )
            for frame, found in walk.views.items():
                views.setdefault(frame, []).extend(found)
    return views


def _outermost(export: Export) -> Iterator[str]:
    inner = {name for journey in export.journeys.values() for name in journey.inner_journeys}
    return (name for name in export.journeys if name not in inner)


_ALL_ON = Policy.model_validate({"useKBA": True, "useNPPI": True})
