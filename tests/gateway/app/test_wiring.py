import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace

import httpx
import pytest
from starlette.applications import Starlette
from starlette.routing import Mount

from gateway import create_app
from tests.support.harness import GATEWAY_URL, Browser, Harness


@pytest.mark.parametrize("passes_lifespan_on", [False, True])
async def test_mounted_in_another_application_it_starts_its_background_work_once(caplog, passes_lifespan_on):
    world, started = Harness(vendors=["ndi"]), []

    @asynccontextmanager
    async def running():
        started.append(True)
        yield

    vendors = world.app.state.components.vendors
    vendors["ndi"] = replace(vendors["ndi"], running=running)
    lifespan = (lambda _: world.app.router.lifespan_context(world.app)) if passes_lifespan_on else None
    outer = Starlette(routes=[Mount("/auth", world.app)], lifespan=lifespan)
    client = httpx.AsyncClient(transport=httpx.ASGITransport(outer), base_url=f"{GATEWAY_URL}/auth")

    async with outer.router.lifespan_context(outer):
        await Browser(client).sign_in(world.sandbox)
        await asyncio.sleep(0)
        assert (await client.put("/session")).status_code == 200

    assert started == [True]
    assert caplog.text.count("mounted without its lifespan") == (not passes_lifespan_on)


async def test_served_with_no_lifespan_it_says_what_is_off(caplog):
    await Harness().browser().start()
    assert "lifespan" not in caplog.text

    await Harness(vendors=["ndi"]).browser().start()

    assert "background work is off" in caplog.text


def test_a_client_that_cannot_be_had_is_refused():
    world = Harness()

    with pytest.raises(ValueError, match="not both"):
        create_app(world.settings, world.transport, http_client="aiohttp")
    with pytest.raises(ValueError, match="must be"):
        create_app(world.settings, http_client="curl")
