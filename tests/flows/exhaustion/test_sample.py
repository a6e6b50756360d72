"""A seeded sample of the cases, with some that are longer than any in the bounds."""

import random

import pytest

from tests.flows.exhaustion.cases import BOUNDS, openings
from tests.flows.exhaustion.playing import play, site_for
from tests.flows.exhaustion.properties import disagreements, faults


@pytest.mark.parametrize("seed", range(10))
async def test_nothing_false_is_claimed_unflagged(seed):
    chance, found, with_tokens = random.Random(seed), [], 0
    site_for.cache_clear()  # Each test has its own event loop.

    for _ in range(15):
        bound = chance.choice(BOUNDS)
        case = chance.choice(openings(bound))
        for move in chance.choices(bound.then, k=bound.depth + chance.randrange(2)):
            case = case.then(move) if len(case.then(move).prints) <= 1 else case
        played = await play(case)
        with_tokens += played.session is not None
        found += [f"{case}: {fault}" for fault in (*faults(case, played), *disagreements(case, played))]

    assert found == []
    assert with_tokens
