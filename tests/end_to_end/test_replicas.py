"""Real processes that share a real Redis."""

import asyncio
from collections import Counter
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest

from gateway.sandbox import Fault, Sandbox, User, Variant
from tests.support.gateway_process import GatewayProcess
from tests.support.redis_server import RedisServer
from tests.support.sandbox_server import serve

pytestmark = pytest.mark.slow

USER = "marker-name"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    user = User(user_id=USER, password="sandbox", emails=["marker-contact@example.com"])
    sandbox = Sandbox([user], variant=Variant.spec(otp_attempts=99))
    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer("rdbcompression no"))
        settings = sandbox.gateway_settings(stack.enter_context(serve(sandbox.app)))
        settings |= {"store": redis.url, "limits": {"failedFactorsPerAccount": "99/hour"}}
        replicas = [GatewayProcess(settings, tmp_path_factory.mktemp("replica")) for _ in range(3)]
        for replica in replicas:
            stack.enter_context(replica)
        yield SimpleNamespace(sandbox=sandbox, redis=redis, replicas=replicas[:2], doomed=replicas[2])


@pytest.fixture
def pair(site, connect):
    return [connect(replica.url) for replica in site.replicas]


async def until(action, is_done):
    async with asyncio.timeout(60):
        while not is_done(result := await action()):
            await asyncio.sleep(0.05)
    return result


async def at_otp(pair):
    await pair[0].start(USER)
    reply = await pair[1].post(
        {"authId": pair[0].auth_id, "secondFactor": "otp", "delivery": pair[0].delivery()}
    )
    return reply["authId"]


async def test_any_replica_continues_and_a_dump_shows_nothing(site, pair):
    device = await pair[0].post({"authId": await at_otp(pair), "passcode": site.sandbox.last_passcode()})
    final = await pair[1].post({"authId": device["authId"], "saveDevice": False})
    pending = await at_otp(pair)

    with site.redis.client() as redis:
        keys = redis.keys()
        dump = b"".join(key + (redis.dump(key) or b"") for key in keys)

    am_auth_id = site.sandbox.calls[-1].json["authId"]
    secrets = ["marker", "example.com", "sandbox", pending, am_auth_id[:60], *final.response.cookies.values()]
    assert len(keys) >= 4
    assert [secret for secret in secrets if secret.encode() in dump] == []


async def test_one_of_twenty_goes_on_and_either_replica_repeats_its_reply(site, pair):
    auth_id = await at_otp(pair)
    site.sandbox.calls.clear()
    site.sandbox.inject(Fault.delay(0.2))
    bodies = [{"authId": auth_id, "passcode": f"x{n}"} for n in range(20)]

    replies = await asyncio.gather(*(pair[n % 2].post(body) for n, body in enumerate(bodies)))

    codes = [reply.code for reply in replies]
    winner = codes.index("iop")
    assert Counter(codes)["bsy"] + Counter(codes)["exp"] == 19
    assert [await browser.post(bodies[winner]) for browser in pair] == [replies[winner]] * 2
    assert len(site.sandbox.calls) == 1


async def test_a_replica_killed_in_mid_step_loses_its_claim_but_not_the_count(site, pair, connect):
    body = {"authId": await at_otp(pair), "passcode": "x"}
    site.sandbox.calls.clear()
    site.sandbox.inject(Fault.hang(after_effect=True))
    lost = asyncio.create_task(connect(site.doomed.url).post(body))
    await until(lambda: asyncio.sleep(0), lambda _: site.sandbox.calls)
    site.doomed.kill()
    with pytest.raises(httpx.TransportError):
        await lost

    assert (await pair[0].post(body)).summary == (409, "otp", "bsy")
    assert (await until(lambda: pair[0].post(body), lambda reply: reply.code != "bsy")).code == "iop"
    assert (await pair[0].move(passcode="y")).code == "mop"


async def test_without_redis_it_fails_closed_and_then_recovers(site, pair):
    body = {"authId": await at_otp(pair), "passcode": site.sandbox.last_passcode()}
    site.sandbox.calls.clear()
    site.redis.stop()

    assert (
        (await pair[0].post(body)).summary
        == (await pair[1].start(USER)).summary
        == (503, "credentials", "exc")
    )
    assert not site.sandbox.calls
    assert (await pair[0].client.get("/readyz")).json()["store"] == "down"

    site.redis.start()
    for browser in pair:
        await until(lambda: browser.client.get("/readyz"), lambda response: response.is_success)  # noqa: B023
        assert (await browser.sign_in(site.sandbox, USER))["userId"] == USER
