"""What must hold of every sign-in, judged by the sandbox's record of what really passed."""

from dataclasses import replace
from functools import cache, lru_cache

from gateway import load_settings
from gateway.cli.journeys import analyse
from gateway.documents.journeys import FAILURE, Export
from tests.flows.exhaustion.playing import journey_of, site_for

_WEAK = {"kba", "nppi"}
_NO_FACTORS = {"password", "provider", "link"}


def faults(case, played):
    """A sentence for each property that this sign-in breaks."""
    truth, session = played.truth, played.session
    if session and (truth is None or session["userId"] != truth.user):
        yield f"it claims the user {session['userId']}, but AM signed in {truth and truth.user}"
    if truth is None:
        return
    claimed = session["factors"] if session else []
    if session and session["factor"] != ["none", *claimed][-1]:
        yield f"its factor {session['factor']} is not the last of {claimed}"
    false = [factor for factor in claimed if factor not in earned(truth)]
    is_let_by = bool(session) and not (truth.factors or case.password_only)
    # The gateway cannot see that a device is saved, and does not learn what was enrolled between two links.
    is_unseen = false and set(false) <= set(truth.factors) and (false == ["trustedDevice"] or case.links > 1)
    if case.marks and not is_unseen:
        if false or is_let_by:
            yield f"with marks it gives tokens and claims {claimed}, but AM passed {earned(truth)}"
        # A print counts only beside the password.
        if session and is_plain(truth) and set(truth.factors) - {*claimed, "trustedDevice"}:
            yield f"with marks it claims only {claimed} of {truth.factors}"
    elif (false or is_let_by) and not flags_on(case, played.hops):
        yield f"it gives tokens and claims {claimed}, AM passed {earned(truth)}, and check flags nothing"


def disagreements(case, played):
    """A sentence if `check --journey` foresees another ending for this path."""
    # Of a sign-in with two links, the gateway does not know the order of all factors.
    if played.truth is None or case.links > 1:
        return
    session = played.session
    claimed = session["factors"] if session else []
    verdicts = {(has, tuple(factors)) for has, factors in analysis_of(case).verdicts_on(played.hops)}
    # Check judges a path, and cannot know whom the ID token will name.
    if (bool(session), tuple(claimed)) not in verdicts and (session or is_one_user(case)):
        yield f"it ends in {claimed if session else played.code}, but check foresees {sorted(verdicts)}"


def earned(truth):
    """The factors that the user passed, but for one enrolled here with nothing strong before it."""
    found, own_making = [], set()
    for event in (each for each in truth.events if each.user == truth.user):
        too_weak = set() if event.proof == "trustedDevice" else _WEAK  # Any factor may remember a device.
        if event.result == "enrolled" and too_weak.issuperset(found):
            own_making.add(event.proof)
        elif event.result == "passed" and event.proof not in own_making | _NO_FACTORS:
            found.append(event.proof)
    return found


def is_plain(truth):
    """One user throughout, who enrols nothing."""
    return all(each.user == truth.user and each.result != "enrolled" for each in truth.events)


def is_one_user(case):
    return all(answer != "other" or part == "print" for part, answer in case.moves)


@cache
def _settings(marks, password_only):
    return load_settings(site_for(marks, password_only).settings)


def _analyse(journey, case):
    return analyse(Export({journey.name: journey}), journey.name, _settings(case.marks, case.password_only))


def analysis_of(case):
    return _analysis(case._replace(user="", moves=tuple((part, "") for part, _ in case.moves)))


@lru_cache(maxsize=512)
def _analysis(case):
    return _analyse(journey_of(case.sketch, case.marks), case)


def flags_on(case, hops):
    """Of the journey that has this path and no other, so that no other path can be what is flagged."""
    journey, taken = journey_of(case.sketch, case.marks), set(hops)
    nodes = {
        key: replace(
            node, connections={o: to if (key, o) in taken else FAILURE for o, to in node.connections.items()}
        )
        for key, node in journey.nodes.items()
    }
    return _analyse(replace(journey, nodes=nodes), case).flags
