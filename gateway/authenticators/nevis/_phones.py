"""Adding and removing phones, for the signed-in user and nobody else.

Every change follows the enrolment rule, removals too: whoever could take the last phone away with a
passcode could then add their own with the same passcode.
"""

from collections.abc import Sequence
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from flows import Budget, Entry, RefusalError, invalid, read_object
from gateway.authenticators._enrolment import why_not_enrol
from gateway.authenticators._host import Host
from gateway.authenticators.nevis._codes import code_in
from gateway.authenticators.nevis._first_phone import FirstPhone
from gateway.authenticators.nevis._http import checked_target_id, passed_back, spend
from gateway.authenticators.nevis._messages import as_object, encoded, object_in
from gateway.authenticators.nevis._server import (
    JSON,
    TARGETS,
    UAF,
    FidoServer,
    Target,
    get_uaf_request,
    target_path,
)
from gateway.authenticators.nevis._settings import NevisSettings
from gateway.sessions import Session
from gateway.web import json_response

_MEDIA_TYPES = {"application/json", "application/fido+uaf"}
_NOT_THE_CLIENTS_TO_SAY = {"username", "userid", "policy"}
_TARGET_FIELDS = ("name", "deviceId", "target", "dispatcher", "signatureKey", "encryptionKey")
_REGISTERING_SECONDS = 300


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


def _require_own(targets: Sequence[Target], target_id: object, field: str) -> None:
    if not any(target.id == target_id for target in targets):
        raise invalid(field, "must name one of your own dispatch targets", 404)


def _registering_key(session: Session) -> str:
    return f"nevis:registering:{session.id}"


class Phones:
    def __init__(
        self, settings: NevisSettings, server: FidoServer, first_phone: FirstPhone, host: Host
    ) -> None:
        self._settings = settings
        self._server = server
        self._first_phone = first_phone
        self._host = host
        self._changes = Budget("nevis-changes", settings.changes_per_account, 1, host.store, host.keyring)

    async def enrol(self, request: Request) -> Response:
        """Out-of-band registration for a page: whoever opens the link registers an app for this user."""
        session = await self._host.front().session(request)
        await self._admit(request, session, "registration")
        how = {"dispatcher": self._settings.qr_dispatcher}
        dispatched = await self._server.dispatch("registration", {"username": session.user_id}, how)
        await self._follow(session, dispatched)
        code = code_in(dispatched)
        return json_response({"deepLink": code.get("link"), "qrCode": code["qrCode"]})

    async def ask(self, operation: str, request: Request) -> Response:
        """In-band registration or deregistration."""
        session = await self._host.front().session(request)
        context = _context_for(session, _body(request, await request.body()))
        await self._admit(request, session, operation)
        path, body = f"/uaf/1.1/request/{operation}", get_uaf_request(operation, context)
        reply = await self._server.send("POST", path, UAF, body)
        if operation == "registration":
            await self._follow(session, object_in(reply.content))
        return passed_back(reply)

    async def dispatch(self, operation: str, request: Request) -> Response:
        """Out-of-band registration or deregistration, in nevisFIDO's own terms."""
        session = await self._host.front().session(request)
        given = _body(request, await request.body())
        context = _context_for(session, given.get("getUafRequest"))
        how = {name: given[name] for name in ("dispatcher", "dispatchTargetId") if given.get(name)}
        targets = await self._admit(request, session, operation)
        if "dispatchTargetId" in how:
            _require_own(targets, how["dispatchTargetId"], "dispatchTargetId")
        body = {"getUafRequest": get_uaf_request(operation, context)}
        body |= how or {"dispatcher": self._settings.qr_dispatcher}
        reply = await self._server.send("POST", f"/token/dispatch/{operation}", JSON, body)
        if operation == "registration":
            await self._follow(session, object_in(reply.content))
        return passed_back(reply)

    async def add_target(self, request: Request) -> Response:
        session = await self._host.front().session(request)
        given = _body(request, await request.body())
        await self._admit(request, session, "add_target")
        body = {name: given[name] for name in _TARGET_FIELDS if name in given} | {"username": session.user_id}
        return passed_back(await self._server.send("POST", TARGETS, JSON, body))

    async def delete_target(self, request: Request) -> Response:
        session = await self._host.front().session(request)
        target_id = checked_target_id(request.path_params["id"])
        _require_own(await self._admit(request, session, "delete_target"), target_id, "path")
        return passed_back(await self._server.send("DELETE", target_path(target_id), JSON))

    async def _admit(self, request: Request, session: Session, change: str) -> list[Target]:
        """The user's targets, if this sign-in may make the change. A fault of nevisFIDO's admits nobody."""
        host, caller = self._host, self._host.front().caller(request)

        def note(outcome: str) -> None:
            address = caller.address and str(caller.address)
            fields = {"user": session.user_id, "address": address, "client": caller.client_id}
            host.audit("device_change", provider="nevis", change=change, outcome=outcome, **fields)

        def refusal(reason: str) -> RefusalError:
            note("refused")
            return invalid("session", reason, 403)

        if reason := why_not_enrol(session, host.clock(), provider="nevis", has_device=False):
            raise refusal(reason)
        targets = await self._server.targets(session.user_id)
        reason = why_not_enrol(session, host.clock(), provider="nevis", has_device=True)
        if reason and (targets or await self._has_earlier_keys(session, change)):
            raise refusal(reason)
        # Last, so that whoever is refused cannot use up the owner's budget.
        await spend(self._changes, session.account_id.encode())
        note("allowed")
        return targets

    async def _follow(self, session: Session, registration: dict[str, Any]) -> None:
        """Keep track of a registration by a sign-in that is good for a first phone only."""
        if why_not_enrol(session, session.signed_in_at, provider="nevis", has_device=True):
            await self._first_phone.note(session.user_id, registration)
            await self._host.store.put(Entry(_registering_key(session), b"1", _REGISTERING_SECONDS))

    async def _has_earlier_keys(self, session: Session, change: str) -> bool:
        # A first phone may register its key and only then add its target, within one sign-in.
        if change == "add_target" and await self._host.store.get(_registering_key(session)):
            return False
        return await self._server.has_keys(session.user_id)
