"""Nevis Mobile Authentication. The gateway is the relying party; nevisFIDO does the FIDO UAF cryptography."""

from typing import TYPE_CHECKING

from gateway.authenticators.nevis._settings import NevisSettings as Settings

if TYPE_CHECKING:
    from gateway.authenticators import Vendor, VendorContext

__all__ = ["Settings", "build"]


def build(settings: Settings, context: "VendorContext") -> "Vendor":
    from gateway.authenticators.nevis._vendor import assemble

    return assemble(settings, context)
