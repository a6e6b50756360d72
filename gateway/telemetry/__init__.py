"""What operators see: logs, audit events, metrics and traces."""

from contextvars import ContextVar

from gateway.telemetry._settings import LoggingSettings, MetricsSettings, TracingSettings

request_id: ContextVar[str] = ContextVar("request_id", default="")

__all__ = ["LoggingSettings", "MetricsSettings", "TracingSettings", "request_id"]
