"""Puts together whichever of the three ways are configured."""

from collections.abc import Awaitable, Callable

from starlette.routing import Route

from gateway.authenticators._context import Vendor, VendorContext
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._exchange import TokenExchange
from gateway.authenticators.ndi._id_tokens import IdTokens
from gateway.authenticators.ndi._login import Login
from gateway.authenticators.ndi._settings import NdiSettings

_SECTION = "authenticators.ndi"


def assemble(settings: NdiSettings, context: VendorContext) -> Vendor:
    client = NdiClient(settings, context)
    routes: list[Route] = []
    probes: dict[str, Callable[[], Awaitable[None]]] = {}
    if settings.asp and (settings.login or settings.token_exchange):
        id_tokens = IdTokens(settings.asp, settings.uuid_attribute, client, context)
        probes[f"{_SECTION}.asp"] = id_tokens.probe
        if settings.login:
            routes += Login(settings.login, settings.asp, id_tokens, client, context).routes()
        if exchange := settings.token_exchange:
            routes += TokenExchange(exchange, settings.client_certificate_header, id_tokens, context).routes()
    if settings.deep_integration is None:
        return Vendor(authenticator=None, routes=routes, probes=probes)

    from gateway.authenticators.ndi._approval import DeepIntegration

    deep = DeepIntegration(settings, settings.deep_integration, client, context)
    probes[f"{_SECTION}.deepIntegration.directoryURL"] = deep.directory.probe
    for key, probe in deep.status.probes().items():
        probes[f"{_SECTION}.deepIntegration.certificates.{key}"] = probe
    return Vendor(
        authenticator=deep,
        routes=[*routes, *deep.routes()],
        account_attributes=[settings.deep_integration.id_attribute, settings.uuid_attribute],
        running=deep.status.refreshing,
        probes=probes,
    )
