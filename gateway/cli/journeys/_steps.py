"""What the gateway makes of each step, found by giving its own recognition what each node sends."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flows import Ask, Branch, Policy, Progress, Stage, StepView, TreeNames, branches, describe_step
from forgerock import ForgeRockError, Step
from gateway.cli.journeys._callbacks import steps_of
from gateway.cli.journeys._graph import MAX_STATES, Edge, Frame, Graph, Place
from gateway.cli.journeys._proofs import NO_DEVICE
from gateway.sandbox.journeys import SetupError


@dataclass
class Walk:
    places: dict[Frame, Place] = field(default_factory=dict)
    """Each node that a sign-in through the gateway can reach, nearest first."""
    views: dict[Frame, list[StepView]] = field(default_factory=dict)
    """One for each different reading of a node's steps, since a reading depends on what came before."""
    is_whole: bool = True
    reaches_success: bool = False
    counts_a_factor: bool = False
    """Whether some sign-in reaches Success with a factor that still counts."""
    may_end_uncounted: bool = False
    """Whether some sign-in reaches Success with neither such a factor nor a device print."""
    has_late_credentials: bool = False
    """Whether a name or a password follows another stage, so that the first request cannot carry it."""
    opens_otherwise: bool = False
    """Whether a user may meet something else before the password, or beside it."""


class _State(NamedTuple):
    place: Place | None
    progress: Progress = Progress()
    has_replied: bool = False
    has_factor: bool = False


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
            except SetupError:
                self._sent[frame] = []
                self.unreadable.add(frame)
        return self._sent[frame]

    def walk(self, tree: TreeNames, policy: Policy) -> Walk:
        graph, walk = self._graph, Walk()
        by_label = {branch.label.strip().casefold(): branch for branch in branches(tree, policy)}
        states = [_State(graph.start)]
        seen, described = set(states), dict[tuple[Frame, Progress], list[StepView]]()
        for state in states:
            place, progress = state.place, state.progress
            walk.reaches_success |= place == graph.success
            walk.counts_a_factor |= place == graph.success and state.has_factor
            walk.may_end_uncounted |= place == graph.success and not (
                state.has_factor or progress.has_sent_print
            )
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
            for view in (view for view in views if view.stage and not view.is_asked_again):
                is_plain = view.stage is Stage.CREDENTIALS
                walk.has_late_credentials |= is_plain and (
                    state.has_replied or (progress.password_mark is not None and Ask.SECRET in view.asks)
                )
                is_other = not is_plain or Ask.PROVIDERS in view.asks
                walk.opens_otherwise |= is_other and progress.password_mark is None
            for after in _next_states(graph.edges(place), state, views, by_label):
                if after not in seen:
                    seen.add(after)
                    states.append(after)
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
    edges: Iterator[Edge], state: _State, views: list[StepView], by_label: Mapping[str, Branch]
) -> Iterator[_State]:
    for outcome, target in edges:
        if not views:
            yield state._replace(place=target)
        # Asked for the credentials again, the gateway ends the sign-in.
        for view in (view for view in views if not view.is_asked_again):
            branch = by_label.get(outcome.strip().casefold()) if view.offers else None
            if branch is None or branch.is_on:
                yield _State(
                    target,
                    view.progress._replace(chosen=branch.factor) if branch else view.progress,
                    state.has_replied or view.stage not in (None, Stage.CREDENTIALS),
                    (view.factor is not None and outcome not in NO_DEVICE)
                    or (state.has_factor and view.stage is not Stage.CREDENTIALS),
                )
