"""Running a gateway against the real services, and keeping what passes in memory."""

import socket
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

import httpx
from pydantic import SecretStr
from starlette.types import Receive, Scope, Send

from flows import Authenticator
from gateway import Settings
from gateway.app import build_app
from gateway.backends.outbound import Outbound
from gateway.backends.telemetry import Telemetry
from gateway.testing._client import Client, Reply
from gateway.testing._hosting import GATEWAY_URL, Bridge, hosted
from gateway.testing._upstream import Operation, operation_of
from gateway.testing.recording._vendor_tap import VendorCall, VendorTap, is_vendors_call, serving_vendors

_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)


@dataclass(repr=False, eq=False)
class RealCall:
    operation: Operation
    request: httpx.Request
    response: httpx.Response | None = None
    fault: str = "timeout"
    """Why there is no response. A call that the gateway gave up on never gets to say."""


@dataclass(repr=False)
class RealStep:
    seconds: int
    """Since the start."""
    move: dict[str, Any]
    reply: Reply
    calls: list[RealCall | VendorCall]


@dataclass(repr=False)
class Tape:
    """A sign-in as it happened, secrets and all. It never leaves the process."""

    settings: Settings
    client: Client = field(init=False)
    vendors: list[str] = field(default_factory=list)
    why_not_listening: str | None = None
    started_at: int = field(default_factory=lambda: int(time.time()))
    seconds: int = 0
    steps: list[RealStep] = field(default_factory=list)
    calls: list[RealCall | VendorCall] = field(default_factory=list)

    def now(self) -> float:
        # It stands still during a move, as it will in playback, so that expiries fall alike in both.
        return self.started_at + self.seconds

    def tapped(self, vendors: Mapping[str, Authenticator]) -> dict[str, Authenticator]:
        self.vendors = list(vendors)
        return {name: VendorTap(name, each, self.calls.append) for name, each in vendors.items()}

    def post(self, move: dict[str, Any]) -> httpx.Response:
        self.seconds = max(self.seconds, int(time.time()) - self.started_at)
        self.calls.clear()
        reply = self.client.send(move)
        self.steps.append(RealStep(self.seconds, move, reply, list(self.calls)))
        return reply.response


class _Tap(httpx.AsyncBaseTransport):
    def __init__(self, tape: Tape, outbound: Outbound) -> None:
        self._tape = tape
        # The gateway's own deadlines, which are shorter, still hold.
        self._onward = outbound.service("recording", timeout=tape.settings.forgerock.timeout_seconds + 1)

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        call = RealCall(operation_of(request, self._tape.settings.destinations.url), request)
        if not is_vendors_call.get():
            self._tape.calls.append(call)
        try:
            call.response = await self._onward.handle_async_request(request)
        except _NEVER_SENT:
            call.fault = "unreachable"
            raise
        except httpx.TransportError as error:
            call.fault = "timeout" if isinstance(error, httpx.TimeoutException) else "broken"
            raise
        return call.response


@contextmanager
def capture(configured: Settings, headers: Mapping[str, str], port: int) -> Iterator[Tape]:
    """Some vendors' answers come to the gateway rather than from the vendor's server. They reach this one
    through the replicas' shared store, or else on this port of the loopback address."""
    is_shared = configured.authenticators and not configured.store.get_secret_value().startswith("memory:")
    changes = {
        "store": configured.store if is_shared else SecretStr("memory://"),
        "tracing": None,
        # A retry depends on how much time is left, which playback cannot repeat.
        "outbound": configured.outbound.model_copy(update={"retries": 0}),
    }
    tape = Tape(configured.model_copy(update=changes))
    outbound = Outbound(tape.settings.outbound)
    tap, telemetry = _Tap(tape, outbound), Telemetry()
    app = build_app(
        tape.settings, telemetry=telemetry, transport=tap, clock=tape.now, wrap_authenticators=tape.tapped
    )

    async def recorded(scope: Scope, receive: Receive, send: Send) -> None:
        is_vendors_call.set(False)
        await app(scope, receive, send)

    with ExitStack() as stack:
        # The way out closes last, since the gateway ends the admin's login as it stops.
        portal = stack.enter_context(hosted(app, outbound.aclose))
        if not is_shared and any(vendor.routes for vendor in app.state.components.vendors.values()):
            try:
                listener = stack.enter_context(socket.create_server(("127.0.0.1", port)))
            except OSError as error:
                tape.why_not_listening = error.strerror
            else:
                stack.enter_context(serving_vendors(app, portal, listener))
        tape.client = stack.enter_context(closing(Client(GATEWAY_URL, Bridge(portal, recorded))))
        tape.client.headers.update(headers)
        try:
            yield tape
        finally:
            if tape.client.cookies:
                tape.client.request("POST", "/logout")  # Nobody will use these tokens.
