"""A logout that meets a fault in only a part of the store, as when one master of a cluster is down."""

import asyncio

import httpx
import pytest

from flows import StoreError
from tests.support.redis_server import eventually
from tests.support.sessions import DEAD, LIVE, cookies_of, holding, logout_reasons, revoked, standing


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    for name in ("_STORE_RETRY_SECONDS", "_AM_RETRY_SECONDS"):
        monkeypatch.setattr(f"gateway.web.sessions._logout.{name}", 0.01)


def fail(world, monkeypatch, method, prefix, times):
    """Returns the list of the faults that are still to come."""
    store, left = world.app.state.components.store, [StoreError("down")] * times
    real = getattr(store, method)

    async def call(*items):
        if left and any(getattr(each, "key", each).startswith(prefix) for each in items):
            raise left.pop()
        return await real(*items)

    monkeypatch.setattr(store, method, call)
    return left


@pytest.mark.parametrize(
    ("method", "prefix"),
    [
        *(("get_many", prefix) for prefix in ("access:", "tokens:", "ended:", "signins:")),
        *(("put", prefix) for prefix in ("signouts:", "ended:", "details:")),
    ],
)
async def test_each_part_is_done_in_the_end_and_noted_once(deployment, monkeypatch, caplog, method, prefix):
    world = deployment()
    here, there = await cookies_of(world), await cookies_of(world)
    left = fail(world, monkeypatch, method, prefix, 4)

    response = await holding(world, here).post("/logout", json={"everywhere": True, "forgetDevices": True})
    await eventually(lambda: not left and there["refresh_token"] in revoked(world))
    await eventually(lambda: len(logout_reasons(caplog)) >= 2)
    await asyncio.sleep(0.05)

    assert response.status_code == 503
    assert logout_reasons(caplog) == ["everywhere"] * 2
    assert [record.msg for record in caplog.records].count("devices_forgotten") == 1
    assert await standing(world, here) == await standing(world, there) == DEAD


@pytest.mark.parametrize(("method", "prefix"), [("get_many", "tokens:"), ("put", "ended:")])
async def test_the_callers_own_sign_in_ends_at_once_if_it_can(deployment, monkeypatch, method, prefix):
    world = deployment()
    client = holding(world, await cookies_of(world))
    fail(world, monkeypatch, method, prefix, 10_000)

    assert (await client.post("/logout")).status_code == 503
    assert (await client.get("/session")).status_code == 401


@pytest.mark.parametrize(("method", "prefix"), [("get_many", "ended:"), ("put", "details:")])
async def test_a_second_try_gives_a_dead_token_no_power(deployment, monkeypatch, caplog, method, prefix):
    monkeypatch.setattr("gateway.web.sessions._sessions._SIGN_INS_INDEXED", 1)
    world = deployment()
    dead, own = await cookies_of(world), await cookies_of(world)
    await holding(world, own).post("/logout", json={"everywhere": True})
    world.clock.advance(5)
    fresh = await cookies_of(world)
    fail(world, monkeypatch, method, prefix, 1)

    assert (await holding(world, dead).post("/logout", json={"everywhere": True})).status_code == 503
    await asyncio.sleep(0.1)

    assert await standing(world, fresh) == LIVE


async def test_invented_tokens_leave_room_for_a_real_logout(deployment, monkeypatch):
    monkeypatch.setattr("gateway.web.sessions._background._MOST_RETRYING", 2)
    world = deployment()
    cookies = await cookies_of(world)
    world.ingress.instead = lambda request: httpx.Response(403, html="<h1>Blocked</h1>")
    for _ in range(2):
        await world.browser().client.post("/logout", json={"refreshToken": "invented"})

    await holding(world, cookies).post("/logout")
    world.ingress.instead = lambda request: b"invented" in request.content and httpx.Response(403)

    await eventually(lambda: cookies["refresh_token"] in revoked(world))
