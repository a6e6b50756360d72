"""The routes that a connected phone calls. Each request is signed."""

import hmac
import re
from dataclasses import dataclass

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import timestamp
from gateway.authenticators._context import VendorContext
from gateway.authenticators.saltedge._audit import note
from gateway.authenticators.saltedge._crypto import encrypt_for, is_signed, signed_text
from gateway.authenticators.saltedge._database import Database
from gateway.authenticators.saltedge._enrolments import Enrolments
from gateway.authenticators.saltedge._records import Authorization, Connection, Proof, Status
from gateway.authenticators.saltedge._wire import (
    API,
    ApiError,
    Data,
    api_route,
    bad_request,
    own_url,
    read_data,
    reply,
)

# There is no nonce, so this is how long a request could be replayed.
_LONGEST_SIGNATURE_SECONDS = 3600
# An answer is kept for good, byte for byte.
_MAX_ANSWER_BYTES = 4096


class _Answer(Data):
    confirm: bool
    authorization_code: str


@dataclass(frozen=True, repr=False)
class _Signed:
    connection: Connection
    text: bytes
    signature: str


def _not_found() -> ApiError:
    """Alike for an unknown, foreign, answered or expired one."""
    return ApiError(404, "AuthorizationNotFound", "This request is no longer waiting for an answer.")


def _encrypted(authorization: Authorization, connection: Connection) -> dict[str, str]:
    ids = {"id": authorization.id, "connection_id": connection.id}
    payload = {
        **ids,
        "title": authorization.title,
        "description": authorization.description,
        "authorization_code": authorization.code,
        "created_at": timestamp(authorization.created_at),
        "expires_at": timestamp(authorization.expires_at),
    }
    return ids | encrypt_for(connection.phone.public_key, orjson.dumps(payload))


class PhoneApi:
    def __init__(self, context: VendorContext, database: Database, enrolments: Enrolments) -> None:
        self._context = context
        self._database = database
        self._enrolments = enrolments

    def routes(self) -> list[Route]:
        return [
            api_route("GET", f"{API}/authorizations", self._list),
            api_route("GET", f"{API}/authorizations/{{id}}", self._show),
            api_route("PUT", f"{API}/authorizations/{{id}}", self._answer),
            api_route("DELETE", f"{API}/connections", self._revoke),
        ]

    async def _list(self, request: Request) -> Response:
        connection = (await self._verify(request)).connection
        waiting = await self._database.run(lambda kept: kept.waiting(connection.account_id))
        return reply([_encrypted(authorization, connection) for authorization in waiting])

    async def _show(self, request: Request) -> Response:
        connection = (await self._verify(request)).connection
        return reply(_encrypted(await self._waiting(request, connection), connection))

    async def _answer(self, request: Request) -> Response:
        signed, body = await self._verify(request), await request.body()
        connection, caller = signed.connection, self._context.web().caller(request)
        if len(signed.text) > _MAX_ANSWER_BYTES:
            raise bad_request("The URL and the body must be at most 4 KiB together.")
        answer = read_data(body, _Answer)
        authorization = await self._waiting(request, connection)
        if not hmac.compare_digest(answer.authorization_code.encode(), authorization.code.encode()):
            # Not `success: false`, which the apps show as confirmed.
            raise bad_request("authorization_code: is not that of this authorization")
        status = Status.CONFIRMED if answer.confirm else Status.DENIED
        proof = Proof(
            connection.id,
            signed.text.decode(),
            signed.signature,
            connection.phone.public_key,
            self._context.clock(),
        )
        if not await self._database.run(lambda kept: kept.decide(authorization, status, proof)):
            raise _not_found()
        ids = {"authorization": authorization.id, "device": connection.id}
        note(
            self._context,
            "authorization_answered",
            authorization.user_id,
            caller,
            outcome=status.value,
            **ids,
        )
        return reply({"success": True, "id": authorization.id})

    async def _revoke(self, request: Request) -> Response:
        connection = (await self._verify(request)).connection
        caller = self._context.web().caller(request)
        await self._enrolments.revoke(connection.account_id, connection.id, "phone", caller)
        return reply({"success": True, "access_token": request.headers["access-token"]})

    async def _waiting(self, request: Request, connection: Connection) -> Authorization:
        wanted = request.path_params["id"]
        found = await self._database.run(lambda kept: kept.waiting(connection.account_id, wanted))
        if not found:
            raise _not_found()
        return found[0]

    async def _verify(self, request: Request) -> _Signed:
        headers = request.headers
        if not (access_token := headers.get("access-token")):
            raise ApiError(400, "AuthorizationRequired", "The Access-Token header is missing.")
        connection = await self._database.run(lambda kept: kept.connection_with(access_token))
        if connection is None:
            raise ApiError(401, "ConnectionNotFound", "This connection is unknown or has been revoked.")
        if not (signature := headers.get("signature")):
            raise ApiError(400, "SignatureMissing", "The Signature header is missing.")
        expires_at = headers.get("expires-at", "")
        seconds_left = (
            int(expires_at) - self._context.clock() if re.fullmatch("[0-9]{1,12}", expires_at) else 0
        )
        if not 0 < seconds_left <= _LONGEST_SIGNATURE_SECONDS:
            message = "Expires-at must be UNIX seconds within the next hour. Check the phone's clock."
            raise ApiError(400, "SignatureExpired", message)
        text = signed_text(request.method, self._url_of(request), expires_at, await request.body())
        if not is_signed(connection.phone.public_key, text, signature):
            raise ApiError(400, "InvalidSignature", "The signature does not match the request.")
        return _Signed(connection, text, signature)

    def _url_of(self, request: Request) -> str:
        """As the phone wrote it."""
        scope = request.scope
        path: str = (scope.get("raw_path") or scope["path"].encode()).decode("latin-1").partition("?")[0]
        query: str = scope["query_string"].decode("latin-1")
        base = own_url(self._context.public_url, request)
        return base + path.removeprefix(scope.get("root_path", "")) + (query and f"?{query}")
