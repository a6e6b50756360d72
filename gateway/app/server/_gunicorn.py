"""Several workers under gunicorn, which starts them, replaces dead and hung ones, and stops them.

They are forked, so they share the sockets, the metrics and the imported code, and a replacement has the last
good settings whatever the file says by then.
"""

import asyncio
import gc
import logging
import os
import signal
import time
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any, NoReturn

from gunicorn.app.base import BaseApplication
from gunicorn.arbiter import Arbiter
from gunicorn.glogging import Logger
from gunicorn.workers.base import Worker

from gateway.app.server._worker import Shared, run_worker
from gateway.backends.telemetry import configure_logging
from gateway.web.server import StartError

_log = logging.getLogger(__name__)

_BEAT_SECONDS = 0.5
_RESTART_SECONDS = 1  # A worker that cannot start is tried no more often than this.
_CLOSE_SECONDS = 10  # Beyond the requests in flight, for closing connections and sending spans.


def run_workers(shared: Shared, on_ready: Callable[[], object]) -> None:
    """Serve until SIGTERM or SIGINT."""
    gc.freeze()  # Or each worker's collector would copy the pages that it shares with the others.
    try:
        _Arbiter(_Application(shared, on_ready)).run()
    except SystemExit as ending:
        if ending.code:
            raise StartError("Cannot run the workers. The lines above say why.") from None


class _Application(BaseApplication):  # type: ignore[misc]
    def __init__(self, shared: Shared, on_ready: Callable[[], object]) -> None:
        self.shared, self.on_ready, self.has_started = shared, on_ready, False
        super().__init__()

    def load_config(self) -> None:
        limits = self.shared.config.at_start.server
        for name, value in {
            "bind": [],  # The sockets are open already.
            "workers": 1,  # The others follow once it serves, so that a reason for failing is given once.
            "worker_class": _Worker,
            "logger_class": _Logger,
            "timeout": limits.worker_timeout_seconds,
            "graceful_timeout": limits.drain_seconds + limits.finish_seconds + _CLOSE_SECONDS,
            "control_socket_disable": True,
            # For the heartbeat's file. In a container little else may be writable.
            "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,  # noqa: S108
            "when_ready": lambda _: signal.pthread_sigmask(signal.SIG_UNBLOCK, _Arbiter.SIGNALS),
            "pre_fork": _give_number,
            # Held until the worker can handle them.
            "post_fork": lambda _, __: signal.pthread_sigmask(signal.SIG_BLOCK, _HELD),
        }.items():
            self.cfg.set(name, value)

    def load(self) -> None:
        """Each worker builds its own application."""


_HELD = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)


def _give_number(arbiter: Any, worker: Any) -> None:
    """A replacement gets the number, and so the metrics, of the worker that it replaces."""
    taken = {each.number for each in arbiter.WORKERS.values()}
    worker.number = min(set(range(arbiter.num_workers)) - taken)


class _Logger(Logger):  # type: ignore[misc]
    def setup(self, cfg: object) -> None:
        self.error_log.propagate = True  # Into our log, in its format.


class _Arbiter(Arbiter):  # type: ignore[misc]
    SIGNALS = [*_HELD, signal.SIGQUIT, signal.SIGTTIN]

    def handle_ttin(self) -> None:
        """The first worker serves."""
        if not self.app.has_started:
            self.app.has_started, self.num_workers = True, len(self.app.shared.tables)
            self.app.on_ready()

    def handle_hup(self) -> None:
        """Reload in place. gunicorn would replace the workers, and so close their connections."""
        config = self.app.shared.config
        if config.reread():
            configure_logging(config.latest.logging)
            config.log_warnings()
            self.kill_workers(signal.SIGHUP)

    def handle_term(self) -> None:
        for listener in filter(None, (*self.app.shared.listeners, self.app.shared.metrics_listener)):
            listener.close()
        super().handle_term()

    handle_int = handle_term  # gunicorn would not wait for the requests in flight.


class _Worker(Worker):  # type: ignore[misc]
    def run(self) -> NoReturn:
        status = 1 if self.app.has_started else Arbiter.WORKER_BOOT_ERROR
        try:
            run_worker(self.app.shared, self.number, self._announce, self._beat)
            status = 0
        except StartError as error:
            _log.error("%s", str(error))
            time.sleep(_RESTART_SECONDS if self.app.has_started else 0)
        except Exception:
            _log.exception("A worker failed")
        finally:
            os._exit(status)  # Never back into the code that the parent was running.

    def handle_abort(self, sig: int, frame: FrameType | None) -> NoReturn:
        places = [f"{at.f_globals.get('__name__')}:{line}" for at, line in traceback.walk_stack(frame)]
        _log.error("A worker hangs and will be replaced", extra={"pid": self.pid, "traceback": places[:12]})
        os._exit(1)

    def _announce(self) -> None:
        _log.info("Worker started", extra={"worker": self.number, "pid": self.pid})
        if not self.app.has_started:
            os.kill(self.ppid, signal.SIGTTIN)

    async def _beat(self) -> None:
        """From the event loop, so that a worker whose loop is stuck falls silent."""
        while os.getppid() == self.ppid:
            self.notify()
            await asyncio.sleep(_BEAT_SECONDS)
        _log.error("The supervisor has gone")
        signal.raise_signal(signal.SIGTERM)
