"""A passcode is good for a first phone only, so a registration that it began lapses once there is one."""

from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from flows import ServiceError
from gateway.authenticators._context import VendorContext
from gateway.authenticators.nevis._http import UAF_TYPE, passed_back
from gateway.authenticators.nevis._messages import UAF_OK, Message, as_object, object_in, text_of, unambiguous
from gateway.authenticators.nevis._removals import Removals
from gateway.authenticators.nevis._server import REDEEM, UAF, FidoServer

# It has to outlast nevisFIDO's tokens and requests, which usually live for minutes.
_KEPT_SECONDS = 86400


def _not_allowed() -> Response:
    return Response(b'{"statusCode":1403}', media_type=UAF_TYPE)


def _unreadable() -> Response:
    """nevisFIDO might read what we cannot, and the registration would then pass unchecked."""
    return Response(b'{"statusCode":1400}', 400, media_type=UAF_TYPE)


class FirstPhone:
    """Follows such a registration from its token to its request, and from there to its response."""

    def __init__(self, server: FidoServer, removals: Removals, context: VendorContext) -> None:
        self._server = server
        self._removals = removals
        self._context = context

    async def note(self, username: str, reply: dict[str, Any]) -> None:
        """`reply` is nevisFIDO's, with a token or a registration request."""
        if mark := text_of(reply.get("token")) or Message.inside(reply, "uafRequest").server_data:
            key = self._keys(mark)[0]
            await self._context.store.put(self._context.sealed_entry(key, username.encode(), _KEPT_SECONDS))
        elif reply.get("statusCode") == UAF_OK or reply.get("dispatchResult") == "dispatched":
            raise ServiceError("nevisFIDO began a registration with no token or serverData to follow it by")

    async def redeem(self, request: Request) -> Response:
        body = await request.body()
        if not (token := text_of(as_object(unambiguous(body)).get("token"))):
            return _unreadable()
        username = await self._owner(token)
        if username and (await self._server.has_phone(username) or await self._removals.is_recent(username)):
            return _not_allowed()
        reply = await self._server.relay("POST", "/token/redeem/registration", REDEEM, body)
        if username:
            await self.note(username, object_in(reply.content))
        return passed_back(reply)

    async def respond(self, request: Request) -> Response:
        body = await request.body()
        messages = unambiguous(as_object(unambiguous(body)).get("uafResponse"))
        is_single = isinstance(messages, list) and len(messages) == 1
        if not (is_single and (server_data := Message(as_object(messages[0])).server_data)):
            return _unreadable()
        username = await self._owner(server_data)
        # Only keys count here, since this very app may have added its target already.
        if username and (await self._server.has_keys(username) or await self._removals.is_recent(username)):
            return _not_allowed()
        return passed_back(await self._server.relay("POST", "/uaf/1.1/registration", UAF, body))

    async def _owner(self, mark: str) -> str | None:
        for key in self._keys(mark):
            if opened := await self._context.read_sealed(key):
                return opened.decode()
        return None

    def _keys(self, mark: str) -> list[str]:
        digests = self._context.keyring.digests(mark.strip().lower().encode())
        return [f"nevis:first:1:{digest}" for digest in digests]
