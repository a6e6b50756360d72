"""Running ASGI applications for synchronous code, with no socket."""

import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

import httpx
from anyio.from_thread import BlockingPortal, start_blocking_portal
from starlette.applications import Starlette
from starlette.types import ASGIApp

GATEWAY_URL = "https://gateway.test"


class Clock:
    """Runs with the time it is given, plus however far it has been moved."""

    def __init__(self, now: Callable[[], float] = time.time) -> None:
        self._now = now
        self._ahead = 0.0

    def __call__(self) -> float:
        return self._now() + self._ahead

    def advance(self, seconds: float) -> None:
        self._ahead += seconds


class Bridge(httpx.BaseTransport):
    """A synchronous way into an application."""

    def __init__(self, portal: BlockingPortal, app: ASGIApp) -> None:
        self._portal = portal
        self._transport = httpx.ASGITransport(app)

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        request.read()
        return self._portal.call(self._exchange, request)

    async def _exchange(self, request: httpx.Request) -> httpx.Response:
        response = await self._transport.handle_async_request(request)
        body = b"".join([chunk async for chunk in response.aiter_raw()])
        return httpx.Response(response.status_code, headers=response.headers, stream=httpx.ByteStream(body))


@contextmanager
def hosted(app: Starlette, *afterwards: Callable[[], Awaitable[None]]) -> Iterator[BlockingPortal]:
    """Run the application's lifespan on a loop in another thread, so that the caller may have one or not."""
    with start_blocking_portal() as portal:
        lifespan = portal.wrap_async_context_manager(app.router.lifespan_context(app))
        lifespan.__enter__()
        try:
            yield portal
        finally:
            # The caller's own exception is none of the application's business.
            lifespan.__exit__(None, None, None)
            for close in afterwards:
                portal.call(close)
