"""The paths on which AM gives a token with no second factor, whoever calls it."""

import heapq
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from gateway.cli.journeys._graph import MAX_STATES, Frame, Graph, Place
from gateway.cli.journeys._proofs import DEVICE, NO_DEVICE, PASSKEY, Proof

MAX_PATHS = 20

_State = tuple[Place, frozenset[Proof]]
_Hop = tuple[Frame, str]


@dataclass(frozen=True)
class WeakPath:
    hops: tuple[_Hop, ...]
    """Each node, with the outcome taken."""
    proofs: frozenset[Proof]

    @property
    def rests_on(self) -> str:
        shown = sorted((proof.what for proof in self.proofs if not proof.is_enrolment), reverse=True)
        enrolled = sorted(proof.what for proof in self.proofs if proof.is_enrolment)
        base = " and ".join(shown) or "no proof that the graph shows"
        base += ", whose print can be copied" * (DEVICE in self.proofs)
        return f"{base}, which is enough to enrol {' and '.join(enrolled)}" if enrolled else base


@dataclass(frozen=True)
class WeakPaths:
    shortest: list[WeakPath]
    is_all: bool
    """False if there are more, or the graph is too large to tell."""

    @property
    def has_any_without_device(self) -> bool:
        return any(DEVICE not in path.proofs for path in self.shortest)


def weak_paths(graph: Graph, proofs: Mapping[_Hop, Proof]) -> WeakPaths:
    """The shortest paths first. None passes a node twice, unless it has proved more in between."""
    if graph.start is None:
        return WeakPaths([], is_all=True)
    start: _State = (graph.start, frozenset())
    ways, is_whole = _explore(graph, proofs, start)
    distances = _distances_to(graph.success, ways, start)
    order, found = count(), list[WeakPath]()
    queue: list[tuple[int, int, int, _State, tuple[tuple[_State, str], ...]]] = []
    if start in distances:
        queue.append((distances[start], 0, next(order), start, ()))
    # Among paths of equal promise the longest goes first, or a chain of forks would be searched in breadth.
    budget = 100 * MAX_STATES
    while queue and budget > 0 and len(found) <= MAX_PATHS:
        *_, state, trail = heapq.heappop(queue)
        if state[0] == graph.success:
            found.append(WeakPath(tuple((each[0][-1], outcome) for each, outcome in trail), state[1]))
            continue
        passed = {each for each, _ in trail} | {state}
        for outcome, target in ways.get(state, ()):
            budget -= len(trail) + 10
            if target in distances and target not in passed:
                longer = (*trail, (state, outcome))
                heapq.heappush(
                    queue, (len(longer) + distances[target], -len(longer), next(order), target, longer)
                )
    return WeakPaths(found[:MAX_PATHS], is_whole and not queue and len(found) <= MAX_PATHS)


def _explore(
    graph: Graph, proofs: Mapping[_Hop, Proof], start: _State
) -> tuple[dict[_State, list[tuple[str, _State]]], bool]:
    """Every move that leaves the user short of two factors."""
    ways: dict[_State, list[tuple[str, _State]]] = {}
    states, seen = [start], {start}
    for state in states:
        if len(states) > MAX_STATES:
            return ways, False
        place, held = state
        ways[state] = []
        for outcome, target in () if graph.is_end(place) else graph.edges(place):
            after = _with(held, proofs.get((place[-1], outcome)))
            is_enrolled = any(proof.is_enrolment for proof in held)
            if not _is_strong(after) and not (is_enrolled and outcome in NO_DEVICE):
                ways[state].append((outcome, (target, after)))
                if (target, after) not in seen:
                    seen.add((target, after))
                    states.append((target, after))
    return ways, True


def _with(held: frozenset[Proof], proof: Proof | None) -> frozenset[Proof]:
    # A device that was enrolled a moment ago proves nothing, and nor do the recovery codes that came with it.
    is_own_making = proof and proof.can_be_enrolled and any(each.is_enrolment for each in held)
    return held if proof is None or is_own_making else held | {proof}


def _is_strong(held: frozenset[Proof]) -> bool:
    counted = [proof for proof in held if not proof.is_enrolment and proof != DEVICE]
    return len(counted) > 1 or PASSKEY in counted


def _distances_to(
    end: Place, ways: Mapping[_State, list[tuple[str, _State]]], start: _State
) -> dict[_State, int]:
    sources = defaultdict(list)
    for state, moves in ways.items():
        for _, target in moves:
            sources[target].append(state)
    distances = {state: 0 for state in (*sources, start) if state[0] == end}
    for state in (queue := list(distances)):
        for source in sources[state]:
            if source not in distances:
                distances[source] = distances[state] + 1
                queue.append(source)
    return distances
