"""Settings for logs, metrics and traces."""

from gateway._model import SettingsModel


class LoggingSettings(SettingsModel):
    """The log."""


class MetricsSettings(SettingsModel):
    """Prometheus metrics."""


class TracingSettings(SettingsModel):
    """OpenTelemetry traces."""
