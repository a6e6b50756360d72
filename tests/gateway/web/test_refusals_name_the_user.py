"""An operator searches the log by user. Every refusal must turn up, if it is known whose it was."""

import asyncio
import logging

import pytest

from flows import Failure
from gateway.sandbox import Fault
from tests.gateway.web.openapi.test_conversations import by_approval, by_knowledge
from tests.support.harness import SANDBOX_URL, Harness
from tests.support.sessions import cookies_of, holding


@pytest.fixture
def refusals(caplog):
    """The access lines of the refusals so far."""
    caplog.set_level(logging.INFO)
    return lambda: [vars(each) for each in caplog.records if each.name == "gateway.access" and each.code]


async def test_each_refusal_within_a_sign_in_names_it_and_its_user(refusals):
    vendor = {"os2faktor": {"baseURL": "https://sandbox.test/os2faktor"}}
    world = Harness(vendors=["os2faktor"], authenticators=vendor)
    browser = world.browser()

    await by_knowledge(world, browser)
    await by_approval(world, browser)
    await browser.start("otp", "wrong")
    for user in ("softlocked", "hardlocked"):
        await browser.start(user)
    await browser.start("otp")
    await browser.move(secondFactor="aggregator", superToken="wrong")
    await browser.start("otp")
    world.sandbox.inject(Fault.delay(0.2), operation="authenticate")
    await asyncio.gather(browser.send_otp(), browser.move(cancel=True))

    # A used authId leads to no sign-in.
    lines = [line for line in refusals() if line["code"] != "exp"]
    assert [line["code"] for line in lines if not (line.get("user") and line.get("sign_in"))] == []
    before_any_user = {"nhu", "icl", "tmr"}
    tested_below = {"exp", "exc", "mrl"}
    assert {line["code"] for line in lines} == {
        each.code for each in Failure
    } - before_any_user - tested_below


async def test_one_that_comes_before_an_account_is_found_names_the_sign_in_and_not_what_was_typed(refusals):
    world = Harness(limits={"failedSignInsPerAddress": "1/hour"})
    guarded = world.replica(recaptcha=world.sandbox.recaptcha_settings(SANDBOX_URL))

    await world.browser(app=guarded).start("otp")
    for _ in range(2):
        await world.browser().start("typed-my-password")

    assert [(line["code"], line["user"]) for line in refusals()] == [
        ("nhu", None),
        ("icr", None),
        ("tmr", None),
    ]
    assert all(line["sign_in"] for line in refusals())


@pytest.mark.parametrize("operation", ["authenticate", "authorize", "token"])
async def test_a_fault_at_the_last_step_names_the_user_beside_its_cause(refusals, caplog, operation):
    world = Harness()
    browser = world.browser()
    await browser.start("otp")
    await browser.send_otp()
    await browser.move(passcode=world.sandbox.last_passcode("otp"))
    world.sandbox.inject(Fault.status(500), operation=operation, times=None)

    await browser.move(saveDevice=False)

    assert [(line["code"], line["user"]) for line in refusals()] == [("exc", "otp")]
    assert [each.user for each in caplog.records if each.levelno == logging.ERROR] == ["otp"]


async def test_a_journey_that_am_has_timed_out_names_the_user(refusals):
    world = Harness(policy={"signInSeconds": 3000})
    browser = world.browser()
    await browser.start("otp")
    world.clock.advance(2000)

    await browser.send_otp()

    assert [(line["code"], line["user"]) for line in refusals()] == [("exp", "otp")]


async def nothing(world, client):
    pass


async def ten_minutes_pass(world, client):
    world.clock.advance(600)


async def am_goes_down(world, client):
    world.clock.advance(600)
    world.sandbox.inject(Fault.status(500), times=None)


async def lifetime_ends(world, client):
    world.clock.advance(1000)


async def replaced_twice(world, client):
    renewed = await client.post("/refresh")
    await holding(world, dict(renewed.cookies)).post("/refresh")
    world.clock.advance(600)


@pytest.mark.parametrize(
    ("happening", "request_line", "code"),
    [
        (nothing, "GET /session?role=Admin", "mrl"),
        (nothing, "GET /session/forward?role=Admin", "mrl"),
        (nothing, "GET /session?factor=passkey", "exp"),
        (ten_minutes_pass, "GET /session?maxAge=60", "exp"),
        (ten_minutes_pass, "POST /authenticators/nevis/enrolments", "irq"),
        (am_goes_down, "GET /session", "exc"),
        (am_goes_down, "POST /refresh", "exc"),
        (am_goes_down, "POST /logout", "exc"),
        (lifetime_ends, "GET /session", "exp"),
        (lifetime_ends, "POST /refresh", "exp"),
        (replaced_twice, "POST /refresh", "exp"),
    ],
)
async def test_each_refusal_after_a_sign_in_names_the_user(refusals, happening, request_line, code):
    world = Harness(vendors=["nevis"] if "nevis" in request_line else [], session={"lifetimeSeconds": 900})
    client = holding(world, await cookies_of(world))
    await happening(world, client)

    await client.request(*request_line.split())
    await client.get("/session", headers={"Cookie": "access_token=unknown"})

    assert [(line["code"], line.get("user")) for line in refusals()] == [(code, "otp"), ("exp", None)]
