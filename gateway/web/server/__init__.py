"""The HTTP server: listening, limits on clients, signals and a graceful stop."""

from gateway.web.server._http import lifespan, on_signals, run_loop, run_until_stopped, serve_apps, serving
from gateway.web.server._listening import (
    StartError,
    listen,
    listen_for_workers,
    raise_open_file_limit,
    url_of,
)
from gateway.web.server._settings import ServerSettings

__all__ = [
    "ServerSettings",
    "StartError",
    "lifespan",
    "listen",
    "listen_for_workers",
    "on_signals",
    "raise_open_file_limit",
    "run_loop",
    "run_until_stopped",
    "serve_apps",
    "serving",
    "url_of",
]
