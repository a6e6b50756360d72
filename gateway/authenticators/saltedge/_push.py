"""Telling phones that something waits. The apps also ask by themselves, so a lost push fails nothing."""

import asyncio
import logging
from collections.abc import Sequence
from typing import Any

import httpx

from flows import ServiceError, timestamp
from gateway.authenticators.saltedge._records import Authorization, Connection
from gateway.authenticators.saltedge._settings import SaltEdgePushSettings
from gateway.backends.outbound import Outbound
from gateway.backends.services import call

_log = logging.getLogger(__name__)
_PATIENCE_SECONDS = 1


class Push:
    def __init__(self, settings: SaltEdgePushSettings, provider_name: str, outbound: Outbound) -> None:
        self._settings = settings
        self._provider_name = provider_name
        self._transport = outbound.service("saltedge-push", timeout=settings.timeout_seconds)
        self._under_way: set[asyncio.Task[None]] = set()

    async def announce(self, authorization: Authorization, connections: Sequence[Connection]) -> None:
        """Waits only a moment for the service; after that the call goes on by itself."""
        notifications = [
            {
                # Fixed words: these pass through other companies, and show on a locked screen.
                "title": self._provider_name,
                "body": "A request is waiting for your answer.",
                "expires_at": timestamp(authorization.expires_at),
                "push_token": connection.phone.push_token,
                "platform": connection.phone.platform,
                "data": {"connection_id": connection.id, "authorization_id": authorization.id},
            }
            for connection in connections
            if connection.phone.push_token
        ]
        if notifications:
            task = asyncio.create_task(self._deliver(notifications))
            self._under_way.add(task)
            task.add_done_callback(self._under_way.discard)
            await asyncio.wait([task], timeout=_PATIENCE_SECONDS)

    async def probe(self) -> None:
        """Posts an empty list, which the service may well call a bad request."""
        status = (await self._post([])).status_code
        if status in {401, 403}:
            raise ServiceError(f"the push service answered {status}: check appId and appSecret")
        if status >= 300 and status not in {400, 406, 422}:
            raise ServiceError(f"the push service answered {status}: check url")

    async def aclose(self) -> None:
        for task in self._under_way:
            task.cancel()
        await asyncio.gather(*self._under_way, return_exceptions=True)

    async def _deliver(self, notifications: list[dict[str, Any]]) -> None:
        try:
            response = await self._post(notifications)
        except ServiceError as error:
            _log.warning("A push was not sent: %s", error)
        else:
            if not response.is_success:
                _log.warning("A push was not sent: the push service answered %d", response.status_code)

    async def _post(self, notifications: list[dict[str, Any]]) -> httpx.Response:
        settings = self._settings
        headers = {"App-id": settings.app_id, "App-secret": settings.app_secret.get_secret_value()}
        request = httpx.Request("POST", settings.url, headers=headers, json={"data": notifications})
        return await call(self._transport, request)
