import httpx
import pytest
import pytest_asyncio

from tests.end_to_end.sites import EVERY_PROXY, Site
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


@pytest_asyncio.fixture(scope="module", loop_scope="session", params=EVERY_PROXY)
async def shared_site(request, tmp_path_factory):
    async with Site.behind(request.param, tmp_path_factory.mktemp(request.param)) as site:
        yield site


@pytest.fixture
def site(shared_site):
    shared_site.configure()
    return shared_site


@pytest_asyncio.fixture(loop_scope="session")
async def client(site):
    async with httpx.AsyncClient(base_url=site.url, verify=False, trust_env=False, timeout=60) as client:
        yield client
