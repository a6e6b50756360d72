"""What operators see: logs, audit events, metrics and traces."""

from gateway.telemetry._errors import summarize
from gateway.telemetry._lines import request_id
from gateway.telemetry._logging import configure_logging
from gateway.telemetry._settings import LoggingSettings, MetricsSettings, TracingSettings
from gateway.telemetry._tallies import Tallies
from gateway.telemetry._telemetry import Telemetry

__all__ = [
    "LoggingSettings",
    "MetricsSettings",
    "Tallies",
    "Telemetry",
    "TracingSettings",
    "configure_logging",
    "request_id",
    "summarize",
]
