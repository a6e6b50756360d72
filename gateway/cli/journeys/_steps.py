"""What the gateway makes of each step, found by giving its own recognition what each node sends."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flows import Factor, Policy, Progress, Purpose, Stage, StepView, TreeNames, branches, describe_step
from forgerock import ForgeRockError, Step
from gateway.cli.journeys._callbacks import steps_of
from gateway.cli.journeys._graph import MAX_STATES, Frame, Graph, Place
from gateway.cli.journeys._outcomes import Way, decider_of, ways_to
from gateway.sandbox.journeys import SetupError

VERDICTS = {Purpose.NPPI_VERDICT, Purpose.EXTERNAL_VERDICT, Purpose.AGGREGATOR_VERDICT}
_CONTRACT = {*VERDICTS, Purpose.FACTOR_CHOICE, Purpose.OTP_DELIVERY, Purpose.QUESTION}


@dataclass
class Walk:
    places: dict[Frame, Place] = field(default_factory=dict)
    """Each node that a sign-in through the gateway can reach, nearest first."""
    views: dict[Frame, list[StepView]] = field(default_factory=dict)
    """One for each different reading of a node's steps, since a reading depends on what came before."""
    is_whole: bool = True
    reaches_success: bool = False
    late_credentials: set[Frame] = field(default_factory=set)
    """Where a name or a password follows another stage, so that the first request cannot carry it."""
    opens_otherwise: bool = False
    """Whether a user may meet something else before the password, or beside it."""


class Position(NamedTuple):
    place: Place
    progress: Progress = Progress()
    has_replied: bool = False
    """Whether the client has been shown a stage after the credentials."""


class Turn(NamedTuple):
    """One way in which a sign-in can leave a node."""

    outcome: str
    way: Way
    view: StepView | None
    after: Position
    branch: Factor | None = None
    """The factor that it picks at the factor choice."""


def is_steered(view: StepView) -> bool:
    """Whether it is one of the tree contract's steps, among which the gateway picks its own way."""
    return view.parsed is not None and view.parsed.kind in _CONTRACT


def is_late(view: StepView, position: Position) -> bool:
    is_second_password = position.progress.password_mark is not None and Purpose.SECRET in view.asks
    return view.stage is Stage.CREDENTIALS and (position.has_replied or is_second_password)


class Steps:
    """What each node sends, worked out once. `names` may know a prompt that the export does not show."""

    def __init__(
        self, graph: Graph, names: TreeNames | None = None, *, is_side_journey: bool = False
    ) -> None:
        self.graph = graph
        self.start = [Position(graph.start, Progress(is_side_journey=is_side_journey))] if graph.start else []
        self._names = names or TreeNames()
        self._sent: dict[Frame, list[dict[str, Any]] | None] = {}
        self.unreadable: set[Frame] = set()
        """Nodes whose settings AM would not have accepted."""

    def of(self, frame: Frame) -> list[dict[str, Any]] | None:
        if frame not in self._sent:
            journey = self.graph.export.journeys[frame[0]]
            try:
                self._sent[frame] = steps_of(journey.nodes[frame[1]], journey, self._names)
            except SetupError:
                self._sent[frame] = []
                self.unreadable.add(frame)
        return self._sent[frame]

    def walk(self, tree: TreeNames, policy: Policy) -> Walk:
        graph, walker, walk = self.graph, Walker(self, tree, policy), Walk()
        positions = list(self.start)
        seen, described = set(positions), set[tuple[Frame, Progress]]()
        for position in positions:
            place, progress = position.place, position.progress
            walk.reaches_success |= place == graph.success
            if graph.is_end(place):
                continue
            if len(positions) > MAX_STATES:
                walk.is_whole = False
                break
            frame, views = place[-1], walker.views(place[-1], progress)
            walk.places.setdefault(frame, place)
            if (frame, progress) not in described:
                described.add((frame, progress))
                walk.views.setdefault(frame, []).extend(views)
            for view in (view for view in views if view.stage and not view.is_asked_again):
                walk.late_credentials |= {frame} if is_late(view, position) else set()
                is_other = view.stage is not Stage.CREDENTIALS or Purpose.PROVIDERS in view.asks
                walk.opens_otherwise |= (
                    is_other and progress.password_mark is None and not progress.is_resumed
                )
            for turn in walker.turns(position):
                if turn.after not in seen:
                    seen.add(turn.after)
                    positions.append(turn.after)
        return walk


class Walker:
    """Where a gateway with these settings can go from each position."""

    def __init__(self, steps: Steps, tree: TreeNames, policy: Policy) -> None:
        self._steps, self.graph, self.tree, self.policy = steps, steps.graph, tree, policy
        self.start = steps.start
        self._branches = {branch.label.strip().casefold(): branch for branch in branches(tree, policy)}
        self._views: dict[tuple[Frame, Progress], list[StepView]] = {}
        self._turns: dict[Position, list[Turn]] = {}

    def views(self, frame: Frame, progress: Progress) -> list[StepView]:
        if (frame, progress) not in self._views:
            try:
                steps = [Step({"authId": "-", **step}) for step in self._steps.of(frame) or []]
                views = [describe_step(step, self.tree, self.policy, progress) for step in steps]
            except ForgeRockError:
                self._steps.unreadable.add(frame)
                views = []
            self._views[frame, progress] = views
        return self._views[frame, progress]

    def turns(self, position: Position) -> list[Turn]:
        if position not in self._turns:
            self._turns[position] = list(self._find_turns(position))
        return self._turns[position]

    def _find_turns(self, position: Position) -> Iterator[Turn]:
        node, views = self.graph.node(position.place), self.views(position.place[-1], position.progress)
        for outcome, target in self.graph.edges(position.place):
            ways, moved = ways_to(node, outcome, views), position._replace(place=target)
            if Way.UNASKED in ways:
                yield Turn(outcome, Way.UNASKED, None, moved)
            # Asked for the credentials again, the gateway ends the sign-in.
            for view in (view for view in views if not view.is_asked_again):
                label = decider_of(node, outcome)[1].strip().casefold()
                branch = self._branches.get(label) if view.offers else None
                # The aggregator's is on for those who hold a super token.
                if branch and not (branch.is_on or branch.factor is Factor.AGGREGATOR):
                    continue
                for way in (way for way in ways if way is not Way.UNASKED):
                    factor = branch.factor if branch else None
                    has_replied = position.has_replied or view.stage not in (None, Stage.CREDENTIALS)
                    after = Position(target, _progress_after(view, way, factor), has_replied)
                    yield Turn(outcome, way, view, after, factor)


def _progress_after(view: StepView, way: Way, branch: Factor | None) -> Progress:
    if Purpose.MAILED_LINK in view.asks:
        return Progress(is_side_journey=view.progress.is_side_journey, is_resumed=True)
    progress = view.progress
    if view.parsed and way in (Way.DECLINED, Way.PASSKEY_ALONE):
        progress = view.parsed.after(view.parsed.all_of(Purpose.METADATA, Purpose.DEVICE_PRINT))
    if is_steered(view):
        return progress.steering(branch or view.factor)
    is_own_passcode = view.factor is Factor.OTP and progress.branch is Factor.OTP
    if view.stage in (None, Stage.DEVICE) or is_own_passcode:
        return progress
    return progress._replace(mode=Progress().mode, branch=None)
