"""OpenTelemetry spans. Imported only when `tracing` is set.

A span holds nothing that the client wrote: no path, query, header or body, and no exception's message.
"""

import time

from opentelemetry.context import Context
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.sdk.trace.sampling import ParentBasedTraceIdRatio
from opentelemetry.trace import SpanKind, StatusCode, get_current_span
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.backends.telemetry._lines import request_id
from gateway.backends.telemetry._settings import TracingSettings

_PATH = "/v1/traces"
# Also how long a collector that is down can hold up a stop.
_EXPORT_SECONDS = 3


class Tracing:
    """Has its own provider and leaves the global one to whoever hosts the gateway."""

    def __init__(self, settings: TracingSettings) -> None:
        exporter = OTLPSpanExporter(
            endpoint=settings.endpoint.removesuffix(_PATH) + _PATH,
            headers={name: value.get_secret_value() for name, value in settings.headers.items()},
            timeout=_EXPORT_SECONDS,
        )
        self._provider = TracerProvider(
            sampler=ParentBasedTraceIdRatio(settings.sample_ratio),
            resource=Resource.create({"service.name": settings.service_name}),
        )
        self._provider.add_span_processor(BatchSpanProcessor(exporter))
        self._tracer = self._provider.get_tracer("stagedoor")

    def wrap(self, app: ASGIApp, *, untraced_paths: frozenset[str]) -> ASGIApp:
        propagator = TraceContextTextMapPropagator()

        async def traced(scope: Scope, receive: Receive, send: Send) -> None:
            if scope["type"] != "http" or scope["path"] in untraced_paths:
                return await app(scope, receive, send)
            # Not tracestate, which is free text.
            parent = dict(scope["headers"]).get(b"traceparent", b"").decode("latin-1")
            with self._tracer.start_as_current_span(
                "HTTP",
                propagator.extract({"traceparent": parent}, Context()),
                SpanKind.SERVER,
                record_exception=False,
                set_status_on_exception=False,
            ) as span:
                try:
                    await app(scope, receive, send)
                except Exception as error:
                    span.set_attribute("error.type", type(error).__qualname__)
                    span.set_status(StatusCode.ERROR)
                    raise

        return traced

    def request_done(self, route: str, method: str, status: int, stage: str | None, code: str | None) -> None:
        span = get_current_span()
        span.update_name(f"{method} {route}")
        attributes: dict[str, str | int | None] = {
            "http.route": route,
            "http.request.method": method,
            "http.response.status_code": status,
            "stagedoor.request_id": request_id.get(),
            "stagedoor.stage": stage,
            "stagedoor.code": code,
        }
        span.set_attributes({name: value for name, value in attributes.items() if value})
        if status >= 500:
            span.set_status(StatusCode.ERROR)

    def upstream_done(self, service: str, outcome: str, seconds: float) -> None:
        # Calls for a readiness probe belong to no request, and would each start a trace.
        if not get_current_span().is_recording():
            return
        now = time.time_ns()
        self._tracer.start_span(
            service,
            kind=SpanKind.CLIENT,
            attributes={"peer.service": service, "stagedoor.outcome": outcome},
            start_time=now - int(seconds * 1e9),
        ).end(now)

    def close(self) -> None:
        self._provider.shutdown()
