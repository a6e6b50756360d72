"""The Identity Service for the Salt Edge Authenticator app, API v1."""

from gateway.authenticators._context import Vendor, VendorContext
from gateway.authenticators.saltedge._settings import SaltEdgeSettings as Settings

__all__ = ["Settings", "build"]


def build(settings: Settings, context: VendorContext) -> Vendor:
    # The routes import the web package, which imports the settings that import this module.
    from gateway.authenticators.saltedge._vendor import assemble

    return assemble(settings, context)
