"""Settings for logs, metrics and traces."""

from importlib.util import find_spec
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from forgerock.fields import ANY_CASE, BaseURL, Headers, Name, SettingsModel


class LoggingSettings(SettingsModel):
    """The log, which goes to standard error."""

    level: Annotated[Literal["debug", "info", "warning", "error"], ANY_CASE] = "info"
    """Above `info` there is no line per request. Audit events are written at every level."""
    format: Annotated[Literal["auto", "json", "console"], ANY_CASE] = "auto"
    """`auto` is `console` on a terminal and `json`, one object a line, anywhere else."""


class MetricsSettings(SettingsModel):
    """Prometheus metrics."""

    port: int | None = Field(None, ge=1, le=65535)
    """The port on which `stagedoor serve` answers `GET /metrics`. Absent: they are not served."""
    host: Name = "127.0.0.1"
    """The address to listen on. The port asks for no password, so keep it off the public network."""


class TracingSettings(SettingsModel):
    """OpenTelemetry traces. They need the `otel` extra."""

    endpoint: BaseURL
    """The collector's OTLP/HTTP address, such as `http://localhost:4318`, with or without `/v1/traces`."""
    headers: Headers = {}
    """Headers for the collector, such as an API key."""
    service_name: Name = "stagedoor"
    """The `service.name` of the spans."""
    sample_ratio: float = Field(1, ge=0, le=1)
    """The share of requests to trace. A request with a `traceparent` header follows that header's choice."""

    @model_validator(mode="after")
    def _has_its_extra(self) -> Self:
        try:
            is_installed = all(
                find_spec(f"opentelemetry.{part}") for part in ("sdk", "exporter.otlp.proto.http")
            )
        except ModuleNotFoundError:
            is_installed = False
        if not is_installed:
            raise ValueError("needs the otel extra: pip install 'stagedoor[otel]'")
        return self
