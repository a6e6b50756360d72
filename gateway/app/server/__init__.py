"""What `stagedoor serve` runs: the application of a configuration file, in one process or several."""

from gateway.app.server._serve import serve

__all__ = ["serve"]
