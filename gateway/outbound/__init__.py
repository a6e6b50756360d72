"""The one way out: a fast transport, and the guard that every call passes."""

from gateway.outbound._settings import OutboundSettings

__all__ = ["OutboundSettings"]
