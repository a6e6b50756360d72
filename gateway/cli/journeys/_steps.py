"""What the gateway makes of each step, found by giving its own recognition what each node sends."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from flows import Branch, Policy, Progress, StepView, TreeNames, branches, describe_step
from forgerock import ForgeRockError, Step
from gateway.cli.journeys._callbacks import steps_of
from gateway.cli.journeys._graph import MAX_STATES, Frame, Graph, Place


@dataclass
class Walk:
    places: dict[Frame, Place] = field(default_factory=dict)
    """Each node that a sign-in through the gateway can reach, nearest first."""
    views: dict[Frame, list[StepView]] = field(default_factory=dict)
    """One for each different reading of a node's steps, since a reading depends on what came before."""
    is_whole: bool = True
    reaches_success: bool = False


class Steps:
    """What each node sends, worked out once."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._sent: dict[Frame, list[dict[str, Any]] | None] = {}
        self.unreadable: set[Frame] = set()
        """Nodes whose settings AM would not have accepted."""

    def of(self, frame: Frame) -> list[dict[str, Any]] | None:
        if frame not in self._sent:
            journey = self._graph.export.journeys[frame[0]]
            try:
                self._sent[frame] = steps_of(journey.nodes[frame[1]], journey)
            except (TypeError, ValueError):
                self._sent[frame] = []
                self.unreadable.add(frame)
        return self._sent[frame]

    def walk(self, tree: TreeNames, policy: Policy) -> Walk:
        graph, walk = self._graph, Walk()
        by_label = {branch.label.strip().casefold(): branch for branch in branches(tree, policy)}
        states = [(graph.start, Progress())]
        seen, described = set(states), dict[tuple[Frame, Progress], list[StepView]]()
        for place, progress in states:
            walk.reaches_success |= place == graph.success
            if place is None or graph.is_end(place):
                continue
            if len(states) > MAX_STATES:
                walk.is_whole = False
                break
            frame = place[-1]
            walk.places.setdefault(frame, place)
            if (frame, progress) not in described:
                described[frame, progress] = self._describe(frame, tree, policy, progress)
                walk.views.setdefault(frame, []).extend(described[frame, progress])
            views = described[frame, progress]
            for state in _next_states(graph, place, views, progress, by_label):
                if state not in seen:
                    seen.add(state)
                    states.append(state)
        return walk

    def _describe(self, frame: Frame, tree: TreeNames, policy: Policy, progress: Progress) -> list[StepView]:
        try:
            return [
                describe_step(Step({"authId": "-", **step}), tree, policy, progress)
                for step in self.of(frame) or []
            ]
        except ForgeRockError:
            self.unreadable.add(frame)
            return []


def _next_states(
    graph: Graph, place: Place, views: list[StepView], progress: Progress, by_label: Mapping[str, Branch]
) -> Iterator[tuple[Place, Progress]]:
    for outcome, target in graph.edges(place):
        if not views:
            yield target, progress
        # Asked for the credentials again, the gateway ends the sign-in.
        for view in (view for view in views if not view.is_asked_again):
            branch = by_label.get(outcome.strip().casefold()) if view.offers else None
            if branch is None:
                yield target, view.progress
            elif branch.is_on:
                yield target, view.progress._replace(chosen=branch.factor)
