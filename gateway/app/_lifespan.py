"""The vendors' background work, where nobody runs the application's lifespan."""

import asyncio
import contextvars
import logging
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager

from starlette.types import ASGIApp, Receive, Scope, Send

_log = logging.getLogger(__name__)
_ADVICE = "Enter `app.router.lifespan_context(app)` in the lifespan of the application that serves it"


class LifespanFallback:
    """Starlette and FastAPI pass no lifespan to a mounted application, so its first request stands in."""

    def __init__(
        self,
        app: ASGIApp,
        is_running: Callable[[], bool],
        background_work: Callable[[], AbstractAsyncContextManager[object]] | None,
    ) -> None:
        self._app = app
        self._is_running = is_running
        self._background_work = background_work
        self._has_looked = False

    def __call__(self, scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        if not self._has_looked and scope["type"] == "http":
            self._has_looked = True
            if not self._is_running():
                self._start(is_mounted="app_root_path" in scope)
        return self._app(scope, receive, send)

    def _start(self, *, is_mounted: bool) -> None:
        if is_mounted:
            _log.warning(
                "The gateway is mounted without its lifespan. It starts its background work now, but at "
                "shutdown cannot close its connections or end the admin's login. %s",
                _ADVICE,
            )
            self._task = asyncio.create_task(self._run(), context=contextvars.Context())
        elif self._background_work:
            # As under a test client, whose event loop may not outlast the request.
            _log.warning("No lifespan was run, so the authenticators' background work is off. %s", _ADVICE)

    async def _run(self) -> None:
        try:
            if self._background_work:
                async with self._background_work():
                    await asyncio.Event().wait()
        except Exception:
            _log.exception("The authenticators' background work has stopped")
