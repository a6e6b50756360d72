"""The one object through which the gateway reports what it does."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from flows import Stage
from gateway.backends.telemetry._lines import request_subject
from gateway.backends.telemetry._logging import emit
from gateway.backends.telemetry._reloads import Reloads
from gateway.backends.telemetry._series import audit_key, expected
from gateway.backends.telemetry._settings import TracingSettings
from gateway.backends.telemetry._tallies import Tallies

if TYPE_CHECKING:
    from prometheus_client import CollectorRegistry
    from starlette.types import ASGIApp

    from gateway.backends.telemetry._tracing import Tracing

_PROBES = frozenset({"/healthz", "/readyz"})
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})

_access_log = logging.getLogger("gateway.access")
_audit_log = logging.getLogger("gateway.audit")
# A level of its own, so that a quieter log still has the audit trail.
_audit_log.setLevel(logging.INFO)


def _start_tracing(settings: TracingSettings) -> "Tracing":
    from gateway.backends.telemetry._tracing import Tracing

    return Tracing(settings)


class Telemetry:
    """Audit events, access lines, metrics and spans. Instances share nothing but the log.

    Under several workers, `tables` are those of all, made before the fork, and `worker` says which is ours.
    """

    def __init__(
        self, tracing: TracingSettings | None = None, *, tables: Sequence[Tallies] = (), worker: int = 0
    ) -> None:
        self._tables = tables or [Tallies()]
        self._tables[worker].take_over()
        self._count = self._tables[worker].add
        self._services: set[str] = set()
        self._tracing = _start_tracing(tracing) if tracing else None

    def audit(self, event: str, /, **fields: Any) -> None:
        """Record what happened to an account. Some fields also label the counter."""
        self._count(audit_key(event, fields))
        if not emit(_audit_log, logging.INFO, event, fields):
            self._count(("lost",))

    def request_done(
        self,
        route: str,
        method: str,
        status: int,
        seconds: float,
        stage: str | None,
        code: str | None,
        client: str | None = None,
    ) -> None:
        """Record an answered request. `route` is a template, never the path that the client sent."""
        if method not in _METHODS:
            method = "other"
        self._count(("request", route, method, status, stage, code), seconds)
        level = logging.DEBUG if route in _PROBES else logging.INFO
        if _access_log.isEnabledFor(level):
            fields = {
                "method": method,
                "route": route,
                "status": status,
                "duration_ms": int(seconds * 1e5) / 100,
                "stage": stage,
                "code": code,
                "client": client,
            }
            if code or status >= 300:
                fields.update(request_subject.get() or {})
            if not emit(_access_log, level, "request", fields):
                self._count(("lost",))
        if self._tracing and level == logging.INFO:
            self._tracing.request_done(route, method, status, stage, code)

    def stage_changed(self, left: Stage | None, reached: Stage | None) -> None:
        """Record a sign-in's progress. It has left none when it begins, and reaches none when it fails."""
        if left is not None:
            self._count(("left", left, "ended" if reached is None else "onward"))
        if reached is not None:
            self._count(("reached", reached))

    def store_failed(self) -> None:
        self._count(("store",))

    def expect_service(self, service: str) -> None:
        """Have the series of a service stand at zero before the first call to it."""
        self._services.add(service)

    def upstream_done(self, service: str, outcome: str, seconds: float) -> None:
        """Record a call to another service that has just ended."""
        self._count(("upstream", service, outcome), seconds)
        if self._tracing:
            self._tracing.upstream_done(service, outcome, seconds)

    def wrap(self, app: "ASGIApp") -> "ASGIApp":
        """Give each request a span, if tracing is on. `request_done` must be called inside it."""
        return self._tracing.wrap(app, untraced_paths=_PROBES) if self._tracing else app

    def registry(self, reloads: Reloads | None = None) -> "CollectorRegistry":
        """The metrics of all workers, as they stand whenever it is read."""
        from gateway.backends.telemetry._prometheus import registry_of

        return registry_of(self._tables, lambda: expected(tuple(self._services)), reloads or Reloads())

    def close(self) -> None:
        """Send the spans that still wait. Closing twice is harmless."""
        tracing, self._tracing = self._tracing, None
        if tracing:
            tracing.close()
