"""Keeps the latest requests to the gateway and their replies, from the page or from a terminal."""

import itertools
from collections import deque
from typing import Any

import orjson
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.sandbox import Call, Sandbox

_PATHS = ("/authenticate", "/session", "/refresh", "/logout", "/backchannel", "/enrolments", "/auth/fidouaf")
_KEPT = 40
# Sooner or later someone types a real password into a demo.
_HIDDEN = {"password", "superToken", "token", "refreshToken", "access_token", "id_token", "refresh_token"}
_MASK = "••••••"
_LONGEST_TEXT = 400
_DEEPEST = 6


def _json(body: bytes) -> dict[str, Any]:
    try:
        document = orjson.loads(body)
    except orjson.JSONDecodeError:
        return {}
    return document if isinstance(document, dict) else {}


def _shown(value: object, depth: int = 0) -> Any:
    if depth > _DEEPEST:
        return "…"
    if isinstance(value, dict):
        return {key: _MASK if key in _HIDDEN else _shown(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list):
        return [_shown(each, depth + 1) for each in value]
    return value[:60] + "…" if isinstance(value, str) and len(value) > _LONGEST_TEXT else value


def _without_form_values(request: dict[str, Any]) -> dict[str, Any]:
    """Any field of a form may hold a password."""
    if "form" not in request:
        return request
    return request | {
        "form": dict.fromkeys(request["form"], _MASK) if isinstance(request["form"], dict) else _MASK
    }


def _call(call: Call) -> dict[str, Any]:
    fields = {name: getattr(call, name) for name in ("service", "operation", "status", "asked")}
    return {**fields, "answered": list(call.answered)}


class Recorder:
    def __init__(self, app: ASGIApp, sandbox: Sandbox) -> None:
        self._app = app
        self._sandbox = sandbox
        self._numbers = itertools.count(1)
        self.exchanges: deque[dict[str, Any]] = deque(maxlen=_KEPT)
        self.user_id: str | None = None
        """Whose sign-in began last."""
        self.approval: dict[str, Any] | None = None
        """The prompt that this sign-in waits on."""
        self.qr_code: str | None = None
        """What the QR code that it shows holds."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] == "OPTIONS" or not scope["path"].endswith(_PATHS):
            await self._app(scope, receive, send)
            return
        request = bytearray()
        start: dict[str, Any] = {}
        last_before = self._sandbox.calls[-1] if self._sandbox.calls else None

        async def receive_noting() -> Message:
            message = await receive()
            request.extend(message.get("body", b""))
            return message

        async def send_noting(message: Message) -> None:
            if message["type"] == "http.response.start":
                start.update(message)
            else:  # These routes send their body whole.
                since = itertools.takewhile(lambda call: call is not last_before, self._sandbox.calls[::-1])
                self._note(scope, _json(bytes(request)), start, _json(message["body"]), [*since][::-1])
            await send(message)

        await self._app(scope, receive_noting, send_noting)

    def _follow_sign_in(self, request: dict[str, Any], reply: dict[str, Any], meanwhile: list[Call]) -> None:
        self.approval = reply.get("approval")
        fields = reply.get("form", {}).get("fields", [])
        self.qr_code = next((field["uri"] for field in fields if field["type"] == "qrCode"), None)
        # A name in a form has whatever key the gateway gave its field, so it is read off the call to AM.
        names = [
            request.get("userId"),
            *(call.answered.get("username") for call in meanwhile),
            reply.get("userId"),
        ]
        if typed := [name for name in names if isinstance(name, str)]:
            account = self._sandbox.directory.find(typed[-1])
            self.user_id = account.name if account else None

    def _note(
        self,
        scope: Scope,
        request: dict[str, Any],
        start: Message,
        reply: dict[str, Any],
        meanwhile: list[Call],
    ) -> None:
        headers = Headers(raw=start["headers"])
        request_id = headers["x-request-id"]
        if scope["path"] == "/authenticate":
            self._follow_sign_in(request, reply, meanwhile)
        is_waiting = bool(request.get("poll")) and "poll" in reply.get("next", ())
        if is_waiting and self.exchanges and self.exchanges[-1]["isWaiting"]:
            self.exchanges.pop()  # Or polls would soon push out everything else.
        # Only AM is told the request's id. Other services' calls are known by coming at the same time.
        calls = [call for call in meanwhile if call.transaction_id in (request_id, None)]
        self.exchanges.append(
            {
                "number": next(self._numbers),
                "method": scope["method"],
                "path": scope["path"],
                "request": _shown(_without_form_values(request)),
                "status": start["status"],
                "reply": _shown(reply),
                "cookies": [cookie.partition("=")[0] for cookie in headers.getlist("set-cookie")],
                "requestId": request_id,
                "calls": [_call(call) for call in calls],
                "isWaiting": is_waiting,
            }
        )
