"""The way to AM, with a view of what came back."""

from typing import Any

import httpx

from flows import ServiceError
from forgerock import ForgeRock, ForgeRockSettings
from forgerock.wire import json_object
from gateway.backends.services import call


class Probe(httpx.AsyncBaseTransport):
    """The client's errors say little on purpose. Telling causes apart takes the replies themselves."""

    def __init__(self, settings: ForgeRockSettings, transport: httpx.AsyncBaseTransport) -> None:
        self.settings = settings
        self._transport = transport
        self.am = ForgeRock(settings, self)
        self.is_cloud = False
        """Whether the server info has shown an Identity Cloud tenant."""
        self.is_custom_domain = False
        """Whether the host name stands for a realm below the root."""
        self.last: httpx.Response | None = None
        """The reply to the latest call, or None if that got none."""
        self.last_sent = b""

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        self.last, self.last_sent = None, request.content
        self.last = await self._transport.handle_async_request(request)
        return self.last

    def am_with(self, **changes: object) -> ForgeRock:
        """A client with other settings, to find out whether those would work."""
        return ForgeRock(self.settings.model_copy(update=changes), self)

    async def fetch(self, url: str) -> dict[str, Any]:
        """The JSON object at an address that needs no login. Empty if AM answers anything else."""
        response = await call(self, httpx.Request("GET", url, headers={"Accept-API-Version": "resource=1.1"}))
        if response.status_code >= 500:
            raise ServiceError(f"AM answered {response.status_code}")
        return (json_object(response) if response.status_code == 200 else None) or {}

    @property
    def status(self) -> int | None:
        return None if self.last is None else self.last.status_code

    def said(self, phrase: str) -> bool:
        return self.last is not None and phrase.lower().encode() in self.last.content.lower()
