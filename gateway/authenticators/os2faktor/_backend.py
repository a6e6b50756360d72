"""The four calls of the Connector API.

Their URLs hold CPR hashes and subscription keys, so no error quotes a URL or a reply.
"""

import uuid
from collections.abc import Mapping
from typing import Any, Literal
from urllib.parse import quote

import httpx

from flows import ServiceError
from gateway.authenticators.os2faktor._settings import OS2faktorSettings
from gateway.backends.services import call, is_own_refusal, json_of, object_of

_NAME = "OS2faktor"
_REFUSED_KEY = {
    401: "OS2faktor refuses authenticators.os2faktor.apiKey. Use the key that was issued for this Connector"
}
_REFUSED_START = {
    **_REFUSED_KEY,
    403: "OS2faktor has locked the client after wrong PINs or codes",
    404: "OS2faktor does not know the client, or can no longer reach it",
    410: "OS2faktor has disabled the client",
}


class Backend:
    def __init__(self, settings: OS2faktorSettings, transport: httpx.AsyncBaseTransport) -> None:
        self._base_url = settings.base_url
        self._transport = transport
        self._headers = {
            "ApiKey": settings.api_key.get_secret_value(),
            "ConnectorVersion": settings.connector_version,
            "Accept": "application/json",
        }

    async def clients(self, by: Literal["deviceId", "ssn"], term: str) -> list[dict[str, Any]]:
        """One term a call: the backend joins repeated ones into a text that matches nothing."""
        response = await self._send("GET", f"nsis/clients?{by}={quote(term, safe='')}", _REFUSED_KEY)
        clients = json_of(response, _NAME)
        if not isinstance(clients, list):
            raise ServiceError("OS2faktor answered with JSON that is not a list of clients")
        return [client for client in clients if isinstance(client, dict)]

    async def authenticate(self, device_id: str) -> dict[str, Any]:
        path = f"client/{_segment(device_id)}/authenticate"
        return _status_in(await self._send("PUT", path, _REFUSED_START))

    async def status(self, subscription_key: str) -> dict[str, Any] | None:
        """None once the backend has forgotten the challenge."""
        response = await self._send("GET", f"notification/{_segment(subscription_key)}/status", _REFUSED_KEY)
        return None if is_own_refusal(response, 404) else _status_in(response)

    def polling_url(self, polling_key: str) -> str:
        """The anonymous call. It reports a change for denied and unknown keys too, so it proves nothing."""
        return f"{self._base_url}/api/notification/{_segment(polling_key)}/poll"

    async def probe_address(self) -> None:
        response = await call(self._transport, httpx.Request("GET", self.polling_url(str(uuid.uuid4()))))
        if not response.is_success or b'"stateChange"' not in response.content:
            raise ServiceError(
                f"the reply to an anonymous poll (HTTP {response.status_code}) is not OS2faktor's. "
                "Give the backend's address, without /api"
            )

    async def probe_key(self) -> None:
        await self.clients("deviceId", "000-000-000-000")

    async def _send(self, method: str, path: str, refusals: Mapping[int, str]) -> httpx.Response:
        request = httpx.Request(method, f"{self._base_url}/api/server/{path}", headers=self._headers)
        response = await call(self._transport, request)
        if response.status_code in refusals:
            raise ServiceError(refusals[response.status_code])
        return response


def _segment(text: str) -> str:
    if not text.strip(".") or len(text) > 256:
        raise ServiceError("OS2faktor gave an id that cannot stand in a path")
    return quote(text, safe="")


def _status_in(response: httpx.Response) -> dict[str, Any]:
    # The guide's text promises an array where its examples, and the backend, give one object.
    match json_of(response, _NAME):
        case [dict() as status]:
            return status
    return object_of(response, _NAME)
