import httpx
import pytest

from gateway.sandbox import Sandbox
from tests.support.ports import free_port
from tests.support.redis_server import RedisServer
from tests.support.sandbox_server import serve


@pytest.fixture(scope="package")
def sandbox():
    return Sandbox()


@pytest.fixture(scope="package")
def sandbox_url(sandbox):
    with serve(sandbox.app) as url:
        yield url


@pytest.fixture(scope="package")
def redis():
    with RedisServer(password="marker-redis-password") as server:
        yield server


@pytest.fixture
def settings(sandbox, sandbox_url):
    return sandbox.gateway_settings(sandbox_url, vendors=[]) | {"metrics": {"port": free_port()}}


@pytest.fixture
def client():
    with httpx.Client(verify=False, trust_env=False, timeout=60) as client:
        yield client
