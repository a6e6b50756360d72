"""Signing in from a terminal, and printing what a server said without trusting it."""

from gateway.terminal._text import HIDDEN, is_secret, masked, printable

__all__ = ["HIDDEN", "is_secret", "masked", "printable"]
