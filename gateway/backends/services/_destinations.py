"""The destination map: where a deep link's code leads."""

import logging
import re
from collections.abc import Callable, Mapping

import httpx

from flows import ServiceError
from forgerock.cache import Cached
from gateway.backends.outbound import Outbound
from gateway.backends.services._calling import call, object_of
from gateway.backends.services._settings import DestinationSettings

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 10
# A front-end navigates to the location, and these would run as its own code.
_UNSAFE = re.compile(r"^\s*(javascript|data|vbscript):|[\x00-\x1f]", re.IGNORECASE)


def _usable(entries: Mapping[str, object]) -> dict[str, str]:
    return {code: to for code, to in entries.items() if isinstance(to, str) and to and not _UNSAFE.search(to)}


class DestinationMap:
    def __init__(self, settings: DestinationSettings, outbound: Outbound, clock: Callable[[], float]) -> None:
        self._url = settings.url
        self._transport = outbound.service("destinations", timeout=settings.timeout_seconds)
        self._clock = clock
        self._fetched = Cached(self.fetch, clock, settings.cache_seconds)
        self._map = _usable(settings.map or {})
        self._retry_at = 0.0

    async def locate(self, code: str | None) -> str:
        if self._url and self._clock() >= self._retry_at:
            try:
                self._map = await self._fetched.get()
            except ServiceError as error:
                _log.warning("The destination map could not be fetched: %s", error)
                self._retry_at = self._clock() + _RETRY_SECONDS
        return self._map.get(code or "") or self._map.get("home") or "/"

    async def fetch(self) -> dict[str, str]:
        """The map as it is now. Raises `ServiceError`."""
        if self._url is None:
            return self._map
        response = await call(self._transport, httpx.Request("GET", self._url))
        return _usable(object_of(response, "the destination map"))
