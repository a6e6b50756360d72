"""A journey's limits and lifetimes, beside the gateway's."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from flows import Factor
from gateway.cli.journeys._graph import Frame, Graph, Place
from gateway.cli.journeys._outcomes import deciding, is_wrong
from gateway.cli.journeys._proofs import Proof
from gateway.documents.journeys import Node, own_settings

_ATTEMPTS = {
    **dict.fromkeys((Factor.OTP, Factor.APP, Factor.RECOVERY_CODE), "policy.otp.maxAttempts"),
    Factor.KBA: "policy.kba.maxAttempts",
}
_LOOSER = "whoever reaches AM directly gets more than the gateway allows"
# Any other decision on the way back from a wrong answer, such as a script, may keep a count of its own.
_TRANSPARENT = {"RetryLimitDecisionNode", "ChoiceCollectorNode", "MessageNode", "PageNode"}
_MAX_NODES = 200
UNLIMITED = math.inf


class Limit(NamedTuple):
    frame: Frame
    key: str
    """The gateway's setting for the same thing."""
    value: float
    unit: str
    if_lower: str
    """What happens where the tree's value is below the gateway's."""
    if_higher: str = ""
    """Empty where that does no harm."""


def limits_of(graph: Graph, places: list[Place], proofs: Mapping[tuple[Frame, str], Proof]) -> list[Limit]:
    return [limit for limit in _limits(graph, places, proofs) if not math.isnan(limit.value)]


def _limits(graph: Graph, places: list[Place], proofs: Mapping[tuple[Frame, str], Proof]) -> Iterator[Limit]:
    for place in places:
        frame, node = place[-1], deciding(graph.node(place))
        own = own_settings(node)
        if node.type == "OneTimePasswordCollectorDecisionNode":
            yield _lifetime(frame, 60 * _setting(node, "passwordExpiryTime", 5))
        elif node.type == "PushAuthenticationSenderNode":
            seconds = _setting(node, "messageTimeout", 120_000) // 1000
            early, late = (
                "the page waits for a push that is dead",
                "the gateway gives up while the phone can still approve",
            )
            yield Limit(frame, "policy.approval.timeoutSeconds", seconds, "seconds for a push", early, late)
        elif node.type == "RetryLimitDecisionNode" and _counts_sends(graph, place):
            sends = _setting(node, "retryLimit", 3)
            yield Limit(
                frame,
                "policy.otp.maxSends",
                sends,
                "sends",
                "a resend that the gateway offers is refused",
                _LOOSER,
            )
        if own.get("kind") == "passcode":
            yield _lifetime(frame, _number(own.get("ttlSeconds"), 0))._replace(if_higher=_LOOSER)
        if own.get("kind") in ("passcode", "question", "verdict") and own.get("factor") in (
            "otp",
            "kba",
            "nppi",
        ):
            yield _guesses(frame, f"policy.{own['factor']}.maxAttempts", _number(own.get("maxAttempts"), 0))
        elif not own:
            proved = (proofs.get((frame, outcome)) for outcome in graph.node(place).connections)
            if (
                key := next(
                    (_ATTEMPTS[each.factor] for each in proved if each and each.factor in _ATTEMPTS), None
                )
            ) and (guesses := _count_guesses(graph, place)):
                yield _guesses(frame, key, guesses)


def _lifetime(frame: Frame, seconds: float) -> Limit:
    wrong = "a passcode that AM has let expire reads as wrong, and costs a guess"
    return Limit(frame, "policy.otp.ttlSeconds", seconds, "seconds for a passcode", wrong)


def _guesses(frame: Frame, key: str, guesses: float) -> Limit:
    unit = "guess" if guesses == 1 else "guesses"
    return Limit(frame, key, guesses, unit, "AM stops a user who still has guesses at the gateway", _LOOSER)


def _counts_sends(graph: Graph, place: Place) -> bool:
    """Whether the only way to a passcode's generator is through this Retry Limit Decision."""
    journey, node = graph.export.journeys[place[-1][0]], graph.node(place)
    after = journey.nodes.get(node.connections.get("Retry", ""))
    if after is None or after.type != "OneTimePasswordGeneratorNode" or journey.entry == after.id:
        return False
    return all(
        after.id not in other.connections.values() for other in journey.nodes.values() if other is not node
    )


def _count_guesses(graph: Graph, place: Place) -> float | None:
    """One, plus the most retries on any way back from a wrong answer. None if the graph does not tell."""
    ways: list[tuple[Place, float]] = [
        (to, UNLIMITED) for outcome, to in graph.edges(place) if is_wrong(outcome)
    ]
    if not ways:
        return None
    retries: float = 0
    may_be_limited = False
    for at, allowed in ways:
        if at == place:
            retries = max(retries, allowed)
        elif not graph.is_end(at) and len(ways) < _MAX_NODES:
            node = graph.node(at)
            limit = _setting(node, "retryLimit", 3)
            may_be_limited |= math.isnan(limit) or (
                len(node.connections) > 1 and node.type not in _TRANSPARENT
            )
            for outcome, to in graph.edges(at):
                is_limit = node.type == "RetryLimitDecisionNode" and outcome == "Retry"
                way = (to, limit if is_limit and limit < allowed else allowed)
                if way not in ways:
                    ways.append(way)
    return None if retries == UNLIMITED and may_be_limited else 1 + retries


def _setting(node: Node, name: str, default: int) -> float:
    """Not a number for a placeholder, whose value only AM knows."""
    return math.nan if node.has_unknown(name) else _number(node.setting(name), default)


def _number(value: object, default: int) -> float:
    text = str(default if value is None else value)
    return int(text) if text.isascii() and text.isdigit() and len(text) < 12 else math.nan
