import asyncio
import string
from collections import Counter

import pytest

from flows import Stage, transitions
from gateway.sandbox import AGGREGATOR_TOKEN, Fault
from tests.support.harness import RIGHT_DETAILS, Harness

# Written out rather than read from the table, so that a change to the table cannot change the test.
ALLOWED = {
    "secondFactor": {"otp", "kba", "nppi", "aggregator", "approval", "cancel"},
    "otp": {"passcode", "resendOtp", "kba", "nppi", "approval", "cancel"},
    "kba": {"kbaAnswer", "nppi", "cancel"},
    "nppi": {"nppi", "cancel"},
    "approval": {"poll", "approval", "otp", "kba", "nppi", "cancel"},
    "device": {"saveDevice", "cancel"},
}


def moves(browser):
    authenticator = browser.options["authenticators"][0]["id"]
    return {
        "otp": {"secondFactor": "otp", "delivery": browser.delivery()},
        "resendOtp": {"secondFactor": "otp", "resendOtp": True, "delivery": browser.delivery()},
        "passcode": {"passcode": "123456"},
        "kba": {"secondFactor": "kba"},
        "kbaAnswer": {"kbaAnswer": "true"},
        "nppi": {"secondFactor": "nppi", "nppi": RIGHT_DETAILS | {"lastName": "Other"}},
        "aggregator": {"secondFactor": "aggregator", "superToken": AGGREGATOR_TOKEN},
        "approval": {"secondFactor": "approval", "authenticatorId": authenticator},
        "poll": {"poll": True},
        "saveDevice": {"saveDevice": True},
        "cancel": {"cancel": True},
        "form": {"form": {}},
        "action": {"action": "button-1"},
        "passkey": {"passkey": {"error": "unsupported"}},
        "returned": {"returned": {"code": "x"}},
    }


async def at(stage):
    world = Harness(vendors=["os2faktor"])
    phone = world.sandbox.user("os2faktor")
    factors = world.sandbox.user("everything").model_dump(include={"kba", "person"})
    world.sandbox.add_user(type(phone).model_validate(phone.model_dump() | factors))
    browser = world.browser()
    reply = await browser.start("os2faktor")
    if stage == "device":
        reply = await browser.move(secondFactor="nppi", nppi=RIGHT_DETAILS)
    elif stage != "secondFactor":
        reply = await browser.move(**moves(browser)[stage])
    assert reply["stage"] == stage
    return world, browser, reply


async def at_otp(world):
    browser = world.browser()
    await browser.start()
    await browser.send_otp()
    return browser


def test_every_stage_is_covered():
    assert set(ALLOWED) == set(Stage) - {"credentials", "final", "passkey", "form", "redirect"}
    assert {(stage, move) for stage, moves in ALLOWED.items() for move in moves - {"aggregator"}} <= {
        (stage, event) for stage, event, _, _ in transitions()
    }


@pytest.mark.parametrize("stage", ALLOWED)
async def test_every_illegal_move_is_refused_without_a_call(stage):
    world, browser, before = await at(stage)
    world.sandbox.calls.clear()

    for name, move in moves(browser).items():
        if name not in ALLOWED[stage]:
            reply = await browser.move(**move)
            assert reply.summary == (409, stage, "wst"), name
            assert (reply["authId"], reply["next"]) == (before["authId"], before["next"])

    assert set(before["next"]) == ALLOWED[stage] - {"aggregator"}
    assert not world.sandbox.calls
    assert await browser.move(cancel=True) == {"status": "success", "stage": "credentials"}
    assert (await browser.move(poll=True)).summary == (401, "credentials", "exp")


@pytest.mark.parametrize(
    ("stage", "name"), [(s, name) for s, names in ALLOWED.items() for name in sorted(names)]
)
async def test_every_legal_move_is_taken(stage, name):
    _, browser, _ = await at(stage)

    assert (await browser.move(**moves(browser)[name])).http_status == 200


async def test_an_auth_id_is_used_up():
    browser = await at_otp(Harness())
    used = browser.auth_id
    await browser.move(passcode="1")

    assert browser.auth_id != used
    assert (await browser.post({"authId": used, "passcode": "2"})).summary == (401, "credentials", "exp")
    assert (await browser.move(passcode="2")).code == "iop"


async def test_no_altered_auth_id_is_accepted():
    browser = await at_otp(Harness())
    good = browser.auth_id
    handle, step, signature = good.split(".")
    altered = {good[:-1] + c for c in string.ascii_letters + string.digits} - {good}
    altered |= {f"{handle}.{int(step) - 1}.{signature}", f"{good}=", f" {good}", handle, "é", "." * 5000}
    altered.add((await Harness().browser().start())["authId"])

    assert {(await browser.post({"authId": each, "cancel": True})).code for each in altered} == {"exp"}


async def test_a_sign_in_has_one_lifetime_over_all_its_steps():
    world = Harness()
    browser = await at_otp(world)
    world.clock.advance(200)
    assert 90 < (await browser.resend_otp())["expiresIn"] <= 100

    world.clock.advance(101)

    assert (await browser.move(passcode=world.sandbox.last_passcode())).summary == (401, "credentials", "exp")


async def test_a_lost_reply_is_repeated_for_thirty_seconds():
    world = Harness()
    browser = await at_otp(world)
    body = {"authId": browser.auth_id, "passcode": "1"}
    first = await browser.post(body)
    calls = len(world.calls())

    repeats = [await browser.post(body) for _ in range(5)]
    world.clock.advance(31)

    assert repeats == [first] * 5
    assert (await browser.post(body)).code == "exp"
    assert len(world.calls()) == calls
    assert (await browser.move(passcode="2")).code == "iop"


async def test_an_ending_is_repeated_but_tokens_never_are():
    world = Harness()
    refused, passed = world.browser(), await at_otp(world)
    await refused.start()
    await passed.move(passcode=world.sandbox.last_passcode())

    endings = [await refused.move(secondFactor="aggregator", superToken="x") for _ in range(2)]
    final, again = [await passed.move(saveDevice=False) for _ in range(2)]

    assert [reply.summary for reply in endings] == [(401, "credentials", "ist")] * 2
    assert (final["stage"], again.code, dict(again.response.cookies)) == ("final", "exp", {})


async def test_of_twenty_simultaneous_posts_one_goes_on():
    world = Harness()
    browser = await at_otp(world)
    world.sandbox.calls.clear()
    world.sandbox.inject(Fault.delay(0.05))
    bodies = [{"authId": browser.auth_id, "passcode": f"x{n}"} for n in range(20)]

    codes = Counter(reply.code for reply in await asyncio.gather(*map(browser.post, bodies)))

    assert codes["iop"] == len(world.calls()) == 1
    assert codes["bsy"] + codes["exp"] == 19
    assert codes["bsy"]


async def test_keys_rotate_under_a_sign_in():
    world = Harness()
    old, new = world.settings["secretKeys"][0], "a new key, 0123456789abcdef0123456789"
    browser = await at_otp(world)
    await browser.post(lost := {"authId": browser.auth_id, "passcode": "1"})

    world.reload(secretKeys=[new, old])
    assert (await browser.post(lost)).code == "iop"
    await browser.resend_otp()
    world.reload(secretKeys=[new])

    assert (await browser.move(passcode=world.sandbox.last_passcode()))["stage"] == "device"


async def test_a_reload_closes_a_factor_under_a_sign_in():
    world = Harness()
    browser = world.browser()
    await browser.start()
    await browser.move(secondFactor="kba")

    needs_restart = world.reload(policy={"useKBA": False}, cookies={"prefix": "x"})

    assert needs_restart == ["cookies"]
    assert (await browser.move(kbaAnswer="blue"))["next"] == ["nppi", "cancel"]
