"""The calls to nevisFIDO. HTTP 200 is never taken for success: the verdict is in the body."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, urlencode

import httpx
import orjson

from flows import ServiceError
from gateway.authenticators.nevis._messages import (
    UAF_OK,
    Message,
    encoded,
    object_in,
    objects_in,
    text_of,
)
from gateway.authenticators.nevis._settings import NevisSettings
from gateway.backends.outbound import Outbound
from gateway.backends.services import call, is_own_refusal, object_of

UAF = {"Content-Type": "application/fido+uaf;charset=UTF-8", "Accept": "application/fido+uaf"}
JSON = {"Content-Type": "application/json", "Accept": "application/json"}
REDEEM = JSON | {"Accept": UAF["Accept"]}
FACETS = {"Accept": "application/fido.trusted-apps+json"}
TARGETS = "/token/dispatch/targets"
OPS = {"authentication": "Auth", "registration": "Reg", "deregistration": "Dereg"}

_NAME = "nevisFIDO"
_MAX_REPLY_BYTES = 512 * 1024
_DISPATCH_FAILURES = (
    *("dispatchError", "dispatchTargetExpired", "dispatchTargetNotFound"),
    *("dispatcherNotFound", "userNotFound", "internalError"),
)


@dataclass(frozen=True)
class Target:
    """A phone that tokens can be dispatched to."""

    id: str
    name: str
    dispatcher: str


def get_uaf_request(operation: str, context: Mapping[str, Any]) -> dict[str, str]:
    return {"op": OPS[operation], "context": encoded(context)}


def target_path(target_id: str) -> str:
    return f"{TARGETS}/{quote(target_id, safe='')}"


class FidoServer:
    def __init__(self, settings: NevisSettings, outbound: Outbound) -> None:
        self._base_url = settings.base_url
        self._credentials = {name: value.get_secret_value() for name, value in settings.headers.items()}
        # Apart, so that a flood on the open routes takes no connection from a sign-in.
        self._own, self._open = (
            outbound.service(
                name, timeout=settings.timeout_seconds, tls=settings.tls, max_bytes=_MAX_REPLY_BYTES
            )
            for name in ("nevis", "nevis-relay")
        )

    async def relay(self, method: str, path: str, media: Mapping[str, str], body: bytes) -> httpx.Response:
        """Pass on a stranger's bytes, with none of their headers and none of our credentials."""
        request = httpx.Request(method, self._base_url + path, headers=media, content=body or None)
        return await call(self._open, request)

    async def send(
        self, method: str, path: str, media: Mapping[str, str], body: Mapping[str, Any] | None = None
    ) -> httpx.Response:
        headers, content = {**self._credentials, **media}, None if body is None else orjson.dumps(body)
        request = httpx.Request(method, self._base_url + path, headers=headers, content=content)
        return await call(self._own, request)

    async def targets(self, username: str) -> list[Target]:
        query = urlencode({"username": username}, quote_via=quote)
        response = await self.send("GET", f"{TARGETS}?{query}", JSON)
        if is_own_refusal(response, 403, 404):
            return []  # No such user, or no targets: nobody is told which.
        listed = object_of(response, _NAME).get("dispatchTargets")
        targets = [
            Target(text_of(each.get("id")), text_of(each.get("name")), text_of(each.get("dispatcher")))
            for each in objects_in(listed)
        ]
        # Skipping an entry could make a user look as if they had no phone, which eases enrolment.
        if not isinstance(listed, list) or len(listed) != sum(bool(target.id) for target in targets):
            raise ServiceError(f"{_NAME} answered with a list of dispatch targets that cannot be read")
        return targets

    async def authentication_request(self, username: str | None) -> dict[str, Any] | None:
        """A ReturnUAFRequest, or None if nevisFIDO refuses one for this user."""
        body = get_uaf_request("authentication", {} if username is None else {"username": username})
        response = await self.send("POST", "/uaf/1.1/request/authentication", UAF, body)
        code = object_in(response.content).get("statusCode")
        is_refused = isinstance(code, int) and 1400 <= code < 1500 and code != 1408
        if is_own_refusal(response, 400, 403, 404) or (is_refused and response.status_code < 500):
            return None
        reply = object_of(response, _NAME)
        if code != UAF_OK or not Message.inside(reply, "uafRequest").header:
            raise ServiceError(f"{_NAME} answered without an authentication request")
        return reply

    async def has_keys(self, username: str) -> bool:
        """Whether the user has registered an app. One that takes no push need not have a dispatch target."""
        reply = await self.authentication_request(username)
        return bool(reply and Message.inside(reply, "uafRequest").key_criteria)

    async def has_phone(self, username: str) -> bool:
        return bool(await self.targets(username)) or await self.has_keys(username)

    async def dispatch(
        self, operation: str, context: Mapping[str, Any], how: Mapping[str, Any]
    ) -> dict[str, Any]:
        body = {"getUafRequest": get_uaf_request(operation, context), **how}
        reply = object_of(await self.send("POST", f"/token/dispatch/{operation}", JSON, body), _NAME)
        if (result := reply.get("dispatchResult")) != "dispatched":
            cause = result if result in _DISPATCH_FAILURES else "no known dispatchResult"
            raise ServiceError(f"{_NAME} did not dispatch the token: {cause}")
        return reply

    async def status(self, session_id: str) -> dict[str, Any]:
        return object_of(await self.send("POST", "/status", JSON, {"sessionId": session_id}), _NAME)

    async def probe(self) -> None:
        try:
            facets = object_of(await self.relay("GET", "/uaf/1.1/facets", FACETS, b""), _NAME)
            if not facets.get("trustedFacets"):
                raise ServiceError(f"{_NAME} lists no trusted facets")
        except ServiceError as error:
            raise ServiceError(f"{error}. Check the URL, which usually ends in /nevisfido") from error
        try:
            await self.status(str(uuid.uuid4()))
        except ServiceError as error:
            raise ServiceError(
                f"{error} when asked for a status. Let the gateway in, by `headers` or `tls`"
            ) from error
