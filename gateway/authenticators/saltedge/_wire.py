"""The shapes that the apps' API and the bank's share: `data` on success, `error_class` on failure."""

import logging
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import FAULTS, BudgetError, RefusalError, read_object
from gateway.web import json_response

_log = logging.getLogger(__name__)

API = "/api/authenticator/v1"
OURS = "/authenticators/saltedge"


class ApiError(Exception):
    """The message goes to the caller, and quotes nothing that was sent. Android needs it not to be empty."""

    def __init__(self, http_status: int, error_class: str, message: str) -> None:
        super().__init__(message)
        self.http_status = http_status
        self.error_class = error_class


def bad_request(message: str) -> ApiError:
    return ApiError(400, "BadRequest", message)


class Data(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, hide_input_in_errors=True)


_Data = TypeVar("_Data", bound=Data)


def read_data(body: bytes, model: type[_Data]) -> _Data:
    data = read_object(body).get("data")
    if not isinstance(data, dict):
        raise bad_request("data: must be an object")
    try:
        return model.model_validate(data)
    except ValidationError as error:
        first = error.errors(include_input=False, include_url=False)[0]
        if first["type"] == "extra_forbidden":
            raise bad_request(f"data: takes only {', '.join(model.model_fields)}") from None
        raise bad_request(f"{first['loc'][0]}: {first['msg'].removeprefix('Value error, ')}") from None


def reply(data: dict[str, Any] | list[dict[str, Any]], http_status: int = 200) -> Response:
    return json_response({"data": data}, http_status)


def own_url(public_url: str | None, request: Request) -> str:
    """What the apps are told to call, and so sign. Never from `Host` or a forwarding header."""
    if public_url:
        return public_url
    host, port = request.scope["server"]
    netloc = (f"[{host}]" if ":" in host else host) + (f":{port}" if port else "")
    return f"{request.scope['scheme']}://{netloc}"


def api_route(method: str, path: str, handler: Callable[[Request], Awaitable[Response]]) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            return await handler(request)
        except (ApiError, BudgetError, *FAULTS) as error:
            return _failure(error)

    return Route(path, endpoint, methods=[method])


def log_fault(error: BaseException) -> None:
    _log.error("%s", str(error) or "the request ran past its deadline")


def _failure(error: BaseException) -> Response:
    headers = {}
    match error:
        case ApiError():
            failure = error
        case RefusalError(details={"field": field, "problem": problem}):
            failure = bad_request(f"{field}: {problem}")
        case RefusalError():
            failure = bad_request(error.failure.description)
        case BudgetError():
            failure = ApiError(429, "TooManyRequests", "Too many requests. Try again later.")
            headers["Retry-After"] = str(error.retry_after)
        case _:
            # Never ConnectionNotFound, on which the Android app drops the connection for good.
            log_fault(error)
            failure = ApiError(503, "ServiceUnavailable", "The service is unavailable. Try again later.")
    body = {"error_class": failure.error_class, "error_message": str(failure)}
    response = json_response(body, failure.http_status)
    response.headers.update(headers)
    return response
