"""What AM says about itself."""

import logging
import math
from collections.abc import Callable
from typing import NamedTuple

import httpx

from forgerock._errors import UnexpectedReplyError
from forgerock._settings import ForgeRockSettings
from forgerock.cache import Cached
from forgerock.wire import expect_json, is_cookie_safe, send

_log = logging.getLogger(__name__)
_STOCK_COOKIE_NAME = "iPlanetDirectoryPro"
_GUESS_SECONDS = 10


class _CookieName(NamedTuple):
    name: str
    good_until: float


class Server:
    def __init__(
        self, settings: ForgeRockSettings, transport: httpx.AsyncBaseTransport, clock: Callable[[], float]
    ) -> None:
        self._url = f"{settings.base_url}/json/serverinfo/*"
        self._transport = transport
        self._clock = clock
        self._reported: str | None = None
        self._cookie_name = Cached(self._fetch_cookie_name, clock, 3600)

    async def cookie_name(self) -> str:
        """The name of the SSO cookie, cached."""
        cached = await self._cookie_name.get()
        if self._clock() >= cached.good_until:
            cached = await self._cookie_name.replace(cached)
        return cached.name

    async def ping(self) -> None:
        """Raise unless AM answers now. Server info is used since, unlike health, every version has it."""
        expect_json(await self._ask(), "server info")

    async def _ask(self) -> httpx.Response:
        request = httpx.Request("GET", self._url, headers={"Accept-API-Version": "resource=1.1"})
        return await send(self._transport, request, "server info")

    async def _fetch_cookie_name(self) -> _CookieName:
        response = await self._ask()
        if response.status_code == 404:
            # This may be a proxy that has lost its route for a moment, so the guess is not kept for long.
            guess = self._reported or _STOCK_COOKIE_NAME
            _log.warning("AM has no server info, so its SSO cookie is taken to be %s", guess)
            return _CookieName(guess, self._clock() + _GUESS_SECONDS)
        name = expect_json(response, "server info").get("cookieName")
        if not is_cookie_safe(name):
            raise UnexpectedReplyError("server info: no usable cookieName")
        self._reported = str(name)
        return _CookieName(self._reported, math.inf)
