"""Serving ASGI applications in this process until it is told to stop."""

import asyncio
import functools
import logging
import signal
import socket
import sys
from collections.abc import Callable, Coroutine, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, cast

import uvicorn
from starlette.types import ASGIApp
from uvicorn.config import LifespanType
from uvicorn.lifespan.on import LifespanOn, LifespanSendMessage

from gateway.web.server._accepting import Acceptor
from gateway.web.server._listening import BACKLOG, listen, raise_open_file_limit
from gateway.web.server._protocol import LimitedProtocol
from gateway.web.server._settings import ServerSettings

_log = logging.getLogger(__name__)


class _Lifespan(LifespanOn):
    """Keeps the exception itself. uvicorn would log Starlette's text of it, message and all."""

    error: BaseException | None = None

    async def send(self, message: LifespanSendMessage) -> None:
        if message["type"] in ("lifespan.startup.failed", "lifespan.shutdown.failed"):
            self.error = sys.exception() or RuntimeError("The application reported a failure")
            message = cast(LifespanSendMessage, {"type": message["type"]})
        await super().send(message)

    async def startup(self) -> None:
        self._task = asyncio.create_task(self.main())
        await self.receive_queue.put({"type": "lifespan.startup"})
        await self.startup_event.wait()
        if self.error:
            raise self.error
        if self.error_occurred and self.config.lifespan == "on":
            raise RuntimeError("the application failed before its lifespan began; the log has the cause")

    async def shutdown(self) -> None:
        await super().shutdown()
        if self.error:
            _log.error("The application did not close cleanly", exc_info=self.error)


class Site:
    """One application on one socket."""

    def __init__(
        self, app: ASGIApp, listener: socket.socket, limits: ServerSettings, *, lifespan: LifespanType
    ) -> None:
        config = uvicorn.Config(
            app,
            interface="asgi3",
            http=cast(type[asyncio.Protocol], functools.partial(LimitedProtocol, limits)),
            ws="none",
            lifespan=lifespan,
            log_config=None,
            access_log=False,
            # The web layer reads X-Forwarded-* itself, and only from trustedProxies.
            proxy_headers=False,
            server_header=False,
            workers=1,
            backlog=BACKLOG,
            timeout_keep_alive=limits.keep_alive_seconds,
            timeout_lame_duck=limits.drain_seconds,
            timeout_graceful_shutdown=limits.finish_seconds,
        )
        config.load()
        self._server = uvicorn.Server(config)
        self._server.lifespan = config.lifespan_class(config) if lifespan == "off" else _Lifespan(config)
        self._listener = listener

    async def start(self) -> None:
        server = self._server
        if sys.platform == "win32":  # Its loop cannot watch a socket.
            await server.startup([self._listener])
        else:
            await server.startup([])
            shared = {
                "config": server.config,
                "server_state": server.server_state,
                "app_state": server.lifespan.state,
            }
            acceptor = Acceptor(
                self._listener, functools.partial(server.config.http_protocol_class, **shared)
            )
            server.servers.append(cast(asyncio.Server, acceptor))
        # It keeps the Date header current.
        self._ticking = asyncio.create_task(self._server.main_loop())

    async def stop(self) -> None:
        self._ticking.cancel()
        await self._server.shutdown([self._listener])


@contextmanager
def on_signals(handlers: Mapping[int, Callable[[], object]]) -> Iterator[None]:
    """Run handlers on the event loop, also for signals that were held back until now."""
    loop = asyncio.get_running_loop()
    previous = {
        number: signal.signal(number, lambda number, _: loop.call_soon_threadsafe(handlers[number]))
        for number in handlers
    }
    with ExitStack() as stack:
        for number, handler in previous.items():
            stack.callback(signal.signal, number, handler)
        if sys.platform != "win32":
            held = signal.pthread_sigmask(signal.SIG_UNBLOCK, handlers)
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, held)
        yield


async def run_sites(sites: Sequence[Site], stop: asyncio.Event, on_ready: Callable[[], object]) -> None:
    """Serve until SIGTERM, SIGINT or `stop`. Sites stop in the reverse of their order."""

    def interrupt() -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # A second Ctrl-C does not wait.

    started: list[Site] = []
    with on_signals({signal.SIGTERM: stop.set, signal.SIGINT: interrupt}):
        try:
            for site in sites:
                await site.start()
                started.append(site)
            on_ready()
            await stop.wait()
            _log.info("Stopping once the requests in flight are answered")
        finally:
            for site in reversed(started):
                await site.stop()


def run_loop(main: Coroutine[Any, Any, None]) -> None:
    if sys.platform == "win32":
        asyncio.run(main)
    else:
        import uvloop

        uvloop.run(main)


def serve_apps(
    apps: Mapping[int, ASGIApp],
    *,
    limits: ServerSettings | None = None,
    on_ready: Callable[[], object] = lambda: None,
) -> None:
    """Serve each application on its loopback port until SIGTERM or SIGINT. A busy port is a `StartError`.

    They start in the order given and stop in reverse, so list an application after those that it calls.
    """
    limits = limits or ServerSettings()
    raise_open_file_limit(limits)
    with ExitStack() as stack:
        sites = [
            Site(app, stack.enter_context(listen("127.0.0.1", port, limits)), limits, lifespan="auto")
            for port, app in apps.items()
        ]
        run_loop(run_sites(sites, asyncio.Event(), on_ready))
