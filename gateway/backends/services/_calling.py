"""One call to a service beside AM."""

from typing import Any

import httpx
import orjson

from flows import ServiceError


async def call(transport: httpx.AsyncBaseTransport, request: httpx.Request) -> httpx.Response:
    """Send through a transport of `Outbound.service`, whose messages are safe to log."""
    try:
        return await transport.handle_async_request(request)
    except httpx.RequestError as error:
        raise ServiceError(str(error), is_timeout=isinstance(error, httpx.TimeoutException)) from error


def is_own_refusal(response: httpx.Response, *statuses: int) -> bool:
    """Whether the service itself gave one of these. A page or a line of text is a proxy's, an outage."""
    if response.status_code not in statuses or "html" in response.headers.get("content-type", ""):
        return False
    try:
        orjson.loads(response.content.strip() or b"{}")
    except orjson.JSONDecodeError:
        return False
    return True


def json_of(response: httpx.Response, service: str) -> Any:
    """The JSON of a successful reply. The error quotes nothing from the body."""
    if not response.is_success:
        raise ServiceError(f"{service} answered {response.status_code}")
    try:
        return orjson.loads(response.content)
    except orjson.JSONDecodeError:
        raise ServiceError(f"{service} answered {response.status_code}, not in JSON") from None


def object_of(response: httpx.Response, service: str) -> dict[str, Any]:
    body = json_of(response, service)
    if not isinstance(body, dict):
        raise ServiceError(f"{service} answered with JSON that is not an object")
    return body
