"""nevisFIDO's HTTP API, with its mandatory media types."""

import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._calls import Call, json_object
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import Expiring, append_capped
from gateway.sandbox._serving import refusal
from gateway.sandbox._simulator import Endpoint
from gateway.sandbox.nevis._signing import claims_of, is_signed_by, to_base64url
from gateway.sandbox.nevis._state import LIFETIME_SECONDS, PUSH, Holder, Quirks, Session, Target
from gateway.sandbox.nevis._uaf import Uaf

_UAF, _JSON = "application/fido+uaf", "application/json"
_OPS = {"authentication": "Auth", "registration": "Reg", "deregistration": "Dereg"}
_DISPATCHERS = (PUSH, "link", "link-png-qr-code", "png-qr-code")
_TARGETS = "/token/dispatch/targets"
_APP_LINK = "https://app.example.com/open?dispatchTokenResponse="
_MAX_WAITING = 20


def _uaf_reply(body: dict[str, Any]) -> Response:
    return JSONResponse(body, media_type=f"{_UAF};charset=UTF-8")


def _read(call: Call, sends: str, accepts: str) -> dict[str, Any]:
    if call.media_type != sends:
        raise refusal(415, f"Content-Type must be {sends}")
    _require_accept(call, accepts)
    if call.json is None:
        raise refusal(400, "The body must be a JSON object")
    return call.json


def _require_accept(call: Call, accepts: str) -> None:
    if accepts not in call.headers.get("accept", ""):
        raise refusal(406, f"Accept must be {accepts}")


def _context_in(uaf_request: object, operation: str) -> dict[str, Any]:
    if not isinstance(uaf_request, dict) or uaf_request.get("op") != _OPS[operation]:
        raise refusal(400, f"op must be {_OPS[operation]}")
    text = uaf_request.get("context")
    context = json_object(text) if isinstance(text, str) else None
    if context is None:
        raise refusal(400, "context must be a string that holds a JSON object")
    return context


class FidoApi:
    def __init__(
        self,
        sandbox: SandboxContext,
        quirks: Quirks,
        holder_named: Callable[[str], Holder | None],
        holders: Callable[[], list[Holder]],
    ) -> None:
        self._sandbox = sandbox
        self._quirks = quirks
        self._holder_named = holder_named
        self._holders = holders
        self._uaf = Uaf(sandbox, quirks, holders)
        self._tokens = Expiring[Session](sandbox.clock, LIFETIME_SECONDS)

    def endpoints(self) -> list[Endpoint]:
        rows: list[tuple[str, str, str, Callable[[Request, Call], Response]]] = [
            ("GET", "/uaf/1.1/facets", "facets", self._facets),
            ("POST", "/status", "status", self._status),
            ("GET", _TARGETS, "listTargets", self._list_targets),
            ("POST", _TARGETS, "addTarget", self._add_target),
            ("PATCH", _TARGETS + "/{id}", "updateTarget", self._update_target),
            ("DELETE", _TARGETS + "/{id}", "deleteTarget", self._delete_target),
        ]
        for each in _OPS:
            rows += [
                ("POST", f"/uaf/1.1/request/{each}", "request", partial(self._request, each)),
                ("POST", f"/token/dispatch/{each}", "dispatch", partial(self._dispatch, each)),
                ("POST", f"/token/redeem/{each}", "redeem", partial(self._redeem, each)),
            ]
            if each != "deregistration":
                rows.append(("POST", f"/uaf/1.1/{each}", "response", partial(self._response, each)))
        return [Endpoint(method, "/nevisfido" + path, name, handler) for method, path, name, handler in rows]

    def _require_trust(self, call: Call) -> None:
        if self._quirks.credential and call.headers.get("authorization") != self._quirks.credential:
            raise refusal(401, "The caller is not trusted")

    def _facets(self, request: Request, call: Call) -> Response:
        return JSONResponse(self._uaf.facets(), media_type="application/fido.trusted-apps+json")

    def _request(self, operation: str, request: Request, call: Call) -> Response:
        self._require_trust(call)
        context = _context_in(_read(call, _UAF, _UAF), operation)
        holder = self._holder_named(str(context.get("username", "")))
        if operation != "authentication":
            is_served = holder is not None
        elif "username" not in context:
            is_served = self._quirks.allows_nameless
        else:
            is_served = bool(holder and holder.keys) or self._quirks.keyless_user == "generic"
            holder = holder or Holder("", "")
        if not is_served:
            return _uaf_reply({"statusCode": 1404})
        return _uaf_reply(self._uaf.request(self._uaf.open(_OPS[operation], holder)))

    def _response(self, operation: str, request: Request, call: Call) -> Response:
        return _uaf_reply({"statusCode": self._uaf.verify(_OPS[operation], _read(call, _UAF, _UAF))})

    def _status(self, request: Request, call: Call) -> Response:
        self._require_trust(call)
        return JSONResponse(self._uaf.status(str(_read(call, _JSON, _JSON).get("sessionId"))))

    def _dispatch(self, operation: str, request: Request, call: Call) -> Response:
        self._require_trust(call)
        body = _read(call, _JSON, _JSON)
        context = _context_in(body.get("getUafRequest"), operation)
        if (holder := self._holder_named(str(context.get("username", "")))) is None:
            return JSONResponse({"dispatchResult": "userNotFound"})
        # Whose target it is goes unchecked, as the real one is not known to check it.
        target = self._find_target(str(body.get("dispatchTargetId")))[1]
        dispatcher = body.get("dispatcher") or (target and target.dispatcher)
        if target is None and ("dispatchTargetId" in body or dispatcher == PUSH):
            return JSONResponse({"dispatchResult": "dispatchTargetNotFound"})
        if dispatcher not in _DISPATCHERS:
            return JSONResponse({"dispatchResult": "dispatcherNotFound"})
        session, token = self._uaf.open(_OPS[operation], holder), str(uuid.uuid4())
        self._tokens.put(token, session)
        redeem_url = f"{self._sandbox.gateway_url}/nevisfido/token/redeem/{operation}"
        data = {"token": token, "redeem_url": redeem_url}
        payload = {"nma_data": data, "nma_data_content_type": _JSON, "nma_data_version": "1"}
        if target and dispatcher == PUSH:
            message = (self._sandbox.clock(), payload, body.get("dispatchInformation"))
            append_capped(target.inbox, message, _MAX_WAITING)
        information = {"name": dispatcher, "response": _delivered(dispatcher, payload)}
        reply = {"dispatchResult": "dispatched", "sessionId": session.id, "token": token}
        return JSONResponse(reply | {"dispatcherInformation": information})

    def _redeem(self, operation: str, request: Request, call: Call) -> Response:
        session = self._tokens.pop(str(_read(call, _JSON, _UAF).get("token")))
        if session is None or session.op != _OPS[operation]:
            return _uaf_reply({"statusCode": 1403})
        session.details["tokenInformation"] = {"tokenResult": "tokenRedeemed"}
        return _uaf_reply(self._uaf.request(session))

    def _list_targets(self, request: Request, call: Call) -> Response:
        self._require_trust(call)
        _require_accept(call, _JSON)
        if (holder := self._holder_named(request.query_params.get("username", ""))) is None:
            raise refusal(403, "No such user")
        if not holder.targets:
            raise refusal(404, "No dispatch targets")
        listed = [{"id": t.id, "name": t.name, "dispatcher": t.dispatcher} for t in holder.targets.values()]
        return JSONResponse({"dispatchTargets": listed})

    def _add_target(self, request: Request, call: Call) -> Response:
        self._require_trust(call)
        body = _read(call, _JSON, _JSON)
        if not all(isinstance(body.get(name), str) for name in ("username", "name", "signatureKey")):
            raise refusal(400, "username, name and signatureKey are required")
        if (holder := self._holder_named(body["username"])) is None:
            raise refusal(403, "No such user")
        if any(target.name == body["name"] for target in holder.targets.values()):
            raise refusal(422, "The name is taken")
        target = Target(body["name"], str(body.get("dispatcher", PUSH)), body["signatureKey"])
        holder.targets[target.id] = target
        return JSONResponse({"id": target.id, "extId": target.id}, 201)

    def _update_target(self, request: Request, call: Call) -> Response:
        if call.media_type != "application/jose":
            raise refusal(415, "Content-Type must be application/jose")
        target, token = self._find_target(request.path_params["id"])[1], call.body.decode(errors="replace")
        if target is None or token in target.seen or not is_signed_by(token, target.signature_key):
            raise refusal(401, "The signature is wrong or has been used")
        target.seen.add(token)
        target.name = str(claims_of(token).get("name", target.name))
        return Response(status_code=204)

    def _delete_target(self, request: Request, call: Call) -> Response:
        self._require_trust(call)
        holder, target = self._find_target(request.path_params["id"])
        if holder is None or target is None:
            raise refusal(404, "No such dispatch target")
        del holder.targets[target.id]
        return Response(status_code=204)

    def _find_target(self, target_id: str) -> tuple[Holder | None, Target | None]:
        holder = next((each for each in self._holders() if target_id in each.targets), None)
        return holder, holder.targets[target_id] if holder else None


def _delivered(dispatcher: str, payload: dict[str, Any]) -> str:
    """What the dispatcher reports: a message id, a link, or an image in base64."""
    if dispatcher == PUSH:
        return f"projects/sample/messages/{uuid.uuid4().hex}"
    text = ("" if dispatcher == "png-qr-code" else _APP_LINK) + to_base64url(payload)
    if dispatcher == "link":
        return text
    import segno

    return segno.make_qr(text).png_data_uri(scale=4).partition(",")[2]
