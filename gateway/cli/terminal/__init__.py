"""Signing in from a terminal, and printing what a server said without trusting it."""

from gateway.cli.terminal._client import Ending, GatewayClient, StopError, is_loopback
from gateway.cli.terminal._console import Console
from gateway.cli.terminal._dialogue import Dialogue

__all__ = [
    "Console",
    "Dialogue",
    "Ending",
    "GatewayClient",
    "StopError",
    "is_loopback",
]
