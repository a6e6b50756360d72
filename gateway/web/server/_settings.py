"""Settings of the HTTP server."""

import math

from pydantic import Field

from forgerock.fields import SettingsModel


class ServerSettings(SettingsModel):
    """Limits on the requests that the gateway serves."""

    request_timeout_seconds: float = Field(30, gt=0)
    """The deadline for a whole request, with all its calls to AM."""
    read_timeout_seconds: float = Field(10, gt=0)
    """How long a client may take to send its headers, and then its body."""
    max_concurrent_requests: int = Field(4096, ge=1)
    """Requests that one worker takes on at a time, waiting ones included. Further ones get a quick 503."""
    max_header_bytes: int = Field(65536, ge=16384)
    """The most that a request's URL and headers may hold together. The token cookies need room here."""
    keep_alive_seconds: int = Field(650, ge=1)
    """How long an idle connection stays open. Keep it above the load balancer's own idle timeout."""
    drain_seconds: int = Field(0, ge=0)
    """How long to go on taking requests after SIGTERM, while `/readyz` warns the load balancer."""
    worker_timeout_seconds: int = Field(15, ge=2)
    """With several workers, one that has been stuck for this long is ended and replaced."""

    @property
    def finish_seconds(self) -> int:
        """By when any request in flight has ended, one way or another."""
        return math.ceil(self.read_timeout_seconds + self.request_timeout_seconds) + 1
