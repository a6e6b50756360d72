from contextlib import AsyncExitStack

import httpx
import pytest
import uvloop

from gateway.backends.outbound import Outbound, OutboundSettings
from tests.support.raw_http import RawServer


def pytest_asyncio_loop_factories():
    return {"uvloop": uvloop.new_event_loop}  # As in the server.


@pytest.fixture(params=["aiohttp", "httpx"])
def fast(request):
    return request.param == "aiohttp"


@pytest.fixture
def short_timeout(fast):
    """httpx's transport must give up well before the deadline, for which a busy machine needs room."""
    return 0.3 if fast else 1.5


@pytest.fixture
async def stack():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def serve(stack):
    return lambda *answers, kind=RawServer, **options: stack.enter_async_context(kind(*answers, **options))


@pytest.fixture
def outcomes():
    return []


@pytest.fixture
def caller(stack, fast, outcomes):
    """Makes a function that sends one request to the service `am`."""

    def make(settings=None, *, timeout=20, **options):
        settings = OutboundSettings.model_validate({"retryWaitSeconds": 0, **(settings or {})})
        outbound = Outbound(settings, fast=fast, on_call=lambda _, outcome, __: outcomes.append(outcome))
        stack.push_async_callback(outbound.aclose)

        def call(url, method="POST", *, service="am", timeout=timeout, **request):
            transport = outbound.service(service, timeout=timeout, **options)
            return transport.handle_async_request(httpx.Request(method, url, **request))

        return call

    return make
