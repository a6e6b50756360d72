"""Playing one case against the gateway and the sandbox, and noting what each of them says."""

from functools import cache, lru_cache
from typing import NamedTuple

from gateway.sandbox import Variant
from tests.flows.exhaustion.cases import other_than
from tests.flows.site import ENDS, QUESTIONS, Site, device_of, equipped, user
from tests.flows.sketches import build

_BUDGETS = (
    *("failedFactorsPerAccount", "failedPasswordsPerAccount", "sendsPerAccount"),
    *("failedSignInsPerAddress", "startsPerAddress"),
)


class Played(NamedTuple):
    truth: object
    """The sandbox's record of the journey, if it gave a session."""
    hops: list
    """Each node that AM left, with the outcome."""
    asked: set
    """The parts at which the user answered."""
    session: dict | None
    """What `/session` says, if there are tokens."""
    code: str | None


@cache
def site_for(marks, password_only):
    """One gateway serves many cases, so no limit may end one."""
    return Site(
        "login > success",
        marks=marks,
        users=[equipped("ann"), user("new")],
        variant=Variant(lock_after=99, journey_seconds=3600),
        policy={"allowPasswordOnly": password_only, "signInSeconds": 3600, "otp": {"maxAttempts": 9}},
        tree={"steps": [{"prompt": each, "is": "question"} for each in QUESTIONS]},
        limits=dict.fromkeys(_BUDGETS, "1000000/hour"),
    )


@lru_cache(maxsize=4096)
def journey_of(sketch, marks):
    return build(sketch, marks=marks)


async def play(case):
    site = site_for(case.marks, case.password_only)
    sandbox, hops, asked = site.sandbox, [], set()
    journey = sandbox.journeys["Sketch"] = journey_of(case.sketch, case.marks)
    if case.links:
        site.clock.advance(2 * 86400)  # The store's notes on earlier cases' links run out.
    sandbox.reset()
    sandbox.finished.clear()
    person, answers = site.person(case.user), dict(zip(case.names, case.moves, strict=True))

    def note(node, outcome, name):
        hops.append((node.id, outcome))
        person.name = name or person.name

    sandbox.on_outcome = note
    owners = {"right": case.user, "other": other_than(case.user)}
    person.device = device_of(owners.get(next(iter(case.prints), None), "nobody"))
    if case.moves[0][0] == "login":
        await person.log_in("sandbox" if case.moves[0][1] == "right" else "not it")
    else:
        await person.begin()
    for _ in range(4 * len(case.moves)):
        if person.reply["stage"] in ENDS:
            break
        assert person.reply.http_status == 200, f"{case}: {person.reply}"
        waiting = journey.nodes[hops[-1][0]].connections[hops[-1][1]] if hops else journey.entry
        name = journey.nodes[waiting].name.partition(".")[0]
        asked.add(name)
        answer = answers[name][1]
        await person.play(other_than(person.name) if answer == "other" else answer)
    assert person.reply["stage"] in ENDS, f"{case} does not end"

    truth = next((each for each in sandbox.finished if each.user), None)
    session = await person.session() if person.reply["stage"] == "final" else None
    assert session is None or session["userId"] == person.reply["userId"]
    return Played(truth, hops, asked, session, person.reply.code)


async def explore(case, bound):
    """Play this case and all that begin with it. Gives each with its result."""
    played = await play(case)
    yield case, played
    # Where AM did not get to the end, it would not get to any further part either.
    if played.truth is None or len(case.moves) > bound.depth:
        return
    silent = set()
    for move in bound.then:
        longer = case.then(move)
        is_last = len(longer.moves) > bound.depth
        is_repeat = is_last and longer.user != "ann" and longer.is_the_same_for_both_users
        if is_repeat or move[0] in silent or len(longer.prints) > 1:
            continue
        async for each, result in explore(longer, bound):
            # A part that asks this user nothing has only one answer.
            if each is longer and move[0] != "print" and longer.names[-1] not in result.asked:
                silent.add(move[0])
            yield each, result
