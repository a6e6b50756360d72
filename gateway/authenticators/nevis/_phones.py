"""Adding and removing phones, for the signed-in user and nobody else."""

from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from flows import RefusalError, invalid, read_object
from gateway.authenticators._context import VendorContext
from gateway.authenticators.nevis._admission import Admission
from gateway.authenticators.nevis._codes import code_in
from gateway.authenticators.nevis._http import checked_target_id, passed_back
from gateway.authenticators.nevis._messages import as_object, encoded, object_in
from gateway.authenticators.nevis._server import JSON, TARGETS, UAF, FidoServer, get_uaf_request, target_path
from gateway.authenticators.nevis._settings import NevisSettings
from gateway.web import json_response
from gateway.web.sessions import Session

_MEDIA_TYPES = {"application/json", "application/fido+uaf"}
_NOT_THE_CLIENTS_TO_SAY = {"username", "userid", "policy"}
_TARGET_FIELDS = ("name", "deviceId", "target", "dispatcher", "signatureKey", "encryptionKey")


def _body(request: Request, raw: bytes) -> dict[str, Any]:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() not in _MEDIA_TYPES:
        raise invalid("Content-Type", "must be application/json or application/fido+uaf", 415)
    return read_object(raw)


def _context_for(session: Session, uaf_request: object) -> dict[str, Any]:
    given = as_object(uaf_request).get("context") or {}
    try:
        context = read_object((given if isinstance(given, str) else encoded(given)).encode())
    except RefusalError:
        raise invalid("context", "must hold a JSON object") from None
    kept = {name: value for name, value in context.items() if name.lower() not in _NOT_THE_CLIENTS_TO_SAY}
    return kept | {"username": session.user_id}


class Phones:
    def __init__(
        self, settings: NevisSettings, server: FidoServer, admission: Admission, context: VendorContext
    ) -> None:
        self._settings = settings
        self._server = server
        self._admission = admission
        self._context = context

    async def enrol(self, request: Request) -> Response:
        """Out-of-band registration for a page: whoever opens the link registers an app for this user."""
        session = await self._context.web().session(request)
        await self._admission.admit(request, session, "registration")
        how = {"dispatcher": self._settings.qr_dispatcher}
        dispatched = await self._server.dispatch("registration", {"username": session.user_id}, how)
        await self._admission.follow(session, dispatched)
        code = code_in(dispatched)
        return json_response({"deepLink": code.get("link"), "qrCode": code["qrCode"]})

    async def ask(self, operation: str, request: Request) -> Response:
        """In-band registration or deregistration."""
        session = await self._context.web().session(request)
        context = _context_for(session, _body(request, await request.body()))
        await self._admission.admit(request, session, operation)
        path, body = f"/uaf/1.1/request/{operation}", get_uaf_request(operation, context)
        reply = await self._server.send("POST", path, UAF, body)
        if operation == "registration":
            await self._admission.follow(session, object_in(reply.content))
        return passed_back(reply)

    async def dispatch(self, operation: str, request: Request) -> Response:
        """Out-of-band registration or deregistration, in nevisFIDO's own terms."""
        session = await self._context.web().session(request)
        given = _body(request, await request.body())
        context = _context_for(session, given.get("getUafRequest"))
        how = {name: given[name] for name in ("dispatcher", "dispatchTargetId") if given.get(name)}
        await self._admission.admit(request, session, operation)
        if "dispatchTargetId" in how:
            await self._require_own(session, how["dispatchTargetId"], "dispatchTargetId")
        body = {"getUafRequest": get_uaf_request(operation, context)}
        body |= how or {"dispatcher": self._settings.qr_dispatcher}
        reply = await self._server.send("POST", f"/token/dispatch/{operation}", JSON, body)
        if operation == "registration":
            await self._admission.follow(session, object_in(reply.content))
        return passed_back(reply)

    async def add_target(self, request: Request) -> Response:
        session = await self._context.web().session(request)
        given = _body(request, await request.body())
        await self._admission.admit(request, session, "add_target")
        body = {name: given[name] for name in _TARGET_FIELDS if name in given} | {"username": session.user_id}
        return passed_back(await self._server.send("POST", TARGETS, JSON, body))

    async def delete_target(self, request: Request) -> Response:
        session = await self._context.web().session(request)
        target_id = checked_target_id(request.path_params["id"])
        await self._admission.admit(request, session, "delete_target")
        await self._require_own(session, target_id, "path")
        return passed_back(await self._server.send("DELETE", target_path(target_id), JSON))

    async def _require_own(self, session: Session, target_id: object, field: str) -> None:
        if not any(target.id == target_id for target in await self._server.targets(session.user_id)):
            raise invalid(field, "must name one of your own dispatch targets", 404)
