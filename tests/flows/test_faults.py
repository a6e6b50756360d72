import contextlib

import httpx
import pytest

from flows import Entry, StoreError
from gateway.sandbox import Fault, Variant
from tests.support.harness import RIGHT_DETAILS, Harness
from tests.support.scripted_am import PASSCODE, REMEMBER, TO_CHOICE, text_input

FAULTS = [Fault.status(401), Fault.status(503), Fault.status(500, html=False), Fault.garbage(), Fault.reset()]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: f"{fault.kind}-{fault.http_status}")
async def test_a_fault_at_any_call_is_exc_with_the_request_id(fault):
    world = Harness()
    await world.browser().sign_in(world.sandbox)
    for calls_before in range(11):
        world.sandbox.inject(fault, after=calls_before, times=None)
        browser = world.browser()
        steps = [
            lambda: browser.start("otp"),  # noqa: B023
            browser.send_otp,
            lambda: browser.move(passcode=world.sandbox.last_passcode()),  # noqa: B023
            lambda: browser.move(saveDevice=False),  # noqa: B023
        ]
        for step in steps:
            if (reply := await step()).code:
                break

        assert (reply.code, reply.http_status in {502, 503}) == ("exc", True), calls_before
        assert reply["requestId"] == reply.response.headers["X-Request-Id"]
        assert not reply.response.cookies
        world.sandbox.clear_faults()
        world.clock.advance(3600)
        await world.browser().sign_in(world.sandbox)


async def test_an_attempt_that_never_reached_am_is_given_back(am):
    down = [httpx.ConnectError("refused")] * 4
    browser = am.browser(
        *TO_CHOICE, PASSCODE, *down, PASSCODE, REMEMBER, limits={"failedFactorsPerAccount": "2/hour"}
    )
    await browser.start("sam")
    auth_id = (await browser.send_otp())["authId"]

    for _ in down:
        reply = await browser.move(passcode="1")
        assert (reply.summary, reply["authId"]) == ((503, "otp", "exc"), auth_id)

    assert (await browser.move(passcode="1")).code == "iop"
    assert (await browser.move(passcode="2"))["stage"] == "device"


async def test_a_send_that_never_reached_am_is_given_back(am):
    browser = am.browser(
        *TO_CHOICE,
        httpx.ConnectError("refused"),
        PASSCODE,
        policy={"otp": {"maxSends": 1}},
        limits={"sendsPerAccount": "1/hour"},
    )
    await browser.start("sam")

    assert (await browser.send_otp()).summary == (503, "secondFactor", "exc")
    assert (await browser.send_otp()).summary == (200, "otp", None)


async def test_an_attempt_that_may_have_reached_am_stays_counted(world):
    browser = world.browser()
    await browser.start()
    await browser.send_otp()
    world.sandbox.inject(Fault.reset(after_effect=True), times=3)

    lost = [await browser.move(passcode=f"x{n}") for n in range(3)]
    fourth = await browser.move(passcode=world.sandbox.last_passcode())

    assert [reply.summary for reply in lost] == [(502, "otp", "exc")] * 3
    assert fourth.summary == (200, "kba", "mop")


async def test_a_fault_on_the_way_to_the_fallback_reopens_nothing():
    world = Harness(Variant.modern())
    browser = world.browser()
    await browser.start()
    await browser.send_otp()
    for _ in range(2):
        await browser.move(passcode="x")
    world.sandbox.inject(Fault.status(500), after=1)

    reply = await browser.move(passcode="x")

    assert (reply.code, reply["next"]) == ("exc", ["kba", "nppi", "cancel"])
    assert (await browser.move(secondFactor="kba"))["kbaQuestion"]


async def test_a_person_service_that_is_down_costs_no_attempt(world):
    browser = world.browser()
    await browser.start("nppi")
    world.sandbox.inject(Fault.status(500), service="people", operation="profile", times=None)

    for _ in range(4):
        assert (await browser.move(nppi=RIGHT_DETAILS)).summary == (502, "nppi", "exc")
    world.sandbox.clear_faults()

    assert (await browser.move(nppi=RIGHT_DETAILS))["stage"] == "device"


async def test_the_whole_request_has_a_deadline_and_the_sign_in_survives_it():
    world = Harness(server={"requestTimeoutSeconds": 1.5})
    browser = world.browser()
    await browser.start()
    world.sandbox.inject(Fault.delay(30))

    late = await browser.move(secondFactor="kba")

    assert late.summary == (504, "secondFactor", "exc")
    assert (await browser.move(secondFactor="kba"))["stage"] == "kba"


async def test_am_timing_the_journey_out_is_exp():
    world = Harness(Variant.spec(journey_seconds=60))
    browser = world.browser()
    await browser.start()
    world.clock.advance(61)

    assert (await browser.send_otp()).summary == (401, "credentials", "exp")


async def test_a_full_store_refuses_new_sign_ins_and_lets_old_ones_go_on():
    world = Harness(store="memory://?maxMegabytes=1")
    early = world.browser()
    await early.start()
    with contextlib.suppress(StoreError):
        for number in range(10_000):
            await world.app.state.components.store.put(Entry(str(number), bytes(500), 300))

    assert (await world.browser().start()).summary == (503, "credentials", "exc")
    assert (await early.move(secondFactor="kba"))["stage"] == "kba"


async def test_a_delivery_step_that_never_left_is_no_send(am):
    script = [[text_input("otpDelivery")], httpx.ConnectError("refused")]
    browser = am.browser(*TO_CHOICE, *script, script[0], PASSCODE, policy={"otp": {"maxSends": 1}})
    await browser.start("sam")

    assert [(await browser.send_otp()).code for _ in range(2)] == ["exc", None]


async def test_a_failure_to_get_server_info_costs_no_attempt():
    world = Harness(policy={"otp": {"maxAttempts": 1}})
    await world.browser().start()
    world.clock.advance(3590)
    browser = world.browser()
    await browser.start()
    await browser.send_otp()
    world.clock.advance(20)
    world.sandbox.inject(Fault.garbage(), operation="serverinfo")

    replies = [await browser.move(passcode=world.sandbox.last_passcode()) for _ in range(2)]

    assert [reply.summary[1:] for reply in replies] == [("otp", "exc"), ("device", None)]


async def test_a_stale_admin_password_is_not_tried_for_every_request():
    world = Harness(forgerock={"amAdminPassword": "stale"})

    assert {(await world.browser().start()).code for _ in range(10)} == {"exc"}
    assert len(world.calls("admin_login")) == 3
    world.clock.advance(11)
    await world.browser().start()
    assert len(world.calls("admin_login")) == 4
