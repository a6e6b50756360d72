"""The parts put together, and the allow-list: no other method or path reaches nevisFIDO."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from gateway.authenticators._context import Vendor, VendorContext
from gateway.authenticators.nevis._admission import Admission
from gateway.authenticators.nevis._attempts import Attempts
from gateway.authenticators.nevis._first_phone import FirstPhone
from gateway.authenticators.nevis._http import checked_target_id, passed_back
from gateway.authenticators.nevis._in_band import InBand
from gateway.authenticators.nevis._out_of_band import OutOfBand
from gateway.authenticators.nevis._phones import Phones
from gateway.authenticators.nevis._removals import Removals
from gateway.authenticators.nevis._server import FACETS, JSON, REDEEM, TARGETS, FidoServer, target_path
from gateway.authenticators.nevis._settings import NevisSettings

_Row = tuple[str, str, Callable[[Request], Awaitable[Response]]]

_JOSE = JSON | {"Content-Type": "application/jose;charset=UTF-8"}
_CHANGES = ("registration", "deregistration")


def assemble(settings: NevisSettings, context: VendorContext) -> Vendor:
    server, attempts = FidoServer(settings, context.outbound), Attempts(context)
    removals = Removals(settings.removal_hold_seconds, context)
    first_phone = FirstPhone(server, removals, context)
    phones = Phones(settings, server, Admission(settings, server, first_phone, removals, context), context)
    in_band = InBand(settings, server, attempts, context)
    return Vendor(
        authenticator=OutOfBand(settings, server, attempts, context) if settings.offer else None,
        routes=_routes(server, in_band, phones, first_phone),
        account_attributes=[settings.user_id_attribute] if settings.user_id_attribute else [],
        probes={"authenticators.nevis.baseURL": server.probe},
    )


def _routes(server: FidoServer, in_band: InBand, phones: Phones, first_phone: FirstPhone) -> list[Route]:
    def relayed(method: str, path: str, media: Mapping[str, str]) -> _Row:
        async def relay(request: Request) -> Response:
            body = await request.body() if method == "POST" else b""
            return passed_back(await server.relay(method, path, media, body))

        return method, path, relay

    async def update_target(request: Request) -> Response:
        path = target_path(checked_target_id(request.path_params["id"]))
        return passed_back(await server.relay("PATCH", path, _JOSE, await request.body()))

    open_to_all: list[_Row] = [
        relayed("GET", "/uaf/1.1/facets", FACETS),
        relayed("POST", "/token/redeem/authentication", REDEEM),
        relayed("POST", "/token/redeem/deregistration", REDEEM),
        ("POST", "/token/redeem/registration", first_phone.redeem),
        ("POST", "/uaf/1.1/registration", first_phone.respond),
        ("POST", "/uaf/1.1/authentication", in_band.respond),
        ("PATCH", TARGETS + "/{id}", update_target),  # nevisFIDO checks the phone's signature.
    ]
    signed_in: list[_Row] = [
        *(("POST", f"/uaf/1.1/request/{change}", partial(phones.ask, change)) for change in _CHANGES),
        *(("POST", f"/token/dispatch/{change}", partial(phones.dispatch, change)) for change in _CHANGES),
        ("POST", TARGETS, phones.add_target),
        ("DELETE", TARGETS + "/{id}", phones.delete_target),
    ]
    own: list[_Row] = [
        ("POST", "/auth/fidouaf", in_band.step),
        ("POST", "/auth/fidouaf/authenticationresponse", in_band.respond),
        ("POST", "/authenticators/nevis/enrolments", phones.enrol),
    ]
    # The SDK's default paths have no prefix and end in a slash; Nevis's own set-ups add `/nevisfido`.
    rows = own + open_to_all + signed_in
    rows += [(method, "/nevisfido" + path, handler) for method, path, handler in open_to_all + signed_in]
    return [
        Route(path + end, handler, methods=[method]) for method, path, handler in rows for end in ("", "/")
    ]
