"""What each path gets, by the gateway's own rule, beside what really passed on it."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

from flows import (
    Answered,
    Attempted,
    Ended,
    Event,
    Evidence,
    Factor,
    Identified,
    Purpose,
    Resumed,
    Stage,
    StepView,
    Subject,
    UserChanged,
    Verdict,
    after,
    foreign_marks,
    mail_first,
    verdict,
)
from gateway.cli.journeys._graph import MAX_STATES, Frame, Hop
from gateway.cli.journeys._marks import marks_after
from gateway.cli.journeys._outcomes import PASSKEY_NODE, Way, decider_of, is_right, is_wrong
from gateway.cli.journeys._proofs import OF_FACTOR, PASSWORD, PROVIDER, checks_password
from gateway.cli.journeys._steps import VERDICTS, Position, Turn, Walker, is_late, is_steered
from gateway.cli.journeys._truth import Enrolment, Facts, Truth

Path = tuple[Hop, ...]

_PUSH_ANSWERS = {"TRUE", "FALSE", "EXPIRED"}
_TYPING = (Way.ANSWERED, Way.FIELDS_ALONE)
_NO_ATTRIBUTE = "\0"
_CONDUCT = {
    Way.UNASKED: "sends no step",
    Way.ANSWERED: "is answered",
    Way.DECLINED: "is declined or left as it was",
    Way.PASSKEY_ALONE: "is answered with a passkey",
    Way.FIELDS_ALONE: "is answered with no passkey",
}


class Ending(NamedTuple):
    """How a sign-in stands when AM gives its token."""

    verdict: Verdict
    truth: Truth
    is_plain: bool
    """Whether it was one user, who gave no wrong answer and declined no factor."""
    has_wrong_password: bool


@dataclass
class Verdicts:
    endings: dict[Ending, Path] = field(default_factory=dict)
    """Each different one, with the shortest path to it."""
    enrolments: dict[Enrolment, tuple[Truth, Path]] = field(default_factory=dict)
    """What can be enrolled with no factor before it, whether or not the sign-in then succeeds."""
    missteps_covered: int | None = None
    """If there are too many paths: how many wrong answers, refusals and changes of user a checked one has."""

    @property
    def is_whole(self) -> bool:
        return self.missteps_covered is None


class _State(NamedTuple):
    position: Position
    # What the gateway has seen.
    evidence: Evidence = Evidence()
    before_link: Evidence | None = None
    doubted_marks: frozenset[Factor] = frozenset()
    claimed_in: str = _NO_ATTRIBUTE
    """The attribute that stands for the user name."""
    # What AM knows.
    truth: Truth = Truth()
    marks: frozenset[Factor] = frozenset()
    is_named: bool = False
    is_somebody_else: bool = False
    """A provider or a passkey has put another user in place of the one who was named."""
    owns_passkey: bool = True
    has_wrong_password: bool = False
    is_push_unseen: bool = False


_Link = tuple[_State, Hop] | None


class Judge:
    """Plays every user against a journey. `absent` has the branches for which nothing is configured."""

    def __init__(self, walker: Walker, facts: Facts, absent: Iterable[Factor] = ()) -> None:
        self._walker, self._graph, self._facts, self._absent = walker, walker.graph, facts, set(absent)
        self._start = [_State(position) for position in walker.start]

    def all_paths(self) -> Verdicts:
        """Paths with fewer missteps come first, so a search that is cut short can say what it has covered."""
        found = Verdicts()
        came_from: dict[_State, _Link] = {}
        seen: set[object] = set()
        queue: deque[tuple[_State, _Link, int]] = deque()
        later = queue.copy()
        queue += [(state, None, 0) for state in self._start]
        while queue or later:
            if not queue:
                queue, later = later, queue
            state, link, missteps = queue.popleft()
            if (likeness := _likeness(state)) in seen:
                continue
            seen.add(likeness)
            if len(came_from) > MAX_STATES:
                found.missteps_covered = missteps - 1
                break
            came_from[state] = link
            for enrolment in sorted(state.truth.own_making - found.enrolments.keys()):
                found.enrolments[enrolment] = (state.truth, _path_to(state, came_from))
            if (ending := self._ending(state, is_plain=not missteps)) and ending not in found.endings:
                found.endings[ending] = _path_to(state, came_from)
            for turn, following, is_stranger in self._moves(state, has_print=True):
                hop = (state.position.place[-1], turn.outcome)
                is_misstep = is_stranger or self._is_misstep(hop[0], turn)
                (later if is_misstep else queue).append((following, (state, hop), missteps + is_misstep))
        return found

    def on_path(self, outcomes: Sequence[str], *, has_print: bool = True) -> dict[Verdict, tuple[str, ...]]:
        """Each verdict, with what happens at each node on one way to it.

        Empty if the gateway ends the sign-in on the way, or never goes there.
        """
        states: dict[_State, tuple[str, ...]] = dict.fromkeys(self._start, ())
        for outcome in outcomes:
            earlier, states = states, {}
            for state, conduct in earlier.items():
                for turn, following, is_stranger in self._moves(state, has_print):
                    if turn.outcome == outcome:
                        states.setdefault(following, (*conduct, self._conduct(state, turn, is_stranger)))
        found: dict[Verdict, tuple[str, ...]] = {}
        for state, conduct in states.items():
            if ending := self._ending(state):
                found.setdefault(ending.verdict, conduct)
        return found

    def _conduct(self, state: _State, turn: Turn, is_stranger: bool) -> str:
        done = "takes another user" if is_stranger else _CONDUCT[turn.way]
        if (view := turn.view) is None:
            return done
        is_only = len(self._walker.views(state.position.place[-1], state.position.progress)) == 1
        sends = f"sends {'its step' if is_only else view.summary.partition(':')[0]}"
        if view.parsed is None or view.parsed.kind is None:
            return sends
        return done if is_only else f"{sends} and {done}"

    def _ending(self, state: _State, *, is_plain: bool = False) -> Ending | None:
        if state.position.place != self._graph.success or state.is_somebody_else:
            return None
        events: list[Event] = [] if state.before_link is None else [Resumed(state.before_link)]
        marks = state.marks - state.doubted_marks if self._walker.tree.proof == "session" else None
        events.append(Ended(marks, state.owns_passkey))
        found = verdict(reduce(after, events, state.evidence), self._walker.policy)
        return Ending(found, state.truth, is_plain, state.has_wrong_password)

    def _moves(self, state: _State, has_print: bool) -> Iterator[tuple[Turn, _State, bool]]:
        """Each with whether another user takes over there."""
        if self._graph.is_end(place := state.position.place):
            return
        # An aggregator gets no second try, and no other factor.
        must_pass = state.position.progress.branch is Factor.AGGREGATOR and self._facts.is_check(place[-1])
        for turn in self._walker.turns(state.position):
            if must_pass and (place[-1], turn.outcome) not in self._facts.proofs:
                continue
            if turn.view is None or self._is_served(turn, turn.view, state):
                for number, (user, events) in enumerate(self._users(state, turn)):
                    seen = _seen_by_the_gateway(user, turn, events, has_print)
                    if following := self._done_in_am(seen, turn):
                        yield turn, following, number > 0

    def _is_served(self, turn: Turn, view: StepView, state: _State) -> bool:
        tree = self._walker.tree
        if is_steered(view):
            is_off = view.problem is not None or (turn.branch or view.factor) in self._absent
            is_further_option = bool(view.offers) and turn.branch is None
            if state.position.progress.password_mark is None or (is_further_option and not tree.allow_forms):
                return False
            if not VERDICTS.isdisjoint(view.asks) and turn.way is Way.ANSWERED and not is_right(turn.outcome):
                return view.factor is Factor.NPPI and not is_off  # The only verdict that it gives as false.
            return not is_off or turn.way is Way.DECLINED
        if view.problem or (is_late(view, state.position) and not tree.allow_forms):
            return False
        if view.stage is Stage.DEVICE and not tree.allow_forms and tree.proof == "inferred":
            return reduce(after, view.arrival, state.evidence).passed is not None
        return True

    def _users(self, state: _State, turn: Turn) -> Iterator[tuple[_State, list[Event]]]:
        """First the same user. Where the step says who the user is, another one may as well."""
        stranger = state._replace(
            truth=Truth(),
            has_wrong_password=False,
            owns_passkey=state.owns_passkey and Factor.PASSKEY not in state.evidence.attempts,
        )
        has_past = state.truth != Truth() or bool(state.evidence.trail) or state.is_somebody_else
        frame = state.position.place[-1]
        if turn.view and Purpose.USER_NAME in turn.view.asks and turn.way in _TYPING:
            named = stranger._replace(is_named=True, is_somebody_else=False)
            yield (named if state.is_somebody_else else state._replace(is_named=True)), []
            if has_past:
                yield named, [UserChanged()] if state.position.progress.name_prompt is not None else []
            return
        yield state, []
        node, _ = decider_of(self._graph.node((frame,)), turn.outcome)
        proof = self._facts.proofs.get((frame, turn.outcome))
        takes_anybody = node.type == PASSKEY_NODE and node.setting("requiresResidentKey") in (True, "true")
        is_lookup = turn.way in _TYPING and self._facts.is_lookup((frame, turn.outcome))
        if (has_past or state.is_named) and (is_lookup or (proof and (proof == PROVIDER or takes_anybody))):
            is_claimed = turn.view is not None and state.claimed_in in _attributes_in(turn.view)
            events: list[Event] = [UserChanged(), Identified()] if is_claimed else []
            yield stranger._replace(is_somebody_else=state.is_named), events
            if state.is_somebody_else:  # And back to the one who was named.
                yield stranger._replace(is_somebody_else=False), []

    def _done_in_am(self, state: _State, turn: Turn) -> _State | None:
        frame = state.position.place[-1]
        node, hop = self._graph.node((frame,)), (frame, turn.outcome)
        decider, outcome = decider_of(node, turn.outcome)
        is_push_unseen = outcome == "SENT" or (state.is_push_unseen and turn.view is None)
        if is_push_unseen and decider.type == "PushResultVerifierNode" and outcome in _PUSH_ANSWERS:
            return None
        truth = self._facts.after(state.truth, hop, turn.way)
        if truth is None:
            return None
        if turn.branch is Factor.AGGREGATOR:  # The gateway has checked the super token itself.
            truth = truth.with_proof(OF_FACTOR[Factor.AGGREGATOR])
        has_wrong_password = state.has_wrong_password
        if checks_password(decider):
            has_wrong_password = self._facts.proofs.get(hop) != PASSWORD
        return state._replace(
            position=turn.after,
            truth=truth,
            marks=marks_after(node, state.marks),
            has_wrong_password=has_wrong_password,
            is_push_unseen=is_push_unseen,
        )

    def _is_misstep(self, frame: Frame, turn: Turn) -> bool:
        """A wrong answer, or a factor that is turned down."""
        if turn.way is Way.DECLINED and turn.view and turn.view.factor:
            return True
        is_missed = self._facts.is_check(frame) and (frame, turn.outcome) not in self._facts.proofs
        return is_missed and (turn.view is not None or is_wrong(turn.outcome) or turn.outcome == "EXPIRED")


def _likeness(state: _State) -> object:
    """The order in which factors were tried and not passed changes no verdict, and multiplies the search."""
    evidence, kept = state.evidence, {None, *state.marks, *state.truth.passed}
    attempts = evidence.attempts.values()
    if len(attempts) < 2 or len(attempts) < len(evidence.trail):  # An enrolment's place among them matters.
        return state
    ordered = replace(evidence, trail=tuple(each for each in attempts if each.factor in kept))
    return state._replace(evidence=ordered), frozenset(attempts)


def _path_to(state: _State, came_from: Mapping[_State, _Link]) -> Path:
    hops = []
    while link := came_from[state]:
        state, hop = link
        hops.append(hop)
    return tuple(reversed(hops))


def _seen_by_the_gateway(state: _State, turn: Turn, first: list[Event], has_print: bool) -> _State:
    if (view := turn.view) is None:
        return state
    evidence = reduce(after, view.arrival, state.evidence)
    if Purpose.MAILED_LINK in view.asks:
        return _after_a_link(state._replace(evidence=evidence))
    answer = list(view.answer(is_declined=turn.way is Way.DECLINED, has_print=has_print))
    if turn.way is Way.PASSKEY_ALONE:
        answer = [event for event in answer if isinstance(event, Answered | Identified | Attempted)]
    elif turn.way is Way.FIELDS_ALONE:
        answer = [event for event in answer if not isinstance(event, Identified | Attempted)]
    if Purpose.USER_NAME not in view.asks:  # A form's texts can then say who the user is.
        if evidence.subject is Subject.NOBODY and not state.is_named and (texts := _attributes_in(view)):
            state = state._replace(claimed_in=min(texts, key=mail_first))
            answer.append(Identified())
        elif evidence.subject is Subject.UNSEEN and turn.way in _TYPING:
            answer[:0] = [Identified()] if view.may_find_a_user(but_for=state.claimed_in) else []
    if turn.branch is Factor.AGGREGATOR:
        answer.append(Attempted(Factor.AGGREGATOR))
    # A passkey that the step lists is the named user's. With no name, nothing says whose it is.
    is_listed = Attempted(Factor.PASSKEY) in answer and Identified() not in answer
    owns_passkey = state.owns_passkey and not (is_listed and evidence.subject is not Subject.NAMED)
    return state._replace(evidence=reduce(after, (*first, *answer), evidence), owns_passkey=owns_passkey)


def _attributes_in(view: StepView) -> list[str]:
    callbacks = view.parsed.roles if view.parsed else ()
    return [each.text("name") for each in callbacks if each.type == "StringAttributeInputCallback"]


def _after_a_link(state: _State) -> _State:
    """The link begins a new sign-in at the gateway, which has only the note that it kept of the last."""
    evidence, progress = state.evidence, state.position.progress
    has_name = progress.name_prompt is not None
    doubts = foreign_marks(evidence, state.owns_passkey and has_name)
    earlier = state.before_link
    if earlier is not None and evidence.may_have_changed_user:
        doubts |= set(Factor).difference(evidence.attempts)
    return state._replace(
        evidence=after(after(Evidence(), Identified()), Answered()),
        before_link=evidence if has_name or earlier is None else earlier,
        doubted_marks=state.doubted_marks | doubts,
        claimed_in=_NO_ATTRIBUTE,
    )
