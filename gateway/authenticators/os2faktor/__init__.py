"""OS2faktor, for which the gateway is a Connector."""

from gateway.authenticators._context import Vendor, VendorContext
from gateway.authenticators.os2faktor._authenticator import OS2faktor
from gateway.authenticators.os2faktor._backend import Backend
from gateway.authenticators.os2faktor._settings import OS2faktorSettings

__all__ = ["Settings", "build"]

Settings = OS2faktorSettings


def build(settings: OS2faktorSettings, context: VendorContext) -> Vendor:
    transport = context.outbound.service("os2faktor", timeout=settings.timeout_seconds, tls=settings.tls)
    backend = Backend(settings, transport)
    return Vendor(
        authenticator=OS2faktor(settings, backend),
        account_attributes=[name for name in (settings.device_id_attribute, settings.cpr_attribute) if name],
        probes={
            "authenticators.os2faktor.baseURL": backend.probe_address,
            "authenticators.os2faktor.apiKey": backend.probe_key,
        },
    )
