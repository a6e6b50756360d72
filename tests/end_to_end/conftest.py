import httpx
import pytest

from tests.support.harness import Browser


@pytest.fixture
async def connect():
    """Makes browsers that talk over real sockets."""
    clients = []

    def connect(url):
        clients.append(httpx.AsyncClient(base_url=url, verify=False, trust_env=False, timeout=60))
        return Browser(clients[-1])

    yield connect
    for client in clients:
        await client.aclose()
