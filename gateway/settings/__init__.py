"""Reading, checking and explaining the configuration."""

from gateway.settings._load import SettingsError, load_settings
from gateway.settings._model import Settings

__all__ = ["Settings", "SettingsError", "load_settings"]
