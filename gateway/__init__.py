"""Stagedoor as a library: load the settings, then build the ASGI application.

The names below and `gateway.testing` are the supported interface. Every other sub-package is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gateway.app import create_app
    from gateway.app.settings import Settings, SettingsError, load_settings

__all__ = ["Settings", "SettingsError", "create_app", "load_settings"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `stagedoor --help` and the pytest plugin start at once.
    if name not in __all__:
        raise AttributeError(f"module 'gateway' has no attribute {name!r}")
    return getattr(import_module("gateway.app" if name == "create_app" else "gateway.app.settings"), name)
