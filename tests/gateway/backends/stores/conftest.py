from contextlib import AsyncExitStack

import pytest
import uvloop

from gateway.backends.stores import open_store
from tests.support.redis_server import RedisServer, redis_cluster


def pytest_asyncio_loop_factories():
    return {"uvloop": uvloop.new_event_loop}  # As in the server.


class Clock:
    now = 1_800_000_000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
async def opened(clock):
    """`open_store`, on the test's clock and closed afterwards."""
    async with AsyncExitStack() as stack:

        def opened(url):
            store = open_store(url, clock)
            stack.push_async_callback(store.aclose)
            return store

        yield opened


@pytest.fixture(scope="module")
def redis():
    with RedisServer() as server:
        yield server


@pytest.fixture(scope="session")
def cluster():
    with redis_cluster() as nodes:
        yield nodes
