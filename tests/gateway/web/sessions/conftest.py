import logging

import httpx
import pytest

from tests.support.harness import Harness


class Ingress(httpx.AsyncBaseTransport):
    """Before AM. `instead` may answer a request itself, and `after` sees each that AM has answered."""

    def __init__(self, behind):
        self._behind = behind
        self.instead = self.after = lambda request: None
        self.gate = None
        """An event, for which requests wait."""

    async def handle_async_request(self, request):
        if self.gate:
            await self.gate.wait()
        if response := self.instead(request):
            return response
        response = await self._behind.handle_async_request(request)
        self.after(request)
        return response


@pytest.fixture
async def deployment(caplog):
    """Makes a harness whose `apps`, two replicas if the store is shared, reach AM through `ingress`."""
    caplog.set_level(logging.INFO)
    apps = []

    def deploy(*arguments, **changes):
        world = Harness(*arguments, **changes)
        world.ingress = world.transport = Ingress(world.transport)
        world.app = world.replica()
        world.apps = [world.app, world.replica() if "store" in changes else world.app]
        apps.extend(world.apps)
        return world

    yield deploy
    for app in dict.fromkeys(apps):
        await app.state.components.aclose()
