"""What `stagedoor serve` does, from the file to the workers."""

import logging
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from gateway.app.server._config_file import ConfigFile
from gateway.app.server._standby import Standby
from gateway.app.server._worker import Shared, run_worker
from gateway.app.settings import Settings
from gateway.backends.stores import is_shared
from gateway.backends.telemetry import Tallies, configure_logging
from gateway.web.server import StartError, listen, listen_for_workers, raise_open_file_limit, url_of

_log = logging.getLogger(__name__)


def serve(path: Path, *, host: str, port: int, workers: int) -> None:
    """Serve until SIGTERM or SIGINT. Raises `SettingsError` or `StartError` if that cannot begin."""
    config = ConfigFile(path)
    settings = config.at_start
    _check(settings, 0 if host.startswith("unix:") else port, workers)
    configure_logging(settings.logging)
    config.log_warnings()
    raise_open_file_limit(settings.server)
    with ExitStack() as stack:
        listeners = list(map(stack.enter_context, listen_for_workers(host, port, settings.server, workers)))
        fields = {"url": url_of(listeners[0]), "workers": workers, "pid": os.getpid()}
        metrics_listener = None
        if settings.metrics.port:
            metrics_listener = listen(settings.metrics.host, settings.metrics.port, settings.server)
            fields["metrics"] = url_of(stack.enter_context(metrics_listener)) + "/metrics"
        tables = [Tallies() for _ in range(workers)]
        shared = Shared(config, listeners, metrics_listener, tables, Standby(listeners))

        def announce() -> None:
            _log.info("Listening", extra=fields)

        if workers == 1:
            run_worker(shared, 0, announce)
        else:
            from gateway.app.server._gunicorn import run_workers

            run_workers(shared, announce)
    _log.info("Stopped")


def _check(settings: Settings, port: int, workers: int) -> None:
    if workers > 1 and not is_shared(settings.store.get_secret_value()):
        raise StartError(
            f"Cannot run {workers} workers on the memory store: each would know only its own sign-ins and "
            "keep its own count of wrong answers. Set `store` to a redis:// URL, or run one worker."
        )
    if workers > 1 and sys.platform == "win32":
        raise StartError("Cannot run several workers on Windows. Run several gateways of one worker each.")
    if settings.metrics.port == port:
        raise StartError(f"metrics.port is {port}, the public port. Metrics need a port of their own.")
