"""Walking an authentication tree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import httpx
import orjson

from forgerock._callbacks import Callback, Step
from forgerock._errors import (
    ForgeRockError,
    JourneyTimedOutError,
    LockedOutError,
    LoginFailedError,
    UnavailableError,
    UnexpectedReplyError,
)
from forgerock._server import Server
from forgerock._settings import ForgeRockSettings
from forgerock._wire import Endpoint, fault, is_cookie_safe, json_object, keep_cookies, send

_HEADERS = {
    "Content-Type": "application/json",
    "Accept-API-Version": "resource=2.0, protocol=1.0",
    # Lockouts and some timeouts are told apart only by their message, which AM translates.
    "Accept-Language": "en",
}
_TIMEOUT_CODE = "110"
_TIMEOUT_MESSAGES = ("session has timed out", "authentication timeout")


@dataclass(frozen=True)
class Login:
    """A finished journey: AM's SSO token, and the cookies that must go with it, its own among them."""

    token: str = field(repr=False)
    cookies: dict[str, str] = field(repr=False)


class Tree:
    """One authentication endpoint. Each journey brings its own `cookies`, which are updated in place."""

    def __init__(
        self, url: httpx.URL, settings: ForgeRockSettings, transport: httpx.AsyncBaseTransport, server: Server
    ) -> None:
        self._endpoint = Endpoint("POST", url, _HEADERS)
        self._lockout_messages = [message.casefold() for message in settings.lockout_messages]
        self._transport = transport
        self._server = server

    async def start(self, cookies: dict[str, str], headers: Mapping[str, str] | None = None) -> Step | Login:
        """Begin a journey. `headers` can carry a zero-page login."""
        request = self._endpoint.request(b"", cookies, headers=headers, is_repeatable=not headers)
        return await self._exchange(request, cookies)

    async def submit(
        self, step: Step, answers: Mapping[Callback, str | int], cookies: dict[str, str]
    ) -> Step | Login:
        """Answer a step. Raises a `JourneyEndedError` if AM ends the journey without a login."""
        request = self._endpoint.request(orjson.dumps(step.answered(answers)), cookies)
        return await self._exchange(request, cookies)

    async def _exchange(self, request: httpx.Request, cookies: dict[str, str]) -> Step | Login:
        # Fetched first, so that nothing can fail between AM's success and our reading of it.
        try:
            cookie_name = await self._server.cookie_name()
        except UnavailableError as error:
            raise UnavailableError(str(error), was_sent=False, is_timeout=error.is_timeout) from error
        response = await send(self._transport, request, "authenticate")
        body = json_object(response)
        if body is None:
            raise fault(response, "authenticate")
        if response.status_code != 200:
            raise self._ending(response.status_code, body) or fault(response, "authenticate")
        keep_cookies(cookies, response)
        if "callbacks" in body or not body.keys() & {"tokenId", "successUrl"}:
            return Step(body)
        # With HttpOnly session cookies the token may be in the cookie alone.
        token = body.get("tokenId") or cookies.get(cookie_name, "").strip('"')
        if not is_cookie_safe(token):
            raise UnexpectedReplyError("authenticate: AM sent neither a step nor an SSO token")
        return Login(token, {**cookies, cookie_name: token})

    def _ending(self, status: int, body: dict[str, Any]) -> ForgeRockError | None:
        message = str(body.get("message") or body.get("errorMessage") or "").casefold()
        detail = body.get("detail")
        has_timeout_code = isinstance(detail, dict) and str(detail.get("errorCode")) == _TIMEOUT_CODE
        if status < 500 and (has_timeout_code or any(part in message for part in _TIMEOUT_MESSAGES)):
            return JourneyTimedOutError("AM timed the journey out")
        # A 401 that is not AM's own verdict, from a proxy say, must not read as a wrong password.
        if status != 401 or not ("code" in body or "errorMessage" in body) or message == "access denied":
            return None
        if any(part in message for part in self._lockout_messages):
            return LockedOutError("AM reports the account as locked out")
        return LoginFailedError("AM ended the journey with a login failure")
