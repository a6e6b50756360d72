"""What AM says about one of its sessions."""

from dataclasses import dataclass

import httpx

from forgerock._journeys import Login
from forgerock._settings import ForgeRockSettings
from forgerock.wire import Endpoint, expect_json, send

_HEADERS = {"Content-Type": "application/json", "Accept-API-Version": "resource=3.1, protocol=1.0"}


@dataclass(frozen=True)
class SessionInfo:
    username: str
    """AM's own name for the user. Empty if it gave none."""
    properties: dict[str, str]
    """Only those that the realm's Session Property Whitelist Service lists."""


class Sessions:
    def __init__(self, settings: ForgeRockSettings, transport: httpx.AsyncBaseTransport) -> None:
        self._endpoint = Endpoint("POST", f"{settings.json_url}/sessions?_action=getSessionInfo", _HEADERS)
        self._transport = transport

    async def info(self, login: Login) -> SessionInfo:
        request = self._endpoint.request(b"{}", login.cookies, is_repeatable=True)
        body = expect_json(await send(self._transport, request, "session info"), "session info")
        name, found = body.get("username"), body.get("properties")
        properties = found.items() if isinstance(found, dict) else ()
        return SessionInfo(
            name if isinstance(name, str) else "",
            {key: text for key, text in properties if isinstance(text, str)},
        )
