"""Walking an authentication tree."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import httpx
import orjson

from forgerock._callbacks import Callback, Step, Value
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
from forgerock.wire import Endpoint, fault, is_cookie_safe, json_object, keep_cookies, send

_HEADERS = {
    "Content-Type": "application/json",
    "Accept-API-Version": "resource=2.0, protocol=1.0",
    # Lockouts and some timeouts are told apart only by their message, which AM translates.
    "Accept-Language": "en",
}
# Logged whole: blanking a password such as "login" out of a known text would give it away.
_STOCK_MESSAGES = {"Login failure", "Authentication Failed", "User Locked Out."}
_MAX_REASON = 300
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

    async def start(
        self,
        cookies: dict[str, str],
        headers: Mapping[str, str] | None = None,
        *,
        query: Mapping[str, str] | None = None,
    ) -> Step | Login:
        """Begin a journey. `headers` can carry a zero-page login, and `query` resume a suspended journey."""
        secrets = [value for name, value in (headers or {}).items() if "password" in name.lower()]
        secrets += (query or {}).values()
        request = self._endpoint.request(
            b"", cookies, headers=headers, query=query, is_repeatable=not secrets
        )
        return await self._exchange(request, cookies, secrets)

    async def submit(
        self,
        step: Step,
        answers: Mapping[Callback, Value],
        cookies: dict[str, str],
        *,
        headers: Mapping[str, str] | None = None,
        query: Mapping[str, str] | None = None,
        is_repeatable: bool = False,
    ) -> Step | Login:
        """Answer a step. Raises a `JourneyEndedError` if AM ends the journey without a login.

        `query` carries what a provider sent back. With `is_repeatable` the transport may send it twice.
        """
        body = orjson.dumps(step.answered(answers))
        request = self._endpoint.request(
            body, cookies, headers=headers, query=query, is_repeatable=is_repeatable
        )
        return await self._exchange(request, cookies, [answers, query])

    async def _exchange(self, request: httpx.Request, cookies: dict[str, str], sent: object) -> Step | Login:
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
            raise self._ending(response.status_code, body, sent) or fault(response, "authenticate")
        keep_cookies(cookies, response)
        if "callbacks" in body or not body.keys() & {"tokenId", "successUrl"}:
            return Step(body)
        # With HttpOnly session cookies the token may be in the cookie alone.
        token = body.get("tokenId") or cookies.get(cookie_name, "").strip('"')
        if not is_cookie_safe(token):
            unusable = UnexpectedReplyError("authenticate: AM sent neither a step nor an SSO token")
            unusable.has_succeeded = not token
            raise unusable
        return Login(token, {**cookies, cookie_name: token})

    def _ending(self, status: int, body: dict[str, Any], sent: object) -> ForgeRockError | None:
        written = str(body.get("message") or body.get("errorMessage") or "")
        message = written.casefold()
        detail = body.get("detail")
        has_timeout_code = isinstance(detail, dict) and str(detail.get("errorCode")) == _TIMEOUT_CODE
        if status < 500 and (has_timeout_code or any(part in message for part in _TIMEOUT_MESSAGES)):
            return JourneyTimedOutError("AM timed the journey out")
        # A 401 that is not AM's own verdict, from a proxy say, must not read as a wrong password.
        if status != 401 or not ("code" in body or "errorMessage" in body) or message == "access denied":
            return None
        error = LoginFailedError("AM ended the journey with a login failure")
        if any(part in message for part in self._lockout_messages):
            error = LockedOutError("AM reports the account as locked out")
        error.reason = _fit_to_log(written, sent)
        return error


def _fit_to_log(message: str, sent: object) -> str:
    """A node's message can quote what it was given."""
    if message in _STOCK_MESSAGES:
        return message
    for text in sorted(filter(None, _texts_in(sent)), key=len, reverse=True):
        message = re.sub(re.escape(text), "…", message, flags=re.IGNORECASE)
    words = ("…" if "@" in word else word for word in message[:_MAX_REASON].split())
    return "".join(c for c in " ".join(words) if c.isprintable())


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_in(item)
