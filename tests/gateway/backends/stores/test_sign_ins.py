"""Whole sign-ins, and `check --live`, on stores as people run them."""

import re
import uuid
from pathlib import Path

import pytest

from gateway.cli.diagnosis._report import Report
from gateway.cli.diagnosis._store import check_store
from tests.support.harness import Harness
from tests.support.redis_server import RedisServer

PAGE = (Path(__file__).parents[4] / "docs" / "operations.md").read_text()
RULES = re.search(r"ACL SETUSER stagedoor (.*?)```", PAGE, re.DOTALL)[1].split()
OPTIONAL = ["+select", "+info", "+cluster|slots", "+command", "+asking"]
PATIENT = "timeoutSeconds=30"


def url_with(rules, *nodes):
    user = uuid.uuid4().hex
    for node in nodes:
        node.client().execute_command("ACL", "SETUSER", user, *rules)
    return f"redis://{user}:PASSWORD@127.0.0.1:{nodes[0].port}?{PATIENT}"


async def finding(store):
    report = Report(lambda _: None, [])
    await check_store(store, report)
    return str(*report.findings)


async def refresh_and_log_out(browser):
    client = browser.client
    replies = [await client.post("/refresh"), await client.get("/session")]
    token = {"Authorization": f"Bearer {client.cookies['access_token']}"}
    replies += [await client.post("/logout"), await client.get("/session", headers=token)]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 401]


@pytest.mark.parametrize("kind", ["redis", "cluster"])
async def test_the_documented_user_can_do_everything(opened, redis, cluster, kind):
    url = url_with(RULES, *([redis] if kind == "redis" else cluster))
    harness = Harness(store=url)
    async with harness.app.router.lifespan_context(harness.app):
        await (browser := harness.browser()).sign_in(harness.sandbox)
        await refresh_and_log_out(browser)

    assert re.match("ok .*evicts nothing", await finding(opened(url)))


@pytest.mark.parametrize("right", [rule for rule in RULES if rule[0] == "+" and rule not in OPTIONAL])
async def test_the_check_finds_each_missing_right(opened, redis, right):
    redis.client().script_flush()
    url = url_with([rule for rule in RULES if rule != right], redis)

    assert re.match("FAILED .*does not allow this user", await finding(opened(url)))


async def test_the_check_finds_the_one_node_that_lacks_a_right(opened, cluster):
    url = url_with(RULES, *cluster)
    cluster[2].client().execute_command("ACL", "SETUSER", url[8:40], "-time")

    assert (await finding(opened(url))).startswith("FAILED")


async def test_the_check_warns_of_eviction_and_leaves_nothing(opened):
    with RedisServer("maxmemory-policy volatile-lru") as server:
        assert re.match("warning .*volatile-lru", await finding(opened(f"{server.url}?{PATIENT}")))
        assert re.match("ok .*hides", await finding(opened(url_with([*RULES, "-info"], server))))
        assert server.client().keys() == []


@pytest.mark.parametrize("kind", ["memory", "redis"])
async def test_a_full_store_refuses_only_new_sign_ins(kind):
    with RedisServer() as server:
        harness = Harness(
            store="memory://?maxMegabytes=0.001" if kind == "memory" else f"{server.url}?{PATIENT}"
        )
        async with harness.app.router.lifespan_context(harness.app):
            await (browser := harness.browser()).start("otp")
            server.client().config_set("maxmemory", 1)
            calls = len(harness.calls())

            assert (await harness.browser().start("kba")).summary == (503, "credentials", "exc")
            assert len(harness.calls()) == calls

            await browser.send_otp()
            assert (await browser.move(passcode="0")).code == "iop"
            await browser.move(passcode=harness.sandbox.last_passcode("otp"))
            assert (await browser.move(saveDevice=False)).summary == (200, "final", None)
            await refresh_and_log_out(browser)
