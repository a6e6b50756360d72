"""What operators see: logs, audit events, metrics and traces."""

from gateway.backends.telemetry._errors import summarize
from gateway.backends.telemetry._lines import note_subject, request_id, request_subject
from gateway.backends.telemetry._logging import configure_logging
from gateway.backends.telemetry._reloads import Reloads
from gateway.backends.telemetry._settings import LoggingSettings, MetricsSettings, TracingSettings
from gateway.backends.telemetry._tallies import Tallies
from gateway.backends.telemetry._telemetry import Telemetry

__all__ = [
    "LoggingSettings",
    "MetricsSettings",
    "Reloads",
    "Tallies",
    "Telemetry",
    "TracingSettings",
    "configure_logging",
    "note_subject",
    "request_id",
    "request_subject",
    "summarize",
]
