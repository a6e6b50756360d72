"""Singapore NDI's 2018 ASP interface: Deep Integration, the ASP as authenticator, and token exchange."""

from gateway.authenticators._context import Vendor, VendorContext
from gateway.authenticators.ndi._settings import NdiSettings as Settings

__all__ = ["Settings", "build"]


def build(settings: Settings, context: VendorContext) -> Vendor:
    from gateway.authenticators.ndi._vendor import assemble

    return assemble(settings, context)
