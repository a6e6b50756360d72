"""One process that serves the gateway: the only one, or one of several."""

import asyncio
import gc
import logging
import os
import signal
import socket
import sys
from collections.abc import Awaitable, Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

from starlette.applications import Starlette

from gateway.app import build_app
from gateway.app.server._config_file import ConfigFile
from gateway.app.server._standby import Standby
from gateway.backends.telemetry import Tallies, Telemetry, configure_logging, summarize
from gateway.web.server import StartError, lifespan, on_signals, run_loop, run_until_stopped, serving

_log = logging.getLogger(__name__)
_OBJECTS_PER_COLLECTION = 200_000


@dataclass(frozen=True)
class Shared:
    """What is made once, and is the same for every worker."""

    config: ConfigFile
    listeners: Sequence[socket.socket]
    metrics_listener: socket.socket | None
    tables: Sequence[Tallies]
    standby: Standby


Heartbeat = Callable[[], Awaitable[None]]


def run_worker(
    shared: Shared, number: int, on_ready: Callable[[], object], heartbeat: Heartbeat | None = None
) -> None:
    """Serve until told to stop. One of several workers has a `heartbeat`, which runs all the while."""
    is_ready = False

    def ready() -> None:
        nonlocal is_ready
        # What exists now lives as long as the process, so the collector need not walk it again and again.
        gc.freeze()
        # By default it would walk all requests in flight many times a second, and they make few cycles.
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        on_ready()
        is_ready = True

    try:
        run_loop(_serve(shared, number, ready, heartbeat))
    except Exception as error:
        if is_ready:
            raise
        _log.debug("Could not start", exc_info=True)
        reason = str(error) if isinstance(error, ImportError) else summarize(error)
        raise StartError(f"Cannot start: {reason}") from None


async def _serve(
    shared: Shared, number: int, on_ready: Callable[[], object], heartbeat: Heartbeat | None
) -> None:
    config, beating = shared.config, heartbeat and asyncio.ensure_future(heartbeat())
    # A replacement goes the way that the others went, so that all agree on the keys that need a restart.
    settings = config.at_start
    with closing(Telemetry(settings.tracing, tables=shared.tables, worker=number)) as telemetry:
        app = build_app(settings, telemetry=telemetry)
        if config.latest is not settings:
            _apply(config, app)

        parts = [
            lifespan(app),
            shared.standby.running(number, app, settings.server),
            serving(app, shared.listeners[number % len(shared.listeners)], settings.server),
        ]
        if shared.metrics_listener:
            from prometheus_client import make_asgi_app

            metrics = make_asgi_app(telemetry.registry(config.reloads))
            limits = settings.server.model_copy(update={"drain_seconds": 0})
            parts.insert(0, serving(metrics, shared.metrics_listener, limits))

        def reload() -> None:
            if config.reread():
                _apply(config, app)
                if not beating:  # The parent of several has logged them.
                    config.log_warnings()

        def drain() -> None:
            app.state.is_draining = True
            shared.standby.stop()

        with on_signals({} if sys.platform == "win32" else {signal.SIGHUP: reload}):
            await run_until_stopped(parts, on_ready, drain)


def _apply(config: ConfigFile, app: Starlette) -> None:
    try:
        unapplied = [key for key in app.state.reload(config.latest) if key != "logging"]
    except Exception:
        _log.exception("Not reloaded: the old settings stay")
        config.reloads.note(is_refused=True)
        return
    configure_logging(config.latest.logging)
    _log.info("Reloaded the settings", extra={"pid": os.getpid()})
    if unapplied:
        _log.warning("Changes to %s need a restart", ", ".join(unapplied), extra={"pid": os.getpid()})
