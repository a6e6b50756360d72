import pytest

from gateway.sandbox import Fault
from tests.support.harness import Harness

PORTAL = "https://www.example.com/portal"


async def location(world, **fields):
    final = await world.browser().start("trusted", devicePrint={"identifier": "sample-device"}, **fields)
    return final["destinationLocation"]


async def test_codes_are_looked_up_in_the_cached_map():
    world = Harness()

    found = [
        await location(world, destinationInfo=code) for code in ("payments", None, "https://evil.example")
    ]

    assert found == [f"{PORTAL}/payments", PORTAL, PORTAL]
    assert len(world.calls(service="destinations")) == 1


async def test_the_last_code_counts():
    world = Harness()
    browser = world.browser()
    await browser.start("kba", destinationInfo="tax")
    await browser.move(secondFactor="kba")
    await browser.move(kbaAnswer="blue", destinationInfo="payments")

    assert (await browser.move(saveDevice=False))["destinationLocation"] == f"{PORTAL}/payments"


async def test_an_outage_of_the_map_stops_no_sign_in():
    world = Harness()
    found = []
    for is_down in (True, False, True):
        world.sandbox.clear_faults()
        if is_down:
            world.sandbox.inject(Fault.garbage(), service="destinations", times=None)
        found.append(await location(world))
        world.clock.advance(301)

    assert found == ["/", PORTAL, PORTAL]


@pytest.mark.parametrize(("home", "expected"), [("/start", "/start"), (" JavaScript:alert(1)", "/")])
async def test_an_inline_map(home, expected):
    assert await location(Harness(destinations={"url": None, "map": {"home": home}})) == expected
