"""Noting what the vendors of approval say, and letting their phones reach the gateway meanwhile."""

import socket
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import uvicorn
from anyio.from_thread import BlockingPortal
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Match
from starlette.types import Receive, Scope, Send

from flows import Answer, ApprovalRequest, Authenticator, Device, Prompt, ServiceError
from forgerock import Account
from gateway.testing._upstream import Operation

_Result = TypeVar("_Result")

is_vendors_call: ContextVar[bool] = ContextVar("is_vendors_call", default=True)
"""False only while the sign-in itself is at work, so that a vendor's own traffic stays out of a recording."""


@dataclass(repr=False)
class VendorCall:
    operation: Operation
    vendor: str
    result: Any = None
    fault: str | None = "timeout"
    """A call that the gateway gave up on never gets to say why."""


class VendorTap:
    def __init__(self, name: str, vendor: Authenticator, note: Callable[[VendorCall], None]) -> None:
        self._name = name
        self._vendor = vendor
        self._note = note

    async def devices(self, account: Account) -> Sequence[Device]:
        return await self._noted("devices", self._vendor.devices(account))

    async def start(self, request: ApprovalRequest) -> Prompt:
        return await self._noted("prompt", self._vendor.start(request))

    async def check(self, handle: str) -> Answer:
        return await self._noted("decision", self._vendor.check(handle))

    async def withdraw(self, handle: str) -> None:
        if withdraw := getattr(self._vendor, "withdraw", None):
            await self._unrecorded(withdraw(handle))

    async def _noted(self, operation: Operation, work: Awaitable[_Result]) -> _Result:
        self._note(call := VendorCall(operation, self._name))
        try:
            result = await self._unrecorded(work)
        except ServiceError as error:
            call.fault = "timeout" if error.is_timeout else "unreachable"
            raise
        call.result, call.fault = result, None
        return result

    @staticmethod
    async def _unrecorded(work: Awaitable[_Result]) -> _Result:
        before = is_vendors_call.set(True)
        try:
            return await work
        finally:
            is_vendors_call.reset(before)


@contextmanager
def serving_vendors(app: Starlette, portal: BlockingPortal, listener: socket.socket) -> Iterator[None]:
    """Serve the routes that phones and vendors call, and no others."""
    routes = [route for vendor in app.state.components.vendors.values() for route in vendor.routes]

    async def only_theirs(scope: Scope, receive: Receive, send: Send) -> None:
        is_theirs = any(route.matches(scope)[0] is Match.FULL for route in routes)
        await (app if is_theirs else Response(status_code=404))(scope, receive, send)

    config = uvicorn.Config(
        only_theirs, lifespan="off", ws="none", log_config=None, access_log=False, proxy_headers=False
    )
    config.timeout_graceful_shutdown = 1
    server = uvicorn.Server(config)
    serving = portal.start_task_soon(server.serve, [listener])
    try:
        yield
    finally:
        server.should_exit = True
        serving.result()
