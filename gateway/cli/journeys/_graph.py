"""A journey and its inner trees as one graph."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gateway.documents.journeys import FAILURE, SUCCESS, Export, Node

MAX_STATES = 20_000
"""How much of a graph one search looks at. Inner trees that hold each other can multiply it without end."""

Frame = tuple[str, str]
"""A journey's name and a node's id."""
Place = tuple[Frame, ...]
"""Where a user stands: the Inner Tree Evaluators that led there, then the node."""

Hop = tuple[Frame, str]
"""A node, and the outcome by which it is left."""


class Remark(NamedTuple):
    frame: Frame | None
    """None for the journey as a whole."""
    text: str


class Edge(NamedTuple):
    outcome: str
    target: Place


class Graph:
    def __init__(self, export: Export, name: str) -> None:
        self.export = export
        self.name = name
        self.success: Place = ((name, SUCCESS),)
        self.failure: Place = ((name, FAILURE),)
        self.start = self._settle(((name, export.journeys[name].entry),))

    def node(self, place: Place) -> Node:
        return self.export.journeys[place[-1][0]].nodes[place[-1][1]]

    def is_end(self, place: Place | None) -> bool:
        return place in (None, self.success, self.failure)

    def edges(self, place: Place) -> Iterator[Edge]:
        """Where each outcome leads. An inner tree that the export lacks is a node with two outcomes."""
        for outcome, target in self.node(place).connections.items():
            if settled := self._settle((*place[:-1], (place[-1][0], target))):
                yield Edge(outcome, settled)

    def reachable(self, without: Callable[[Hop], bool], starts: Sequence[Place] = ()) -> list[Place]:
        """The places that some path leads to which takes no such hop, as far as one search goes."""
        places = list(starts or filter(None, [self.start]))
        seen = set(places)
        for place in places:
            edges = () if self.is_end(place) or len(places) > MAX_STATES else self.edges(place)
            for outcome, target in edges:
                if target not in seen and not without((place[-1], outcome)):
                    seen.add(target)
                    places.append(target)
        return places

    def label(self, frame: Frame) -> str:
        name = self.export.journeys[frame[0]].nodes[frame[1]].name
        return name if frame[0] == self.name else f"{frame[0]} / {name}"

    def _settle(self, place: Place) -> Place | None:
        """Go into and out of inner trees, up to a node that does something. None at a dead end."""
        for _ in range(1000):
            name, node_id = place[-1]
            if node_id in (SUCCESS, FAILURE):
                if len(place) == 1:
                    return place
                outer = place[:-1]
                target = self.node(outer).connections.get("true" if node_id == SUCCESS else "false")
                if target is None:
                    return None
                place = (*outer[:-1], (outer[-1][0], target))
                continue
            inner = self.export.journeys[name].nodes[node_id].inner_journey
            if (
                inner is None
                or inner not in self.export.journeys
                or any(frame[0] == inner for frame in place)
            ):
                return place
            place = (*place, (inner, self.export.journeys[inner].entry))
        return None
