import asyncio
from collections import Counter

import pytest

from gateway.sandbox import Fault, User, Variant
from tests.support.harness import RIGHT_DETAILS, WRONG_DETAILS, Harness


@pytest.fixture(params=["memory", "redis"])
def store_url(request):
    return request.getfixturevalue("redis_url") if request.param == "redis" else "memory://"


@pytest.fixture
async def make(store_url):
    """Makes a world with two replicas on Redis, or with one in memory."""
    apps = []

    def make(*args, **changes):
        world = Harness(*args, store=store_url, **changes)
        apps.extend([world.app, world.app if store_url == "memory://" else world.replica()])
        world.sandbox.inject(Fault.delay(0.002), operation="authenticate", times=None)
        return world, lambda n, address="127.0.0.1": world.browser(address, apps[n % 2])

    yield make
    for app in apps:
        await app.state.components.store.aclose()


async def started(browsers, user):
    await asyncio.gather(*(browser.start(user) for browser in browsers))
    return browsers


async def test_parallel_wrong_guesses_never_exceed_the_budget(make):
    world, browser = make(limits={"failedFactorsPerAccount": "4/hour"})
    # The budget is the account's, however its name is typed.
    browsers = await started([browser(n) for n in range(6)], "nppi") + await started(
        [browser(n) for n in range(6)], "NPPI"
    )

    replies = await asyncio.gather(*(each.move(nppi=WRONG_DETAILS) for each in browsers))
    later = await browser(0).start("nppi")

    assert Counter(reply.code for reply in replies) == {"inp": 4, "slk": 8}
    assert sum("nppiDecision" in call.answered for call in world.calls()) == 4
    assert later.summary == (401, "credentials", "slk")
    assert 3500 < later.reason["secondsRemaining"] <= 3600
    assert (await browser(0).start("nppi", "wrong")).code == "icr"
    assert (await browser(0).start("kba")).code is None


async def test_parallel_right_sign_ins_all_pass(make):
    _, browser = make(limits={"failedFactorsPerAccount": "2/hour", "failedSignInsPerAddress": "2/hour"})
    browsers = await started([browser(n) for n in range(12)], "nppi")

    replies = await asyncio.gather(*(each.move(nppi=RIGHT_DETAILS) for each in browsers))

    assert [reply["stage"] for reply in replies] == ["device"] * 12


async def test_parallel_wrong_passwords_never_exceed_the_addresss_budget(make):
    world, browser = make(limits={"failedSignInsPerAddress": "3/minute"})

    replies = await asyncio.gather(*(browser(n, f"2001:db8::{n}").start(f"user{n}") for n in range(10)))

    assert Counter(reply.summary for reply in replies) == {
        (401, "credentials", "icr"): 3,
        (429, "credentials", "tmr"): 7,
    }
    assert all(0 < int(r.response.headers["Retry-After"]) <= 60 for r in replies if r.code == "tmr")
    assert sum("password" in call.answered for call in world.calls()) == 3
    assert (await browser(0, "2001:db8:0:1::1").start()).code is None


async def test_a_successful_sign_in_gives_its_sends_back(make):
    world, browser = make(limits={"sendsPerAccount": "1/hour"})

    finals = [await browser(n).sign_in(world.sandbox) for n in range(3)]

    assert len(finals) == len(world.sandbox.inbox) == 3


async def test_sends_are_limited_across_sign_ins_and_other_factors_stay_open():
    world = Harness(limits={"sendsPerAccount": "2/hour"})
    browsers = await started([world.browser() for _ in range(3)], "everything")
    for browser in browsers[:2]:
        await browser.send_otp()
    world.clock.advance(10)

    refused = await browsers[2].send_otp()

    assert (refused.summary, len(world.sandbox.inbox)) == ((429, "secondFactor", "tmr"), 2)
    assert (await browsers[2].move(secondFactor="kba"))["stage"] == "kba"


async def test_a_budget_outlives_a_success_and_a_key_rotation_but_not_its_window():
    world = Harness(limits={"failedFactorsPerAccount": "2/hour"})
    for guesses in ([WRONG_DETAILS, RIGHT_DETAILS], [WRONG_DETAILS]):
        browser = world.browser()
        await browser.start("nppi")
        for details in guesses:
            await browser.move(nppi=details)

    world.reload(secretKeys=["a new key, 0123456789abcdef0123456789", *world.settings["secretKeys"]])
    assert (await world.browser().start("nppi")).code == "slk"
    world.clock.advance(3601)
    assert (await world.browser().start("nppi")).code is None


async def test_an_outage_costs_an_address_nothing():
    world = Harness(
        Variant.spec(),
        [User(user_id="sam", password="sandbox", emails=["sam@example.com"])],
        limits={"failedSignInsPerAddress": "1/hour"},
    )
    world.sandbox.inject(Fault.status(500), operation="authenticate", after=1)

    assert [(await world.browser().start("sam")).code for _ in range(2)] == ["exc", None]
