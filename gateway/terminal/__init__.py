"""Signing in from a terminal, and printing what a server said without trusting it."""

from gateway.terminal._console import Console
from gateway.terminal._dialogue import Dialogue
from gateway.terminal._line import Ending, Line, StopError, is_loopback
from gateway.terminal._text import HIDDEN, is_secret, masked, printable

__all__ = [
    "HIDDEN",
    "Console",
    "Dialogue",
    "Ending",
    "Line",
    "StopError",
    "is_loopback",
    "is_secret",
    "masked",
    "printable",
]
