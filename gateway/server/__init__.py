"""The process: listening, workers, signals and a graceful stop."""

from gateway.server._settings import ServerSettings

__all__ = ["ServerSettings"]
