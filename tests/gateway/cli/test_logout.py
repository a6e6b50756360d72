"""The operator's command, beside a gateway that shares its Redis."""

import asyncio
import json

import pytest

from gateway.sandbox import Fault, Variant
from tests.support.commands import run
from tests.support.harness import SANDBOX_URL, Harness
from tests.support.sandbox_server import serve
from tests.support.sessions import DEAD, DEVICE, LIVE, cookies_of, remembered, revoked, standing


@pytest.fixture
def log_out(tmp_path, monkeypatch):
    # The test process keeps its own logging.
    monkeypatch.setattr("gateway.backends.telemetry.configure_logging", lambda _: None)

    def log_out(world, *arguments):
        with serve(world.sandbox.app) as url:
            (tmp_path / "config.yaml").write_text(json.dumps(world.settings).replace(SANDBOX_URL, url))
            return run("logout", *arguments, "--config", tmp_path / "config.yaml")

    return lambda *arguments: asyncio.to_thread(log_out, *arguments)


@pytest.mark.parametrize("uuid_ids", [False, True])
async def test_it_ends_all_of_one_users_sign_ins(redis_url, log_out, uuid_ids):
    world = Harness(Variant.spec(uuid_ids=uuid_ids), store=redis_url)
    laptop, phone, stranger = [await cookies_of(world, user) for user in ("otp", "otp", "everything")]

    result = await log_out(world, "OTP")

    assert (result.status, result.output) == (
        0,
        "OTP is signed out everywhere. Sign-ins also ended at AM: 2.\n",
    )
    assert revoked(world) > {laptop["refresh_token"], phone["refresh_token"]}
    assert [await standing(world, each) for each in (laptop, phone, stranger)] == [DEAD, DEAD, LIVE]
    await world.app.state.components.store.aclose()


async def test_it_says_what_it_could_not_do(redis_url, log_out):
    world = Harness(store=redis_url)
    cookies = await cookies_of(world)
    results = [await log_out(Harness(), "otp"), await log_out(world, "nobody")]
    world.sandbox.inject(Fault.status(503), times=None)
    results.append(await log_out(world, "otp"))
    world.sandbox.clear_faults()

    for result, words in zip(results, ("own memory", "knows no user", "AM has not revoked"), strict=True):
        assert (result.status, words in result.output) == (1, True)
    assert await standing(world, cookies) == DEAD
    await world.app.state.components.store.aclose()


@pytest.mark.parametrize(("flags", "stage"), [([], "final"), (["--forget-devices"], "secondFactor")])
async def test_it_forgets_devices_if_asked(redis_url, log_out, flags, stage):
    world = Harness(Variant.spec(uuid_ids=True), store=redis_url)
    await remembered(world)

    assert (await log_out(world, "OTP", *flags)).status == 0

    assert (await world.browser().start("otp", **DEVICE))["stage"] == stage
    await world.app.state.components.store.aclose()
