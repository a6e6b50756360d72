"""A replaced refresh token is a replay only once its successor has been used and the grace is over."""

import asyncio

import pytest

from gateway.sandbox import Fault
from tests.support.sessions import DEAD, LIVE, cookies_of, holding, logout_reasons, standing

FORWARDED = {
    "X-Forwarded-Uri": "/upload",
    "X-Forwarded-Host": "login.example.com",
    "X-Forwarded-Method": "POST",
}


@pytest.fixture
def world(deployment, redis_url):
    """The grace goes by the test's clock, though Redis keeps the records by its own."""
    return deployment(store=redis_url, session={"renewalGraceSeconds": 10})


async def renewed(world, cookies, replica=0):
    response = await holding(world, cookies, world.apps[replica]).post("/refresh")
    assert response.status_code == 200
    return dict(response.cookies)


async def test_a_lost_reply_is_given_again_with_the_time_that_is_left(world, caplog):
    first = await cookies_of(world)
    lost = await renewed(world, first)
    world.clock.advance(600)

    again = await holding(world, first, world.apps[1]).post("/refresh")

    assert (dict(again.cookies), len(world.calls("refresh"))) == (lost, 1)
    assert again.json()["accessExpiresIn"] == pytest.approx(2999, abs=60)
    assert [record.user for record in caplog.records if record.msg == "tokens_resent"] == ["otp"]
    assert await standing(world, lost) == LIVE


async def test_a_browser_that_loses_every_reply_for_hours_is_still_renewed(world, caplog):
    first = await cookies_of(world)
    for hour in range(8):
        world.clock.advance(3600)
        tabs = await asyncio.gather(*(renewed(world, first, tab % 2) for tab in range(4)))
        assert (tabs, len(world.calls("refresh"))) == ([tabs[0]] * 4, hour + 1)

    assert (await standing(world, tabs[0]), logout_reasons(caplog)) == (LIVE, [])


async def test_a_successor_that_we_used_stays_good_and_counts_as_used_once_presented(world, caplog):
    first = await cookies_of(world)
    second = await renewed(world, first)
    world.clock.advance(3600)
    third = await renewed(world, first)
    world.clock.advance(11)

    assert await renewed(world, second) == third

    assert (await holding(world, first).post("/refresh")).status_code == 401
    assert logout_reasons(caplog) == ["replayed"]


async def test_a_slow_upload_passes_though_another_request_has_renewed(world, caplog):
    first = await cookies_of(world)
    world.clock.advance(3600)
    other = await holding(world, first).get("/session/forward", headers=FORWARDED)
    assert (await holding(world, other.cookies).get("/session")).status_code == 200
    world.clock.advance(12)

    upload = await holding(world, first, world.apps[1]).get("/session/forward", headers=FORWARDED)

    assert (upload.status_code, dict(upload.cookies)) == (307, dict(other.cookies))
    assert (await standing(world, upload.cookies), logout_reasons(caplog)) == (LIVE, [])


async def test_within_the_grace_a_straggler_gets_the_newest_tokens_and_not_its_successor(world):
    first = await cookies_of(world)
    third = await renewed(world, await renewed(world, first))

    assert await renewed(world, first, 1) == third


@pytest.mark.parametrize("was_caught_up", [False, True])
async def test_a_real_replay_ends_the_sign_in_on_every_replica(world, caplog, was_caught_up):
    stolen = await cookies_of(world)
    users = await renewed(world, stolen)
    if was_caught_up:
        world.clock.advance(3600)
        users = await renewed(world, stolen)
    users = await renewed(world, users)
    world.clock.advance(11)

    assert (await holding(world, stolen, world.apps[1]).post("/refresh")).status_code == 401

    assert (await standing(world, users), logout_reasons(caplog)) == (DEAD, ["replayed"])


@pytest.mark.parametrize("seconds", [0, 11])
@pytest.mark.parametrize("body", [{}, {"everywhere": True}])
async def test_a_replaced_token_gets_nothing_after_a_logout(world, body, seconds):
    first = await cookies_of(world)
    await holding(world, await renewed(world, first)).post("/logout", json=body)
    world.clock.advance(seconds)

    assert await standing(world, first, world.apps[1]) == DEAD


async def test_a_websocket_is_renewed_by_a_replaced_token_which_stays_good(world):
    first = await cookies_of(world)
    await renewed(world, first)
    for _ in range(2):
        world.clock.advance(3600)
        socket = holding(world, first, Sec_WebSocket_Version="13")
        assert (await socket.get("/session/forward", headers=FORWARDED)).status_code == 200
    world.clock.advance(11)

    assert await standing(world, await renewed(world, first)) == LIVE


async def test_a_renewal_that_outlasts_its_request_is_kept(deployment):
    world = deployment()
    first = await cookies_of(world)
    world.sandbox.inject(Fault.delay(0.3, after_effect=True), operation="refresh")
    request = asyncio.create_task(holding(world, first).post("/refresh"))
    while not world.calls("refresh"):
        await asyncio.sleep(0.001)

    request.cancel()

    assert await standing(world, await renewed(world, first)) == LIVE


async def test_a_token_that_am_refuses_leaves_an_audit_event(world, caplog):
    cookies, components = await cookies_of(world), world.app.state.components
    await components.am.oauth.revoke(cookies["refresh_token"])

    statuses = [(await holding(world, cookies).post("/refresh")).status_code for _ in range(2)]

    assert (statuses, logout_reasons(caplog)) == ([401, 401], ["revoked"])
    assert await components.web().sessions.sign_ins_of("otp") == []
