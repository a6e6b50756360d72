"""AM's SSO sessions."""

import asyncio
import hashlib
import secrets
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._am._names import REALM
from gateway.sandbox._calls import Call
from gateway.sandbox._expiring import Clock, Expiring
from gateway.sandbox._serving import refusal
from gateway.sandbox._variant import Variant

_SESSION_SECONDS = 7200
_IDLE_SECONDS = 1800
BEARER_SECONDS = 900

Cause = Literal["CLIENT_LOGOUT", "SESSION_TERMINATION", "SESSION_IDLE_TIMEOUT", "SESSION_MAX_TIMEOUT"]


@dataclass(frozen=True)
class Session:
    id: str
    user_id: str
    started: int
    is_admin: bool
    properties: dict[str, str] = field(default_factory=dict)
    on_end: dict[str, Callable[[Cause], Awaitable[None]]] = field(default_factory=dict)
    """How to tell each client that has had an ID token, by its id."""


def fingerprint(token: str) -> str:
    """A short key for a token of any size."""
    return hashlib.sha256(token.encode()).hexdigest()


def asks_for_info(call: Call) -> bool:
    return "_action=getSessionInfo" in call.query


def edits_properties(call: Call) -> bool:
    return "_action=updateSessionProperties" in call.query


def _time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"


def require_csrf_header(call: Call) -> None:
    if "accept-api-version" not in call.headers and "x-requested-with" not in call.headers:
        raise refusal(403, "An Accept-API-Version or X-Requested-With header is required")


class Sessions:
    def __init__(self, variant: Variant, clock: Clock) -> None:
        self._cookie = variant.sso_cookie
        self._listed = variant.session_properties
        self._clock = clock
        self._live: Expiring[Session] = Expiring(clock, _SESSION_SECONDS)
        self._bearers: Expiring[Session] = Expiring(clock, BEARER_SECONDS)

    def open(
        self, user_id: str, *, is_admin: bool = False, properties: Mapping[str, str] | None = None
    ) -> str:
        token = f"{secrets.token_urlsafe(20)}.*{secrets.token_urlsafe(60)}..*"
        session = Session(fingerprint(token), user_id, int(self._clock()), is_admin, dict(properties or {}))
        self._live.put(session.id, session)
        return token

    def open_for_bearer(self, account_id: str) -> str:
        """A service account's access token, which AM's REST API takes in place of an admin's session."""
        token = secrets.token_urlsafe(40)
        session = Session(fingerprint(token), account_id, int(self._clock()), is_admin=True)
        self._bearers.put(session.id, session)
        return token

    def count_for(self, user_id: str) -> int:
        return sum(session.user_id == user_id for session in self._live.values())

    def of_user(self, user_id: str) -> list[Session]:
        return [each for each in self._live.values() if each.user_id.casefold() == user_id.casefold()]

    def token_in(self, request: Request) -> str:
        return request.headers.get(self._cookie) or request.cookies.get(self._cookie, "")

    def find(self, token: str) -> Session | None:
        return self._live.get(fingerprint(token))

    def require(self, request: Request) -> Session:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        is_bearer = scheme.lower() == "bearer"
        session = self._bearers.get(fingerprint(bearer)) if is_bearer else self.find(self.token_in(request))
        if session is None:
            raise refusal(401, "Access Denied")
        return session

    def require_admin(self, request: Request) -> None:
        if not self.require(request).is_admin:
            raise refusal(403, "User not permitted.")

    async def end(self, session_id: str, cause: Cause = "CLIENT_LOGOUT") -> None:
        self._bearers.pop(session_id)
        if session := self._live.pop(session_id):
            await asyncio.gather(*(tell(cause) for tell in session.on_end.values()))

    def info(self, request: Request, call: Call) -> Response:
        require_csrf_header(call)
        session = self.find(str((call.json or {}).get("tokenId"))) or self.require(request)
        now = self._clock()
        return JSONResponse(
            {
                "username": session.user_id,
                "universalId": f"id={session.user_id},ou=user,o={REALM},ou=services,ou=am-config",
                "realm": f"/{REALM}",
                "latestAccessTime": _time(now),
                "maxIdleExpirationTime": _time(now + _IDLE_SECONDS),
                "maxSessionExpirationTime": _time(session.started + _SESSION_SECONDS),
                "properties": self._shown(session),
            }
        )

    def update_properties(self, request: Request, call: Call) -> Response:
        """Whoever holds an SSO token may set what the realm lists."""
        require_csrf_header(call)
        session, changes = self.require(request), call.json or {}
        if not changes.keys() <= set(self._listed):
            raise refusal(403, "Forbidden")
        session.properties.update({name: str(value) for name, value in changes.items()})
        return JSONResponse(self._shown(session))

    def whitelist(self, request: Request, call: Call) -> Response:
        self.require_admin(request)
        if not self._listed:
            raise refusal(404, "Not Found")
        return JSONResponse(
            {"_id": "", "sessionPropertyWhitelist": self._listed, "whitelistedQueryProperties": []}
        )

    def _shown(self, session: Session) -> dict[str, str]:
        """Every listed property, with empty text for one that was never set."""
        return {name: session.properties.get(name, "") for name in self._listed}

    async def logout(self, request: Request, call: Call) -> Response:
        require_csrf_header(call)
        if request.query_params.get("_action") != "logout":
            raise refusal(501, "The sandbox supports only logout, getSessionInfo and updateSessionProperties")
        await self.end(self.require(request).id)
        return JSONResponse({"result": "Successfully logged out"})
