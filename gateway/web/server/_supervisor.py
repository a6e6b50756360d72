"""The parent of several workers: it starts, replaces, reloads and stops them, and serves nothing.

Workers are forked, so they share the sockets, the metrics and the imported code, and a replacement has the
last good settings whatever the file says by then. That is safe because this process never starts a thread.
"""

import gc
import logging
import os
import signal
import time
from typing import NoReturn

from gateway.backends.telemetry import configure_logging
from gateway.web.server._listening import StartError
from gateway.web.server._worker import Shared, run_worker

_log = logging.getLogger(__name__)

_SIGNALS = {signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGCHLD, signal.SIGALRM}
_READY = b"ready"
# A worker that keeps dying is started no more often than this.
_RESTART_SECONDS = 1.0
# Beyond the requests in flight, for closing connections and sending spans.
_CLOSE_SECONDS = 10


class Supervisor:
    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._numbers: dict[int, int] = {}
        """Each running worker's number, by its process id."""
        self._next_start = dict.fromkeys(range(len(shared.tables)), 0.0)
        # Only we hold the writing end, so the workers see it close however we end.
        self._lifeline, self._lifeline_end = os.pipe()

    def start(self) -> None:
        """Start the first worker alone, so that a reason for failing is given once."""
        # Held back and taken one at a time. Some systems drop a SIGCHLD that has no handler.
        signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        gc.freeze()
        reading, writing = os.pipe()
        pid = self._fork(0, report_to=writing)
        os.close(writing)
        with open(reading, "rb") as pipe:
            report = pipe.read()
        if report != _READY:
            os.waitpid(pid, 0)
            raise StartError(report.decode() or "Cannot start: the first worker ended without a word.")

    def watch(self) -> None:
        while True:
            self._start_missing()
            received = signal.sigwait(_SIGNALS)
            if received in (signal.SIGTERM, signal.SIGINT):
                return self._stop()
            if received == signal.SIGHUP:
                self._reload()
            for pid, status in self._reap():
                _log.error("A worker ended and will be replaced", extra={"pid": pid, "status": status})

    def _start_missing(self) -> None:
        for number in self._next_start.keys() - self._numbers.values():
            if time.monotonic() >= self._next_start[number]:
                try:
                    self._fork(number)
                    continue
                except OSError:
                    _log.exception("Could not start a worker")
            signal.setitimer(signal.ITIMER_REAL, _RESTART_SECONDS / 4)

    def _reload(self) -> None:
        config = self._shared.config
        if config.reread():
            configure_logging(config.latest.logging)
            config.log_warnings()
            self._signal_all(signal.SIGHUP)

    def _stop(self) -> None:
        self._shared.listener.close()
        if self._shared.metrics_listener:
            self._shared.metrics_listener.close()
        self._signal_all(signal.SIGTERM)
        limits = self._shared.config.at_start.server
        deadline = time.monotonic() + limits.drain_seconds + limits.finish_seconds + _CLOSE_SECONDS
        signal.setitimer(signal.ITIMER_REAL, 1, 1)
        while self._numbers:
            if signal.sigwait(_SIGNALS) == signal.SIGINT or time.monotonic() > deadline:
                _log.error("Killing the workers that have not stopped", extra={"pids": list(self._numbers)})
                self._signal_all(signal.SIGKILL)
            self._reap()
        signal.setitimer(signal.ITIMER_REAL, 0)

    def _signal_all(self, number: int) -> None:
        for pid in self._numbers:
            os.kill(pid, number)

    def _reap(self) -> list[tuple[int, int]]:
        ended = []
        for pid in list(self._numbers):
            found, status = os.waitpid(pid, os.WNOHANG)
            if found:
                del self._numbers[pid]
                ended.append((pid, os.waitstatus_to_exitcode(status)))
        return ended

    def _fork(self, number: int, report_to: int | None = None) -> int:
        self._next_start[number] = time.monotonic() + _RESTART_SECONDS
        pid = os.fork()
        if pid == 0:
            self._become_worker(number, report_to)
        self._numbers[pid] = number
        return pid

    def _become_worker(self, number: int, report_to: int | None) -> NoReturn:
        def ready() -> None:
            _log.info("Worker started", extra={"worker": number, "pid": os.getpid()})
            if report_to is not None:
                os.write(report_to, _READY)
                os.close(report_to)

        status = 1
        try:
            os.close(self._lifeline_end)
            run_worker(self._shared, number, ready, self._lifeline)
            status = 0
        except StartError as error:
            if report_to is None:
                _log.error("%s", str(error))
            else:
                os.write(report_to, str(error).encode())
        except BaseException:
            _log.exception("A worker failed")
        finally:
            # Never back into the supervisor's code.
            os._exit(status)
