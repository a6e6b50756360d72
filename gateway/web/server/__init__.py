"""The process: listening, workers, signals and a graceful stop."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gateway.web.server._listening import StartError
from gateway.web.server._settings import HAS_WHOLE_BODY, ServerSettings

if TYPE_CHECKING:
    from gateway.web.server._http import serve_apps
    from gateway.web.server._serve import serve

__all__ = ["HAS_WHOLE_BODY", "ServerSettings", "StartError", "serve", "serve_apps"]

_MODULES = {"serve": "_serve", "serve_apps": "_http"}


def __getattr__(name: str) -> Any:
    # Imported on first use: they need the whole configuration, which needs ServerSettings.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
