"""Calls to NDI's services: mutual TLS below, a client-credentials token on top."""

import base64
import re
from dataclasses import dataclass, field
from urllib.parse import quote_plus

import httpx

from flows import ServiceError
from forgerock.cache import Cached
from gateway.authenticators._context import VendorContext
from gateway.authenticators.ndi._settings import NdiSettings
from gateway.backends.services import call, object_of

_ASSUMED_SECONDS = 60


@dataclass(frozen=True)
class _Token:
    value: str = field(repr=False)
    renew_at: float


class NdiClient:
    def __init__(self, settings: NdiSettings, context: VendorContext) -> None:
        self._settings = settings
        self._context = context
        self._to_tokens = self.service("token")
        self._token = Cached(self._fetch_token, context.clock)

    def service(
        self, name: str, *, timeout: float | None = None, max_bytes: int | None = None
    ) -> httpx.AsyncBaseTransport:
        seconds = timeout or self._settings.timeout_seconds
        return self._context.outbound.service(
            f"ndi-{name}", timeout=seconds, tls=self._settings.tls, max_bytes=max_bytes
        )

    async def call(self, transport: httpx.AsyncBaseTransport, request: httpx.Request) -> httpx.Response:
        """Send with the Bearer token, if one is configured, and once more with a new one after a 401."""
        request.headers["Accept"] = "application/json"
        if self._settings.client_credentials is None:
            return await call(transport, request)
        token = await self._token.get()
        if self._context.clock() >= token.renew_at:
            token = await self._token.replace(token)
        request.headers["Authorization"] = f"Bearer {token.value}"
        response = await call(transport, request)
        if response.status_code != 401:
            return response
        request.headers["Authorization"] = f"Bearer {(await self._token.replace(token)).value}"
        return await call(transport, request)

    async def _fetch_token(self) -> _Token:
        client = self._settings.client_credentials
        assert client is not None  # noqa: S101
        form, headers = {"grant_type": "client_credentials"}, {"Accept": "application/json"}
        secret = client.client_secret.get_secret_value()
        if client.scope:
            form["scope"] = client.scope
        if client.client_auth == "post":
            form |= {"client_id": client.client_id, "client_secret": secret}
        else:
            pair = f"{quote_plus(client.client_id)}:{quote_plus(secret)}"
            headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"
        request = httpx.Request(
            "POST", client.token_url, data=form, headers=headers, extensions={"repeatable": True}
        )
        reply = object_of(await call(self._to_tokens, request), "the endpoint of clientCredentials")
        value, lifetime = reply.get("access_token"), str(reply.get("expires_in"))
        if not isinstance(value, str) or not re.fullmatch(r"[!-~]+", value):
            raise ServiceError("the endpoint of clientCredentials gave no usable access_token")
        seconds = int(lifetime) if re.fullmatch(r"[0-9]{1,9}", lifetime) else _ASSUMED_SECONDS
        return _Token(value, self._context.clock() + seconds * 0.9)
