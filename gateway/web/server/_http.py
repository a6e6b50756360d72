"""Serving ASGI applications in this process until it is told to stop."""

import asyncio
import functools
import logging
import signal
import socket
import sys
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Mapping, Sequence
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    ExitStack,
    asynccontextmanager,
    contextmanager,
)
from typing import Any, cast

import uvicorn
from starlette.types import ASGIApp, Message

from gateway.web.server._listening import BACKLOG, listen, raise_open_file_limit
from gateway.web.server._protocol import LimitedProtocol
from gateway.web.server._settings import ServerSettings

_log = logging.getLogger(__name__)
_ACCEPTS_PER_TURN = 8


@asynccontextmanager
async def lifespan(app: ASGIApp) -> AsyncIterator[None]:
    """Start an application, and raise its error. uvicorn would log that error's text, secrets and all."""
    events: asyncio.Queue[Message] = asyncio.Queue()
    answer: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    async def send(message: Message) -> None:
        if not answer.done():
            answer.set_result(message["type"])

    events.put_nowait({"type": "lifespan.startup"})
    running = asyncio.ensure_future(app({"type": "lifespan", "asgi": {"version": "3.0"}}, events.get, send))
    either: list[asyncio.Future[Any]] = [running, answer]
    await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
    if not answer.done() or answer.result() != "lifespan.startup.complete":
        await running
        if answer.done():
            raise RuntimeError("the application reported that it could not start")
    try:
        yield
    finally:
        events.put_nowait({"type": "lifespan.shutdown"})
        try:
            await running
        except Exception:
            _log.exception("The application did not close cleanly")


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # One process may run several servers, which must stop in order.


@asynccontextmanager
async def serving(app: ASGIApp, listener: socket.socket, limits: ServerSettings) -> AsyncIterator[None]:
    """Answer requests on the socket. Leaving drains, and waits for the requests in flight."""
    config = uvicorn.Config(
        app,
        interface="asgi3",
        http=cast(type[asyncio.Protocol], functools.partial(LimitedProtocol, limits)),
        ws="none",
        lifespan="off",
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
    server = _Server(config)
    # uvloop accepts one connection from each socket in a turn of the loop, and under overload a turn is long.
    copies = [listener.dup() for _ in range(_ACCEPTS_PER_TURN - 1) if sys.platform != "win32"]
    running = asyncio.create_task(server.serve([listener, *copies]))
    try:
        while not (server.started or running.done()):
            await asyncio.wait([running], timeout=0.001)
        if running.done():
            running.result()
        yield
    finally:
        server.should_exit = True
        await running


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


async def run_until_stopped(
    parts: Sequence[AbstractAsyncContextManager[None]],
    on_ready: Callable[[], object],
    on_stop: Callable[[], object] = lambda: None,
) -> None:
    """Enter the parts, wait for SIGTERM or SIGINT, and leave them in the reverse order."""
    stop = asyncio.Event()

    def interrupt() -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # A second Ctrl-C does not wait.

    with on_signals({signal.SIGTERM: stop.set, signal.SIGINT: interrupt}):
        async with AsyncExitStack() as stack:
            for part in parts:
                await stack.enter_async_context(part)
            on_ready()
            await stop.wait()
            on_stop()
            _log.info("Stopping once the requests in flight are answered")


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
        parts: list[AbstractAsyncContextManager[None]] = []
        for port, app in apps.items():
            parts += (
                lifespan(app),
                serving(app, stack.enter_context(listen("127.0.0.1", port, limits)), limits),
            )
        run_loop(run_until_stopped(parts, on_ready))
