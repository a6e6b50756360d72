"""What AM says about itself."""

import logging
from collections.abc import Callable

import httpx

from forgerock._errors import UnexpectedReplyError
from forgerock._settings import ForgeRockSettings
from forgerock.cache import Cached
from forgerock.wire import expect_json, is_cookie_safe, send

_log = logging.getLogger(__name__)
_STOCK_COOKIE_NAME = "iPlanetDirectoryPro"


class Server:
    def __init__(
        self, settings: ForgeRockSettings, transport: httpx.AsyncBaseTransport, clock: Callable[[], float]
    ) -> None:
        self._url = f"{settings.base_url}/json/serverinfo/*"
        self._transport = transport
        self._cookie_name = Cached(self._fetch_cookie_name, clock, 3600)

    async def cookie_name(self) -> str:
        """The name of the SSO cookie, cached."""
        return await self._cookie_name.get()

    async def ping(self) -> None:
        """Raise unless AM answers now. Server info is used since, unlike health, every version has it."""
        expect_json(await self._ask(), "server info")

    async def _ask(self) -> httpx.Response:
        request = httpx.Request("GET", self._url, headers={"Accept-API-Version": "resource=1.1"})
        return await send(self._transport, request, "server info")

    async def _fetch_cookie_name(self) -> str:
        response = await self._ask()
        if response.status_code == 404:
            _log.warning("AM has no server info, so its SSO cookie is taken to be %s", _STOCK_COOKIE_NAME)
            return _STOCK_COOKIE_NAME
        name = expect_json(response, "server info").get("cookieName")
        if not is_cookie_safe(name):
            raise UnexpectedReplyError("server info: no usable cookieName")
        return str(name)
