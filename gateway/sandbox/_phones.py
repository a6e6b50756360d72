"""Simulated phones. Every vendor's is worked the same way: look, tap, scan."""

from abc import abstractmethod
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic.alias_generators import to_camel
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from gateway.sandbox._serving import error_reply, read_body
from gateway.sandbox._simulator import Simulator

if TYPE_CHECKING:
    from gateway.sandbox._sandbox import Sandbox


class PhoneError(Exception):
    """The phone cannot do that. The message is what its screen would say."""


@dataclass(frozen=True)
class PhonePrompt:
    id: str
    text: str
    code: str | None = None
    """A control code to compare with the one on the sign-in page."""


@dataclass(frozen=True)
class Phone:
    vendor: str
    user: str
    name: str
    prompts: list[PhonePrompt]


class PhoneSimulator(Simulator):
    """A vendor whose users carry phones. A phone that calls the gateway uses `sandbox.gateway_client()`."""

    @abstractmethod
    async def phones(self, user_id: str) -> list[Phone]:
        """The user's phones, each with the prompts that wait on it."""

    @abstractmethod
    async def answer(self, user_id: str, approve: bool, prompt_id: str | None = None) -> None:
        """Tap Approve or Deny on that prompt, or on the user's latest."""

    async def scan(self, user_id: str, link: str) -> None:
        """Open what a QR code holds, to enrol or to be asked for approval."""
        raise PhoneError("This app scans no codes.")


class _Action(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, extra="forbid")

    vendor: str
    user: str
    approve: bool | None = None
    prompt_id: str | None = None
    link: str | None = None


def phone_routes(sandbox: "Sandbox") -> list[Route]:
    async def look(request: Request) -> Response:
        user = request.query_params.get("user", "")
        return JSONResponse([asdict(phone) for phone in await sandbox.phones(user)])

    async def act(request: Request) -> Response:
        # A page on another site cannot send this type without asking first.
        if not request.headers.get("content-type", "").startswith("application/json"):
            return error_reply(415, "Content-Type must be application/json")
        try:
            action = _Action.model_validate_json(await read_body(request) or b"")
            if action.link is not None:
                await sandbox.phone(action.vendor).scan(action.user, action.link)
            elif action.approve is not None:
                await sandbox.phone(action.vendor).answer(action.user, action.approve, action.prompt_id)
            else:
                return error_reply(400, "The body needs approve or link")
        except ValidationError:
            return error_reply(400, "The body needs vendor and user, and approve (with any promptId) or link")
        except PhoneError as error:
            return error_reply(409, str(error))
        return Response(status_code=204)

    return [Route("/sandbox/phones", look), Route("/sandbox/phones", act, methods=["POST"])]
