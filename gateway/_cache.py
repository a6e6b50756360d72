"""The AM client's cache, which the other clients share without its becoming a supported name."""

from forgerock._cache import Cached

__all__ = ["Cached"]
