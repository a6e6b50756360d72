"""POST /authenticate: the HTTP around a walk through a tree."""

import base64
import re
import secrets
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._am._callbacks import read_answers, write_callbacks
from gateway.sandbox._am._journey import AuthIds, Journey
from gateway.sandbox._am._names import ADMIN, DEFAULT_TREE, MAIN_TREE, REALM, VERDICT_TREE
from gateway.sandbox._am._sessions import Sessions, require_csrf_header
from gateway.sandbox._am._tree import Step, Walk
from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import Expiring
from gateway.sandbox._serving import refusal
from gateway.sandbox._simulator import RefusalError

_ENCODED_WORD = re.compile(r"=\?([\w-]+)\?B\?([^?]*)\?=", re.IGNORECASE)
_HEADERS = {"Cache-Control": "private", "Content-API-Version": "resource=2.1"}


def is_zero_page_login(call: Call) -> bool:
    return "x-openam-username" in call.headers


class Authentication:
    def __init__(self, sandbox: SandboxContext, sessions: Sessions) -> None:
        self._sandbox = sandbox
        self._variant = sandbox.variant
        self._sessions = sessions
        self._auth_ids = AuthIds()
        self._latest_nonces: Expiring[str] = Expiring(sandbox.clock, self._variant.journey_seconds)

    def authenticate(self, request: Request, call: Call) -> Response:
        require_csrf_header(call)
        body = _read_body(call)
        if "authId" not in body:
            return self._start(request, call)
        journey = self._auth_ids.read(body["authId"])
        self._check_alive(journey, request)
        walk = Walk(self._sandbox, journey)
        call.answered = read_answers(walk.callbacks(), body.get("callbacks"))
        self._latest_nonces.pop(journey.id)
        return self._go_to(walk.answer(call.answered), journey, call)

    def _start(self, request: Request, call: Call) -> Response:
        query = request.query_params
        tree = query.get("authIndexValue", DEFAULT_TREE)
        is_service = query.get("authIndexType") == "service" or "authIndexValue" not in query
        if not is_service or tree not in {MAIN_TREE, VERDICT_TREE, DEFAULT_TREE}:
            raise refusal(400, "No Configuration found")
        if self._sessions.find(token := self._sessions.token_in(request)):
            return self._success(token)
        journey = Journey(tree, self._sandbox.clock() + self._variant.journey_seconds)
        walk = Walk(self._sandbox, journey)
        if tree == DEFAULT_TREE and is_zero_page_login(call):
            journey.user_id = _header_text(call, "x-openam-username")
            return self._go_to(walk.check_password(_header_text(call, "x-openam-password")), journey, call)
        return self._go_to(walk.first_step(), journey, call)

    def _check_alive(self, journey: Journey, request: Request) -> None:
        # A step that reaches another server finds no journey there, which reads as a timeout too.
        is_astray = any(
            request.cookies.get(name) != value for name, value in self._stickiness(journey).items()
        )
        is_stale = self._variant.allowlists_auth_ids and self._latest_nonces.get(journey.id) != journey.nonce
        if is_astray or is_stale or self._sandbox.clock() >= journey.expires:
            raise _timeout(self._variant.timeout_status)

    def _stickiness(self, journey: Journey) -> dict[str, str]:
        ingress = self._variant.ingress_cookie
        return {"amlbcookie": "01"} | ({ingress: journey.id} if ingress else {})

    def _go_to(self, step: Step, journey: Journey, call: Call) -> Response:
        if step is Step.SUCCESS:
            is_admin = journey.user_id == ADMIN and self._sandbox.directory.find(ADMIN) is None
            return self._success(self._sessions.open(journey.user_id, is_admin=is_admin))
        journey.step, journey.nonce = step, secrets.token_urlsafe(16)
        if self._variant.allowlists_auth_ids:
            self._latest_nonces.put(journey.id, journey.nonce)
        callbacks = Walk(self._sandbox, journey).callbacks()
        call.asked = [callback.name for callback in callbacks]
        auth_id = self._auth_ids.write(journey, self._sandbox.clock())
        return _reply({"authId": auth_id, "callbacks": write_callbacks(callbacks)}, self._stickiness(journey))

    def _success(self, token: str) -> Response:
        token_id = "" if self._variant.empty_token_id else token
        body = {"tokenId": token_id, "successUrl": "/am/console", "realm": f"/{REALM}"}
        return _reply(body, {self._variant.sso_cookie: token, "amlbcookie": "01"})


def _reply(body: dict[str, Any], cookies: dict[str, str]) -> Response:
    response = JSONResponse(body, headers=_HEADERS)
    for name, value in cookies.items():
        # AM repeats a cookie for each of its cookie domains, whichever host was called.
        for domain in ("", "; Domain=elsewhere.example"):
            response.headers.append("Set-Cookie", f"{name}={value}; Path=/{domain}; HttpOnly")
    return response


def _read_body(call: Call) -> dict[str, Any]:
    if not call.body:
        return {}
    if call.media_type != "application/json":
        raise refusal(415, "Unsupported Media Type")
    body = call.json
    if body is None:
        raise refusal(400, "The request body is not a JSON object")
    return body


def _header_text(call: Call, name: str) -> str:
    """A zero-page header. Raw bytes are Latin-1, so other text survives only as an RFC 2047 word."""
    values = call.headers.getlist(name)
    if len(values) > 1:
        raise refusal(400, f"Expecting only one value of {name}")
    text = "".join(values)
    word = _ENCODED_WORD.fullmatch(text)
    try:
        return base64.b64decode(word[2], validate=True).decode(word[1]) if word else text
    except (ValueError, LookupError):
        return text


def _timeout(status: int) -> RefusalError:
    if status == 400:
        return refusal(400, "Authentication Error: Authentication timeout.")
    return refusal(status, "Session has timed out", {"errorCode": "110"} if status == 401 else None)
