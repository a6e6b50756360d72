"""The store fails just as AM has rotated a token."""

import asyncio
from contextlib import ExitStack

import pytest

from tests.support.redis_server import RedisServer, eventually, redis_cluster
from tests.support.sessions import DEAD, LIVE, cookies_of, holding, logout_reasons, revoked, standing

pytestmark = pytest.mark.slow


def after_rotations(world, count, action):
    def after(request):
        if b"grant_type=refresh_token" in request.content and len(world.calls("refresh")) >= count:
            world.ingress.after = lambda request: None
            action()

    world.ingress.after = after


def hold_writes(app, monkeypatch):
    """This replica is the last to find that the store is back."""
    store, may_write = app.state.components.store, asyncio.Event()
    put = store.put

    async def put_later(*entries):
        await may_write.wait()
        await put(*entries)

    monkeypatch.setattr(store, "put", put_later)
    return may_write


def is_waiting(caplog):
    return eventually(lambda: "wait until the store takes them" in caplog.text)


async def renewed_at_last(world, cookies, app):
    """As a browser would: it tries again after an outage, and only after that."""
    async with asyncio.timeout(60):
        while (response := await holding(world, cookies, app).post("/refresh")).status_code >= 500:
            assert "set-cookie" not in response.headers
            await asyncio.sleep(0.05)
    return dict(response.cookies)


@pytest.fixture
def redis():
    with RedisServer() as server, server.client() as client:
        server.refuse_writes = lambda count=1: client.config_set("min-replicas-to-write", count)
        server.claims = lambda: client.keys("*h:refresh:*")
        server.lapse_claims = lambda: [client.delete(key) for key in server.claims()]
        yield server


async def assert_nobody_is_signed_out(world, caplog, users, end_outage):
    renewing = asyncio.gather(
        *(renewed_at_last(world, each, world.apps[n % 2]) for n, each in enumerate(users))
    )
    await is_waiting(caplog)
    end_outage()

    renewed = await renewing

    assert (len(world.calls("refresh")), logout_reasons(caplog)) == (len(users), [])
    assert [await standing(world, each) for each in renewed] == [LIVE] * len(users)


async def test_redis_refuses_writes(deployment, redis, caplog):
    world = deployment(store=redis.url)
    users = [await cookies_of(world) for _ in range(20)]
    after_rotations(world, 3, redis.refuse_writes)

    await assert_nobody_is_signed_out(world, caplog, users, lambda: redis.refuse_writes(0))


async def test_one_master_of_a_cluster_pauses(deployment, caplog):
    with redis_cluster() as nodes, ExitStack() as pause:
        world = deployment(store=f"{nodes[0].url}?timeoutSeconds=1")
        users = [await cookies_of(world) for _ in range(20)]
        after_rotations(world, 3, lambda: pause.enter_context(nodes[1].frozen()))

        await assert_nobody_is_signed_out(world, caplog, users, pause.close)
        await asyncio.gather(*(app.state.components.aclose() for app in world.apps))


async def test_an_outage_that_outlasts_the_request_and_its_claim(deployment, redis, caplog, monkeypatch):
    """The other replica is first when the store is back, and must not show AM the spent token."""
    monkeypatch.setattr("gateway.web.sessions._refresh._HANDOVER_SECONDS", 60)
    world = deployment(store=redis.url)
    cookies = await cookies_of(world)
    may_write = hold_writes(world.app, monkeypatch)
    after_rotations(world, 1, redis.refuse_writes)
    request = asyncio.create_task(holding(world, cookies).post("/refresh"))
    await is_waiting(caplog)
    request.cancel()
    redis.refuse_writes(0)
    redis.lapse_claims()
    second = asyncio.create_task(renewed_at_last(world, cookies, world.apps[1]))
    await eventually(redis.claims)

    may_write.set()
    renewed = await second

    assert (len(world.calls("refresh")), await standing(world, renewed)) == (1, LIVE)


async def test_a_worker_that_died_before_it_asked_am_only_delays_the_renewal(deployment, redis, monkeypatch):
    monkeypatch.setattr("gateway.web.sessions._refresh._HANDOVER_SECONDS", 0.2)
    world = deployment(store=redis.url)
    cookies = await cookies_of(world)

    def die(request):
        raise asyncio.CancelledError

    world.ingress.instead = die
    await asyncio.wait([asyncio.create_task(holding(world, cookies).post("/refresh"))])
    world.ingress.instead = lambda request: None
    redis.lapse_claims()

    assert await standing(world, cookies, world.apps[1]) == LIVE


async def test_a_worker_saves_its_tokens_before_it_stops(deployment, redis, caplog):
    world = deployment(store=redis.url)
    cookies = await cookies_of(world)
    after_rotations(world, 1, redis.refuse_writes)
    request = asyncio.create_task(holding(world, cookies).post("/refresh"))
    await is_waiting(caplog)
    request.cancel()
    redis.refuse_writes(0)

    await world.app.state.components.aclose()

    assert (await holding(world, cookies, world.apps[1]).post("/refresh")).status_code == 200


async def test_a_logout_counts_for_tokens_that_are_saved_after_it(deployment, redis, caplog, monkeypatch):
    world = deployment(store=redis.url)
    cookies = await cookies_of(world)
    may_write = hold_writes(world.app, monkeypatch)
    after_rotations(world, 1, redis.refuse_writes)
    request = asyncio.create_task(holding(world, cookies).post("/refresh"))
    await is_waiting(caplog)
    redis.refuse_writes(0)

    await holding(world, cookies, world.apps[1]).post("/logout")
    may_write.set()

    assert ((await request).status_code, await standing(world, cookies)) == (401, DEAD)
    assert len(revoked(world) - set(cookies.values())) == 2


@pytest.mark.parametrize("everywhere", [False, True])
@pytest.mark.parametrize("fault", ["writes", "reads"])
async def test_a_logout_counts_once_the_store_is_back(deployment, redis, caplog, fault, everywhere):
    world = deployment(store=redis.url)
    here, elsewhere = await cookies_of(world), await cookies_of(world)
    with redis.client() as admin:
        denied = "mget" if fault == "reads" else "evalsha"
        admin.execute_command("ACL", "SETUSER", "default", f"-{denied}")

        response = await holding(world, here).post("/logout", json={"everywhere": everywhere})
        calls = len(world.calls("revoke"))
        await asyncio.sleep(0.6)  # Some tries fail, and none of them may trouble AM.
        assert (response.status_code, len(world.calls("revoke"))) == (503, calls)
        admin.execute_command("ACL", "SETUSER", "default", f"+{denied}")

    await eventually(lambda: len(logout_reasons(caplog)) == 1 + everywhere)
    assert await standing(world, here, world.apps[1]) == DEAD
    assert await standing(world, elsewhere, world.apps[1]) == (DEAD if everywhere else LIVE)
