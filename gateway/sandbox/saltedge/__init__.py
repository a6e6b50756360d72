"""The Salt Edge Authenticator apps, and the push service."""

from gateway.sandbox.saltedge._simulator import SaltEdge as Vendor

__all__ = ["Vendor"]
