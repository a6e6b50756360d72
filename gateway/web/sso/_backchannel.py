"""`POST /logout/backchannel`, by OpenID Connect Back-Channel Logout 1.0."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import parse_qsl

from starlette.responses import JSONResponse, Response

from flows import FAULTS, Caller, Entry, Store
from forgerock import ForgeRock
from gateway.web.sessions import Sessions

_log = logging.getLogger(__name__)

# Our sign-ins are meant to outlast AM's session, which nothing keeps busy.
_TIMEOUTS = ("SESSION_IDLE_TIMEOUT", "SESSION_MAX_TIMEOUT")


@dataclass(frozen=True, kw_only=True)
class BackchannelLogout:
    am: ForgeRock
    sessions: Sessions
    store: Store
    clock: Callable[[], float]

    async def answer(self, media_type: bytes, body: bytes, caller: Caller) -> Response:
        """Failures are worded as OAuth's, since AM reads them, and no `failures` override applies."""
        try:
            await self._act(_token_in(media_type, body), caller)
        except FAULTS as error:
            _log.error("A back-channel logout was not carried out: %s", str(error) or "no answer in time")
            return _error(503, "temporarily_unavailable", "the logout could not be carried out")
        except ValueError as error:
            _log.warning("Refused a back-channel logout: %s", error)
            return _error(400, "invalid_request", str(error))
        return Response()

    async def _act(self, text: str, caller: Caller) -> None:
        token = await self.am.oauth.read_logout_token(text)
        if token.cause in _TIMEOUTS:
            return
        # Sent again, a token for a whole user would end the sign-ins that have been made since.
        key = f"logout-token:{hashlib.sha256(token.id.encode()).hexdigest()}"
        if await self.store.get(key):
            return
        if token.sid is None:
            _log.warning(
                "A logout token has no sid, so it ends all of its user's sign-ins. To end only those of one "
                "session, turn on Backchannel Logout Session Required for the gateway's client in AM"
            )
        await self.sessions.end_by_claims(token.sid, token.sub, caller)
        await self.store.put(Entry(key, b"1", token.good_until - self.clock()))


def _token_in(media_type: bytes, body: bytes) -> str:
    if media_type != b"application/x-www-form-urlencoded":
        raise ValueError("Content-Type must be application/x-www-form-urlencoded")
    tokens = [value for name, value in parse_qsl(body.decode("latin-1")) if name == "logout_token"]
    if len(tokens) != 1:
        raise ValueError("the body must have one logout_token")
    return tokens[0].strip()


def _error(status: int, error: str, description: str) -> Response:
    return JSONResponse({"error": error, "error_description": description}, status)
