"""Settings of the HTTP server."""

from pydantic import Field

from gateway._model import SettingsModel


class ServerSettings(SettingsModel):
    """Limits on the requests that the gateway serves."""

    request_timeout_seconds: float = Field(30, gt=0)
    """The deadline for a whole request, with all its calls to AM."""
    read_timeout_seconds: float = Field(10, gt=0)
    """How long a client may take to send its headers, and then its body."""
    max_concurrent_requests: int = Field(1024, ge=1)
    """Requests that one worker takes on at a time. Further ones get a quick 503."""
