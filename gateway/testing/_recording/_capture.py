"""Running a gateway against the real services, and keeping what passes in memory."""

import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

import httpx
from pydantic import SecretStr

from gateway import Settings, create_app
from gateway.backends.outbound import Outbound
from gateway.testing._client import Client, Reply
from gateway.testing._hosting import GATEWAY_URL, Bridge, hosted
from gateway.testing._upstream import Operation, operation_of

_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)


@dataclass(repr=False)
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
    calls: list[RealCall]


@dataclass(repr=False)
class Tape:
    """A sign-in as it happened, secrets and all. It never leaves the process."""

    settings: Settings
    client: Client = field(init=False)
    started_at: int = field(default_factory=lambda: int(time.time()))
    seconds: int = 0
    steps: list[RealStep] = field(default_factory=list)
    calls: list[RealCall] = field(default_factory=list)

    def now(self) -> float:
        # It stands still during a move, as it will in playback, so that expiries fall alike in both.
        return self.started_at + self.seconds

    def post(self, move: dict[str, Any]) -> httpx.Response:
        self.seconds, self.calls = max(self.seconds, int(time.time()) - self.started_at), []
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
def capture(configured: Settings, headers: Mapping[str, str]) -> Iterator[Tape]:
    """Approval vendors are left out: their signatures and ciphertexts do not survive scrubbing."""
    changes = {
        "store": SecretStr("memory://"),
        "authenticators": {},
        "tracing": None,
        # A retry depends on how much time is left, which playback cannot repeat.
        "outbound": configured.outbound.model_copy(update={"retries": 0}),
    }
    tape = Tape(configured.model_copy(update=changes))
    outbound = Outbound(tape.settings.outbound)
    app = create_app(tape.settings, _Tap(tape, outbound), clock=tape.now)
    with hosted(app) as portal, closing(Client(GATEWAY_URL, Bridge(portal, app))) as tape.client:
        tape.client.headers.update(headers)
        try:
            yield tape
        finally:
            if tape.client.cookies:
                tape.client.request("POST", "/logout")  # Nobody will use these tokens.
            portal.call(outbound.aclose)
