"""The routes for the bank's own systems."""

import hashlib
import hmac
import re
from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field, SecretStr
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import network_of, timestamp
from forgerock import Account
from gateway.authenticators._context import VendorContext
from gateway.authenticators.saltedge._audit import note
from gateway.authenticators.saltedge._authorizations import Authorizations
from gateway.authenticators.saltedge._database import Database
from gateway.authenticators.saltedge._enrolments import Enrolments
from gateway.authenticators.saltedge._records import Connection, Standing, Status
from gateway.authenticators.saltedge._wire import (
    OURS,
    ApiError,
    Data,
    api_route,
    bad_request,
    read_data,
    reply,
)

_WRONG_KEYS = "60/minute"
_MAX_USER_ID = 256
# Control characters but for tab and line ends, and those that would show an amount or an account reversed.
_has_misleading_character = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202d\u202e]").search


def _check_shown(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be empty")
    if _has_misleading_character(text):
        raise ValueError("must hold no control character or direction override")
    return text


class _Question(Data):
    # A misspelt `authorization_code` would otherwise drop the bank's link to its payment without a word.
    model_config = ConfigDict(extra="forbid")

    user_id: str
    title: Annotated[str, Field(max_length=200), AfterValidator(_check_shown)]
    description: Annotated[str, Field(max_length=4000), AfterValidator(_check_shown)]
    expires_in: int = Field(300, ge=1, le=3600)
    authorization_code: str | None = Field(None, min_length=1, max_length=512)


def _connection_view(connection: Connection) -> dict[str, Any]:
    created_at = timestamp(connection.created_at)
    return {"id": connection.id, "platform": connection.phone.platform, "created_at": created_at}


def _log_view(standing: Standing) -> dict[str, Any]:
    if (proof := standing.proof) is None:
        return {}
    return {
        "id": str(standing.log_id),
        "authorization_id": standing.authorization.id,
        "connection_id": proof.connection_id,
        "status": standing.status.value,
        "created_at": timestamp(proof.created_at),
        "message": proof.message,
        "signature": proof.signature,
        "public_key": proof.public_key,
        "content": standing.authorization.content,
    }


def _authorization_view(standing: Standing) -> dict[str, Any]:
    authorization = standing.authorization
    return {
        "id": authorization.id,
        "user_id": authorization.user_id,
        "status": standing.status.value,
        "title": authorization.title,
        "description": authorization.description,
        "authorization_code": authorization.code,
        "created_at": timestamp(authorization.created_at),
        "expires_at": timestamp(authorization.expires_at),
        "log": _log_view(standing) or None,
    }


class InternalApi:
    def __init__(
        self,
        key: SecretStr,
        context: VendorContext,
        database: Database,
        authorizations: Authorizations,
        enrolments: Enrolments,
    ) -> None:
        self._key_hash = hashlib.sha256(key.get_secret_value().encode()).digest()
        self._context = context
        self._database = database
        self._authorizations = authorizations
        self._enrolments = enrolments
        self._guesses = context.budget("saltedge-keys", _WRONG_KEYS)

    def routes(self) -> list[Route]:
        return [
            self._route("POST", "/authorizations", self._create),
            self._route("GET", "/authorizations/{id}", self._result),
            self._route("GET", "/connections", self._connections),
            self._route("DELETE", "/connections", self._revoke_all),
            self._route("DELETE", "/connections/{id}", self._revoke_one),
            self._route("GET", "/log", self._log),
        ]

    def _route(self, method: str, path: str, handler: Callable[[Request], Awaitable[Response]]) -> Route:
        async def guarded(request: Request) -> Response:
            await self._require_key(request)
            return await handler(request)

        return api_route(method, f"{OURS}/internal{path}", guarded)

    async def _require_key(self, request: Request) -> None:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            caller = self._context.web().caller(request)
            receipt = await self._guesses.take(network_of(caller.address))
            is_right = hmac.compare_digest(hashlib.sha256(given.strip().encode()).digest(), self._key_hash)
            await self._guesses.settle(receipt, refund=is_right)
            if is_right:
                return
            note(self._context, "attempt", None, caller, factor="internalKey", outcome="failed")
        raise ApiError(401, "Unauthorized", "The Authorization header must be Bearer and the internal key.")

    async def _create(self, request: Request) -> Response:
        asked = read_data(await request.body(), _Question)
        account = await self._account(asked.user_id)
        connections = await self._database.run(lambda kept: kept.connections_of(account.id))
        if not connections:
            raise ApiError(409, "UserNotEnrolled", "This user has no phone to ask.")
        new, is_new = await self._authorizations.ask(
            connections,
            user_id=account.username,
            title=asked.title,
            description=asked.description,
            seconds=asked.expires_in,
            code=asked.authorization_code,
        )
        if is_new:
            caller = self._context.web().caller(request)
            note(self._context, "authorization_created", new.user_id, caller, authorization=new.id)
            return reply(_authorization_view(Standing(new, Status.PENDING)), 201)
        earlier = await self._standing(new.id)
        if (earlier.authorization.title, earlier.authorization.description) != (new.title, new.description):
            raise ApiError(409, "CodeAlreadyUsed", "This authorization_code was used for something else.")
        return reply(_authorization_view(earlier))

    async def _result(self, request: Request) -> Response:
        return reply(_authorization_view(await self._standing(request.path_params["id"])))

    async def _connections(self, request: Request) -> Response:
        account = await self._account_named(request)
        connections = await self._database.run(lambda kept: kept.connections_of(account.id))
        return reply([*map(_connection_view, connections)])

    async def _revoke_all(self, request: Request) -> Response:
        return await self._revoke(request, (await self._account_named(request)).id, None)

    async def _revoke_one(self, request: Request) -> Response:
        connection = await self._database.run(lambda kept: kept.connection(request.path_params["id"]))
        if connection is None:
            raise ApiError(404, "ConnectionNotFound", "This connection is unknown or has been revoked.")
        return await self._revoke(request, connection.account_id, connection.id)

    async def _log(self, request: Request) -> Response:
        after = request.query_params.get("after") or "0"
        if not re.fullmatch("[0-9]{1,18}", after):
            raise bad_request("after: must be the id of an entry")
        account = await self._account_named(request)
        return reply(
            [*map(_log_view, await self._database.run(lambda kept: kept.log_of(account.id, int(after))))]
        )

    async def _revoke(self, request: Request, account_id: str, only_id: str | None) -> Response:
        caller = self._context.web().caller(request)
        revoked = await self._enrolments.revoke(account_id, only_id, "bank", caller)
        return reply({"success": True, "revoked": revoked})

    async def _standing(self, authorization_id: str) -> Standing:
        standing = await self._database.run(lambda kept: kept.standing(authorization_id))
        if standing is None:
            raise ApiError(404, "AuthorizationNotFound", "There is no authorization with this id.")
        return standing

    async def _account_named(self, request: Request) -> Account:
        return await self._account(request.query_params.get("user_id", ""))

    async def _account(self, user_id: str) -> Account:
        if not 0 < len(user_id.strip()) <= _MAX_USER_ID:
            raise bad_request(f"user_id: must be a user name of 1 to {_MAX_USER_ID} characters")
        account = await self._context.am.accounts.read(user_id.strip())
        if account is None:
            raise ApiError(404, "UserNotFound", "AM knows no user of this name.")
        return account
