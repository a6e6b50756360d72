"""The routes under /sandbox, for people and tests in another process."""

from collections.abc import Awaitable, Callable
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, validate_call
from pydantic.alias_generators import to_camel, to_snake
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from gateway.sandbox._calls import json_object
from gateway.sandbox._faults import Fault
from gateway.sandbox._phones import PhoneError
from gateway.sandbox._serving import error_reply, read_body
from gateway.sandbox._simulation import Simulation
from gateway.sandbox._users import User

_USER_ACTIONS = (
    "last_passcode",
    "last_link",
    "app_code",
    "recovery_code",
    "scan",
    "answer_push",
    "use_passkey",
    "visit_provider",
)


class _Injection(BaseModel):
    model_config = ConfigDict(extra="forbid")

    fault: Fault
    service: str = "am"
    operation: str | None = None
    times: int | None = 1
    after: int = 0


class _PhoneAction(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, extra="forbid")

    vendor: str
    user: str
    approve: bool | None = None
    prompt_id: str | None = None
    link: str | None = None


def control_routes(sandbox: Simulation) -> list[Route]:
    async def inbox(request: Request) -> Response:
        return JSONResponse([{k: v for k, v in asdict(each).items() if v != ""} for each in sandbox.inbox])

    async def finished(request: Request) -> Response:
        return JSONResponse([asdict(each) | {"factors": each.factors} for each in sandbox.finished])

    async def users(request: Request) -> Response:
        return JSONResponse([user.model_dump(mode="json", by_alias=True) for user in sandbox.users])

    async def phones(request: Request) -> Response:
        return JSONResponse(
            [asdict(each) for each in await sandbox.phones(request.query_params.get("user", ""))]
        )

    async def remove_user(request: Request) -> Response:
        sandbox.directory.remove(request.path_params["id"])
        return Response(status_code=204)

    async def clear_faults(request: Request) -> Response:
        sandbox.clear_faults()
        return Response(status_code=204)

    async def add_user(body: dict[str, Any]) -> None:
        sandbox.add_user(User.model_validate(body))

    async def inject(body: dict[str, Any]) -> None:
        sandbox.inject(**dict(_Injection.model_validate(body)))

    async def reset(body: dict[str, Any]) -> None:
        sandbox.reset()

    async def use_phone(body: dict[str, Any]) -> None:
        action = _PhoneAction.model_validate(body)
        if action.link is not None:
            await sandbox.phone(action.vendor).scan(action.user, action.link)
        elif action.approve is not None:
            await sandbox.phone(action.vendor).answer(action.user, action.approve, action.prompt_id)
        else:
            raise ValueError("The body needs approve or link")

    async def add_application(body: dict[str, Any]) -> None:
        validate_call(sandbox.am.add_application)(**_arguments(body))

    async def end_sessions(body: dict[str, Any]) -> dict[str, Any]:
        return {"result": await validate_call(sandbox.am.end_sessions)(**_arguments(body))}

    def as_user(name: str) -> Route:
        async def act(body: dict[str, Any]) -> dict[str, Any]:
            return {"result": validate_call(getattr(sandbox, name))(**_arguments(body))}

        return _post(f"/sandbox/user/{name}", act)

    return [
        Route("/sandbox/inbox", inbox),
        Route("/sandbox/finished", finished),
        Route("/sandbox/users", users),
        Route("/sandbox/phones", phones),
        Route("/sandbox/users/{id:path}", remove_user, methods=["DELETE"]),
        Route("/sandbox/faults", clear_faults, methods=["DELETE"]),
        _post("/sandbox/users", add_user),
        _post("/sandbox/faults", inject),
        _post("/sandbox/reset", reset),
        _post("/sandbox/phones", use_phone),
        _post("/sandbox/applications", add_application),
        _post("/sandbox/sessions/end", end_sessions),
        *map(as_user, _USER_ACTIONS),
    ]


def _arguments(body: dict[str, Any]) -> dict[str, Any]:
    return {to_snake(key): value for key, value in body.items()}


def _post(path: str, act: Callable[[dict[str, Any]], Awaitable[object]]) -> Route:
    async def endpoint(request: Request) -> Response:
        # A page on another site cannot send this type without asking first.
        if not request.headers.get("content-type", "").startswith("application/json"):
            return error_reply(415, "Content-Type must be application/json")
        body = await read_body(request)
        if body is None or (fields := json_object(body or b"{}")) is None:
            return error_reply(400, "body: must be a JSON object of at most 1 MiB")
        try:
            result = await act(fields)
        except ValidationError as error:
            mistakes = (f"{'.'.join(map(str, one['loc'])) or 'body'}: {one['msg']}" for one in error.errors())
            return error_reply(400, "; ".join(mistakes))
        except ValueError as error:
            return error_reply(400, str(error))
        except (PhoneError, LookupError) as error:
            return error_reply(409, str(error))
        return Response(status_code=204) if result is None else JSONResponse(result)

    return Route(path, endpoint, methods=["POST"])
