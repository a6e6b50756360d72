"""A journey as a Mermaid flowchart."""

from collections.abc import Iterator
from itertools import count

from gateway.cli.journeys._analysis import Analysis
from gateway.cli.journeys._graph import Frame
from gateway.documents.journeys import FAILURE, SUCCESS

_MAX_LABEL = 80


def mermaid(analysis: Analysis) -> str:
    """Steps that the user sees are rounded, those that cannot be served red, and weak paths thick."""
    return "\n".join(_lines(analysis))


def _lines(analysis: Analysis) -> Iterator[str]:
    graph, numbers = analysis.graph, count()
    journeys = graph.export.used_by(graph.name)
    ids: dict[Frame, str] = {
        (journey.name, node_id): f"n{next(numbers)}"
        for journey in journeys
        for node_id in (*(node.id for node in journey.reachable()), SUCCESS, FAILURE)
    }
    seen = {row.frame for row in analysis.rows if row.stage}
    weak = {hop for path in analysis.weak.shortest for hop in path.hops}
    yield "flowchart LR"
    yield f"  start((Start)) --> {ids[graph.name, journeys[0].entry]}"
    for journey in journeys:
        is_inner, nodes = journey.name != graph.name, journey.reachable()
        if is_inner:
            yield f"  subgraph t{next(numbers)} [{_quoted(journey.name)}]"
        for node in nodes:
            shape = (
                "([{}])"
                if (journey.name, node.id) in seen
                else "[{}]"
                if node.inner_journey is None
                else "[[{}]]"
            )
            yield f"  {ids[journey.name, node.id]}{shape.format(_quoted(node.name))}"
        targets = {journey.entry, *(target for node in nodes for target in node.connections.values())}
        for end, name in ((SUCCESS, "Success"), (FAILURE, "Failure")):
            if end in targets:
                yield f"  {ids[journey.name, end]}(({name}))"
        if is_inner:
            yield "  end"
    for journey in journeys:
        for node in journey.reachable():
            frame = (journey.name, node.id)
            for outcome, target in node.connections.items():
                arrow = "==>" if (frame, outcome) in weak else "-->"
                text = "" if outcome == "outcome" else f"|{_quoted(outcome)}|"
                yield f"  {ids[frame]} {arrow}{text} {ids[journey.name, target]}"
            if (inner := graph.export.journeys.get(node.inner_journey or "")) is not None:
                yield f"  {ids[frame]} -.-> {ids[inner.name, inner.entry]}"
    if failing := sorted({ids[each.frame] for each in analysis.problems if each.frame in ids}):
        yield "  classDef unserved stroke:#c00,stroke-width:3px"
        yield f"  class {','.join(failing)} unserved"


def _quoted(text: str) -> str:
    """All but letters, digits and plain punctuation is escaped, so that a name stays text."""
    safe = (
        c if c.isalnum() or c in " -_.,?'/" else f"#{ord(c)};" if c.isprintable() else " "
        for c in text[:_MAX_LABEL]
    )
    return f'"{"".join(safe).strip() or "?"}"'
