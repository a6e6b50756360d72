"""The paths on which AM gives a token with no second factor, whoever calls it."""

import heapq
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from flows import Factor
from gateway.cli.journeys._graph import MAX_STATES, Graph, Hop, Place
from gateway.cli.journeys._proofs import OF_FACTOR
from gateway.cli.journeys._truth import Facts, Truth

MAX_PATHS = 20

_State = tuple[Place, Truth]


@dataclass(frozen=True)
class WeakPath:
    hops: tuple[Hop, ...]
    """Each node, with the outcome taken."""
    truth: Truth

    @property
    def has_device(self) -> bool:
        return OF_FACTOR[Factor.TRUSTED_DEVICE] in self.truth.counted

    @property
    def rests_on(self) -> str:
        base = self.truth.rests_on + ", whose print can be copied" * self.has_device
        enrolled = " and ".join(sorted(each.what for each in self.truth.own_making))
        return f"{base}, which is enough to enrol {enrolled}" if enrolled else base


@dataclass(frozen=True)
class WeakPaths:
    shortest: list[WeakPath]
    is_all: bool
    """False if there are more, or the graph is too large to tell."""


def weak_paths(graph: Graph, facts: Facts) -> WeakPaths:
    """The shortest paths first. None passes a node twice, unless it has proved more in between."""
    if graph.start is None:
        return WeakPaths([], is_all=True)
    start: _State = (graph.start, Truth())
    ways, is_whole = _explore(graph, facts, start)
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
    graph: Graph, facts: Facts, start: _State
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
            after = facts.after(held, (place[-1], outcome))
            if after is not None and not after.is_strong:
                ways[state].append((outcome, (target, after)))
                if (target, after) not in seen:
                    seen.add((target, after))
                    states.append((target, after))
    return ways, True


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
