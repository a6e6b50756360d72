"""What NDI's simulated services share: names, the way they refuse, and the prompts that wait on phones."""

import base64
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import Expiring, append_capped
from gateway.sandbox._phones import PhoneError
from gateway.sandbox._simulator import RefusalError
from gateway.sandbox.ndi._tokens import SoftToken, all_tokens

CLIENT_ID = "sandbox-gateway"
CLIENT_SECRET = "sandbox-ndi-client-secret"  # noqa: S105
PROMPT_SECONDS = 120
_TOKEN_SECONDS = 600
_MAX_PROMPTS = 2000


def refusal(status: int, message: str) -> RefusalError:
    return RefusalError(JSONResponse({"err_msg": message}, status))


@dataclass(eq=False)
class Prompt:
    token: SoftToken
    text: str
    expires_at: float
    on_tap: Callable[[bool], Awaitable[None]]
    id: str = field(default_factory=lambda: secrets.token_hex(8))


class World:
    def __init__(self, sandbox: SandboxContext) -> None:
        self.sandbox = sandbox
        self.follows_guide = True
        """False: write replies as NDI's API definitions do, where they differ from the operator's guide."""
        self._prompts: list[Prompt] = []
        self._bearers: Expiring[bool] = Expiring(sandbox.clock, _TOKEN_SECONDS)

    def tokens(self) -> list[SoftToken]:
        try:
            return all_tokens(self.sandbox.users)
        except PhoneError as error:
            raise refusal(500, str(error)) from None

    def prompt(self, token: SoftToken, asker: str, on_tap: Callable[[bool], Awaitable[None]]) -> None:
        prompt = Prompt(token, f"Sign in to {asker}?", self.sandbox.clock() + PROMPT_SECONDS, on_tap)
        append_capped(self._prompts, prompt, _MAX_PROMPTS)

    def prompts_of(self, user_id: str) -> list[Prompt]:
        now, name = self.sandbox.clock(), user_id.casefold()
        return [p for p in self._prompts if p.token.user_id.casefold() == name and now < p.expires_at]

    def dismiss(self, prompt: Prompt) -> None:
        self._prompts.remove(prompt)

    def issue_bearer(self, request: Request, call: Call) -> Response:
        expected = base64.b64encode(f"{CLIENT_ID}:{CLIENT_SECRET}".encode()).decode()
        posted = call.form.get("client_id"), call.form.get("client_secret")
        if call.headers.get("authorization") != f"Basic {expected}" and posted != (CLIENT_ID, CLIENT_SECRET):
            return JSONResponse({"error": "invalid_client"}, 401)
        if call.form.get("grant_type") != "client_credentials":
            return JSONResponse({"error": "unsupported_grant_type"}, 400)
        self._bearers.put(bearer := secrets.token_urlsafe(24), True)
        lifetime = str(_TOKEN_SECONDS) if self.follows_guide else _TOKEN_SECONDS
        return JSONResponse({"access_token": bearer, "token_type": "Bearer", "expires_in": lifetime})

    def require_bearer(self, call: Call) -> None:
        scheme, _, bearer = call.headers.get("authorization", "").partition(" ")
        if scheme != "Bearer" or not self._bearers.get(bearer):
            raise refusal(401, "a valid access token is required")
