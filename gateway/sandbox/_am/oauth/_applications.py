"""The realm's other OAuth clients, and the logout tokens that AM sends to every client."""

import re
import secrets
from dataclasses import dataclass, field
from typing import Any

import httpx

from gateway.sandbox._am.oauth._tokens import sign
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import append_capped

_EVENT = "http://schemas.openid.net/event/backchannel-logout"
_TOKEN_SECONDS = 120
_KEPT = 200


def is_plain_loopback(url: str) -> bool:
    return re.match(r"http://(localhost|127\.0\.0\.1|\[::1\])(:[0-9]{1,5})?(/|$)", url) is not None


@dataclass(frozen=True)
class Application:
    """A confidential client that needs no consent, and may authenticate by `basic` or `post`."""

    client_id: str
    client_secret: str = field(repr=False)
    redirect_uri: str
    logout_uri: str | None = None

    def __post_init__(self) -> None:
        # Whoever reaches the sandbox can add a client, and must not make it call other machines.
        if self.logout_uri is not None and not is_plain_loopback(self.logout_uri):
            raise ValueError("logoutUri must be an http:// address on localhost or 127.0.0.1")


@dataclass(frozen=True)
class SentLogout:
    client_id: str
    token: str = field(repr=False)
    status: int | None
    """The client's answer, if it gave one."""


class LogoutTokens:
    def __init__(self, sandbox: SandboxContext) -> None:
        self._sandbox = sandbox
        self.sent: list[SentLogout] = []

    async def send(self, application: Application | None, claims: dict[str, Any], cause: str) -> None:
        """To an application, or with None to the gateway. `claims` are those of its ID token."""
        sandbox = self._sandbox
        now = int(sandbox.clock()) + sandbox.variant.clock_ahead_seconds
        names = ("iss", "aud", "sub", *(["sid"] if application or sandbox.variant.logout_token_sid else []))
        own = {"iat": now, "exp": now + _TOKEN_SECONDS, "jti": secrets.token_hex(16), "cause": cause}
        token = sign({name: claims[name] for name in names} | own | {"events": {_EVENT: {}}})
        status = None
        try:
            async with (
                httpx.AsyncClient(trust_env=False) if application else sandbox.gateway_client() as client
            ):
                url = (application and application.logout_uri) or "/logout/backchannel"
                status = (await client.post(url, data={"logout_token": token})).status_code
        except (httpx.HTTPError, httpx.InvalidURL):
            pass  # AM does not try again either.
        append_capped(self.sent, SentLogout(claims["aud"], token, status), _KEPT)
        if status not in {200, 204} and sandbox.on_problem:
            sandbox.on_problem(f"{claims['aud']!r} answered a logout token with {status or 'nothing'}")
