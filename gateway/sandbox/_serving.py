"""Serves a simulator's endpoints, logging each call and letting injected faults happen."""

import asyncio
import socket
import struct
from collections import defaultdict
from collections.abc import AsyncIterator
from http.client import responses
from inspect import isawaitable

from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from gateway.sandbox._calls import Call
from gateway.sandbox._expiring import append_capped
from gateway.sandbox._faults import Fault, FaultQueue
from gateway.sandbox._simulator import Endpoint, RefusalError

_MAX_CALLS = 2000
_MAX_BODY = 2**20
_MAX_LOGGED_BODY = 2**15
_CHUNK = b"x" * 2**16


def error_reply(status: int, message: str, detail: dict[str, str] | None = None) -> Response:
    """An error as AM's REST layer writes it."""
    body = {"code": status, "reason": responses.get(status, "Error"), "message": message}
    return JSONResponse(body | ({"detail": detail} if detail else {}), status)


def refusal(status: int, message: str, detail: dict[str, str] | None = None) -> RefusalError:
    return RefusalError(error_reply(status, message, detail))


async def read_body(request: Request) -> bytes | None:
    """The body, or None if it is too large."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MAX_BODY:
            return None
    return bytes(body)


def routes(service: str, endpoints: list[Endpoint], calls: list[Call], faults: FaultQueue) -> list[Route]:
    by_path = defaultdict(list)
    for endpoint in endpoints:
        by_path[endpoint.path].append(endpoint)
    by_path["/{unknown:path}"] = []  # so that a call to a wrong URL is in the log too
    return [Route(f"/{service}{path}", _Path(service, same, calls, faults)) for path, same in by_path.items()]


class _Path:
    def __init__(
        self, service: str, endpoints: list[Endpoint], calls: list[Call], faults: FaultQueue
    ) -> None:
        self._service = service
        self._endpoints = endpoints
        self._calls = calls
        self._faults = faults

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        try:
            body = await read_body(request)
        except ClientDisconnect:
            return
        query = scope["query_string"].decode("latin-1")
        call = Call(
            self._service, "unknown", request.method, scope["path"], query, request.headers, body or b""
        )
        endpoint = next((each for each in self._endpoints if _fits(each, call)), None)
        if endpoint:
            call.operation = endpoint.operation
        append_capped(self._calls, call, _MAX_CALLS)
        try:
            too_large = error_reply(413, "Request Entity Too Large") if body is None else None
            response = too_large or await self._reply(endpoint, request, call)
        finally:
            call.body = call.body[:_MAX_LOGGED_BODY]
        if response is not None:
            call.status = response.status_code
            await response(scope, receive, send)

    async def _reply(self, endpoint: Endpoint | None, request: Request, call: Call) -> Response | None:
        fault = self._faults.take(call)
        if fault is None:
            return await self._handle(endpoint, request, call)
        response = await self._handle(endpoint, request, call) if fault.after_effect else None
        if fault.kind != "delay":
            return await _misbehave(fault, request.receive)
        await asyncio.sleep(fault.seconds)
        return response or await self._handle(endpoint, request, call)

    async def _handle(self, endpoint: Endpoint | None, request: Request, call: Call) -> Response:
        if endpoint is None:
            return (
                error_reply(405, "Method Not Allowed") if self._endpoints else error_reply(404, "Not Found")
            )
        try:
            response = endpoint.handler(request, call)
            return await response if isawaitable(response) else response
        except RefusalError as error:
            return error.response


def _fits(endpoint: Endpoint, call: Call) -> bool:
    return endpoint.method == call.method and (endpoint.when is None or endpoint.when(call))


async def _misbehave(fault: Fault, receive: Receive) -> Response | None:
    match fault.kind:
        case "status" if fault.html:
            page = f"<!DOCTYPE html><html><body><h1>HTTP Status {fault.http_status}</h1></body></html>"
            return HTMLResponse(page, fault.http_status)
        case "status":
            return error_reply(fault.http_status, "Injected fault")
        case "garbage":
            return Response(b'{"authId": \xff\xfe\x00<', media_type="application/json")
        case "oversized":
            return StreamingResponse(_padding(fault.size), media_type="application/json")
        case "reset":
            _drop_connection(receive)
    while (await receive())["type"] != "http.disconnect":
        pass
    return None


async def _padding(size: int) -> AsyncIterator[bytes]:
    yield b'{"padding": "'
    for sent in range(0, size, len(_CHUNK)):
        yield _CHUNK[: size - sent]
        await asyncio.sleep(0)  # or a caller who has left would go unnoticed
    yield b'"}'


def _drop_connection(receive: Receive) -> None:
    # ASGI has no message for this, but uvicorn's `receive` is a method of the object that holds the socket.
    transport = getattr(getattr(receive, "__self__", None), "transport", None)
    if transport is None:
        import httpx

        raise httpx.ReadError("Connection reset by the sandbox")
    if not transport.is_closing():
        no_linger = struct.pack("ii", 1, 0)  # closing then sends RST rather than FIN
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, no_linger)
        transport.abort()
