"""nevisFIDO, and phones that use the gateway's public routes as the Nevis SDK does."""

from gateway.sandbox.nevis._vendor import Nevis as Vendor

__all__ = ["Vendor"]
