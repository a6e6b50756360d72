"""Reading, checking and explaining the configuration."""

from gateway.settings._model import Settings

__all__ = ["Settings"]
