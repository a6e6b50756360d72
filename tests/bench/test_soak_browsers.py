"""The soak's counts on signed-in users can rise. Each test plays a gateway with one fault."""

import collections
import random

import pytest

from bench.soak import _browsers
from bench.soak._judge import Judge
from bench.soak._rotating_am import Grant
from tests.support.raw_http import RawServer, reply

PASSES, REFUSES = reply(b"", "X-Auth-User: sam"), reply(b"", status=401)
RENEWALS = [reply(b"", f"Set-Cookie: refresh_token=new{n}", status=307) for n in range(3)]


class Steady(random.Random):
    """One tab, no pauses and no lost replies, for so many renewals."""

    def __init__(self, renewals):
        super().__init__()
        self.choice = lambda options: renewals if renewals in options and len(options) > 3 else options[0]
        self.uniform = lambda *_: 0
        self.random = lambda: 1


async def visit(judge, renewals, *answers):
    async with RawServer(*answers) as gateway:
        cookies, counts = {"refresh_token": "old"}, collections.Counter()
        await _browsers.Browser("sam", cookies, [gateway.port], judge, Steady(renewals), counts).visit(
            lambda: True
        )


@pytest.mark.parametrize(
    ("renewals", "answers", "expected"),
    [
        (0, [PASSES, PASSES, REFUSES], [0, 0, 0, 0]),
        (0, [REFUSES], [1, 0, 0, 0]),
        (0, [reply(b"", "X-Auth-User: kim"), PASSES, REFUSES], [0, 1, 0, 0]),
        (0, [PASSES], [0, 0, 1, 0]),
        (3, [*RENEWALS, REFUSES], [0, 0, 0, 0]),
        (3, RENEWALS, [0, 0, 0, 1]),
        (3, [*RENEWALS, REFUSES, REFUSES, REFUSES, PASSES], [0, 0, 0, 1]),
    ],
    ids=[
        "logout",
        "signed-out",
        "another-user",
        "logout-ignored",
        "replay",
        "replay-served",
        "replay-forgiven",
    ],
)
async def test_each_count_rises_for_its_fault_alone(monkeypatch, renewals, answers, expected):
    monkeypatch.setattr(_browsers, "_REPLAY_PAUSE_SECONDS", 0)
    judge = Judge()
    judge.grants["old"] = Grant("sam", "old")

    await visit(judge, renewals, *answers)

    assert list(judge.violations.values())[3:] == expected


@pytest.mark.parametrize(
    ("grant", "expected"),
    [
        (Grant("sam", "new", is_rotation_lost=True), [0, 1, 0]),
        (Grant("sam", "new", rotated_at=99), [0, 0, 1]),
        (Grant("sam", "new", rotated_at=50), [1, 0, 0]),
        (Grant("sam", "new", is_revoked=True, rotated_at=99, is_rotation_lost=True), [1, 0, 0]),
    ],
)
def test_only_a_token_that_no_gateway_could_have_kept_excuses_a_sign_out(grant, expected):
    judge = Judge()
    judge.grants["old"], judge.kills = grant, [(98, 100)]

    judge.was_signed_out("old")

    assert [judge.signed_out, *judge.lost_rotations.values()] == expected
