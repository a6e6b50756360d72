"""Reading, checking and explaining the configuration."""

from gateway.app.settings._load import SettingsError, load_settings, load_with_document
from gateway.app.settings._model import Settings
from gateway.app.settings._unusable import PLACEHOLDER, unfilled
from gateway.app.settings._warnings import warnings

__all__ = [
    "PLACEHOLDER",
    "Settings",
    "SettingsError",
    "load_settings",
    "load_with_document",
    "unfilled",
    "warnings",
]
