"""What every outbound call passes: a deadline, a breaker, and retries where repeating is safe."""

import asyncio
import random
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

import httpx

from gateway.backends.outbound._breaker import Breaker
from gateway.backends.outbound._faults import (
    NEVER_SENT,
    UNAVAILABLE,
    BreakerOpenError,
    FaultError,
    ReplyTooLargeError,
)
from gateway.backends.outbound._sender import Sender
from gateway.backends.outbound._settings import OutboundSettings
from gateway.backends.telemetry import request_id

# One user's data or our own load can cause these, so they neither open the breaker nor get a retry.
_NOT_THE_SERVICES_FAULT = (ReplyTooLargeError, httpx.LocalProtocolError, httpx.PoolTimeout)


@dataclass(slots=True, eq=False, repr=False)
class Guard(httpx.AsyncBaseTransport):
    name: str
    sender: Sender
    breaker: Breaker
    settings: OutboundSettings
    timeout: float
    max_bytes: int
    request_id_header: str | None
    on_call: Callable[[str, str, float], None] | None

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        started_at = monotonic()
        is_trial = self.breaker.is_open
        outcome = "broken"
        try:
            if is_trial and not self.breaker.admit_trial(started_at):
                outcome = "breaker_open"
                raise BreakerOpenError(f"{self.name}: not called, since it keeps failing", request=request)
            if self.request_id_header and (current_id := request_id.get()):
                request.headers[self.request_id_header] = current_id

            result: httpx.Response | FaultError
            seconds = max(self.timeout, request.extensions.get("least_seconds", 0))
            try:
                result = await self.sender.send(request, seconds, self.max_bytes)
            except FaultError as error:
                result = error.with_traceback(None)
            is_fault = _is_fault(result)
            if is_fault and not is_trial and request.extensions.get("repeatable", request.method == "GET"):
                result = await self._retry(request, result, started_at + self.timeout)
                is_fault = _is_fault(result)

            if isinstance(result, FaultError):
                outcome = _outcome(result.kind)
                if is_fault:
                    self.breaker.record(monotonic(), is_fault=True, is_trial=is_trial)
                raise result.kind(f"{self.name}: {result.cause}", request=request) from None
            outcome = "ok" if result.status_code < 500 else "server_error"
            self.breaker.record(monotonic(), is_fault=is_fault, is_trial=is_trial)
            return result
        except asyncio.CancelledError:
            outcome = "cancelled"
            raise
        finally:
            if self.on_call is not None:
                self.on_call(self.name, outcome, monotonic() - started_at)

    async def _retry(
        self, request: httpx.Request, result: httpx.Response | FaultError, deadline: float
    ) -> httpx.Response | FaultError:
        for attempt in range(self.settings.retries):
            wait = self.settings.retry_wait_seconds * 2**attempt * random.uniform(0.5, 1)  # noqa: S311
            if deadline - monotonic() - wait < self.timeout / 10:
                break
            await asyncio.sleep(wait)
            try:
                result = await self.sender.send(request, deadline - monotonic(), self.max_bytes)
            except FaultError as error:
                # "Never sent" must hold for the whole call, so it cannot replace an earlier result.
                if not issubclass(error.kind, NEVER_SENT):
                    result = error.with_traceback(None)
            if not _is_fault(result):
                break
        return result


def _is_fault(result: httpx.Response | FaultError) -> bool:
    if isinstance(result, FaultError):
        return result.kind not in _NOT_THE_SERVICES_FAULT
    return result.status_code in UNAVAILABLE


def _outcome(kind: type[httpx.TransportError]) -> str:
    if issubclass(kind, NEVER_SENT):
        return "unreachable"
    return "timeout" if issubclass(kind, httpx.TimeoutException) else "broken"
