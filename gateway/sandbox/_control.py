"""The routes under /sandbox, for people and tests in another process."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from gateway.sandbox._faults import Fault
from gateway.sandbox._serving import error_reply, read_body

if TYPE_CHECKING:
    from gateway.sandbox._sandbox import Sandbox


class _Injection(BaseModel):
    model_config = ConfigDict(extra="forbid")

    fault: Fault
    service: str = "am"
    operation: str | None = None
    times: int | None = 1
    after: int = 0


def control_routes(sandbox: "Sandbox") -> list[Route]:
    async def inbox(request: Request) -> Response:
        return JSONResponse([asdict(message) for message in sandbox.inbox])

    async def users(request: Request) -> Response:
        return JSONResponse([user.model_dump(mode="json", by_alias=True) for user in sandbox.users])

    async def inject(request: Request) -> Response:
        # A page on another site cannot send this type without asking first.
        if not request.headers.get("content-type", "").startswith("application/json"):
            return error_reply(415, "Content-Type must be application/json")
        try:
            sandbox.inject(**dict(_Injection.model_validate_json(await read_body(request) or b"")))
        except ValidationError as error:
            mistakes = (
                f"{'.'.join(map(str, each['loc'])) or 'body'}: {each['msg']}" for each in error.errors()
            )
            return error_reply(400, "; ".join(mistakes))
        except ValueError as error:
            return error_reply(400, str(error))
        return Response(status_code=204)

    async def clear(request: Request) -> Response:
        sandbox.clear_faults()
        return Response(status_code=204)

    return [
        Route("/sandbox/inbox", inbox),
        Route("/sandbox/users", users),
        Route("/sandbox/faults", inject, methods=["POST"]),
        Route("/sandbox/faults", clear, methods=["DELETE"]),
    ]
