"""What NDI's services send to the gateway: their bodies, their certificates, and the errors they expect."""

import base64
import hashlib
import re
from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import parse_qsl, unquote

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import FAULTS, Failure, RefusalError, read_object
from gateway.authenticators._context import VendorContext
from gateway.web import json_response


class NdiError(Exception):
    """A refusal in NDI's shape. The message never quotes the caller."""

    def __init__(self, message: str, error: str = "invalid_request", status: int = 400) -> None:
        super().__init__(message)
        self.error = error
        self.status = status

    def response(self) -> Response:
        response = json_response({"error": self.error, "err_msg": str(self)}, self.status)
        if self.status == 401:
            response.headers["WWW-Authenticate"] = 'Basic realm="token"'
        return response


def unavailable() -> NdiError:
    return NdiError("a service behind the gateway failed; try again", "server_error", 500)


def ndi_route(path: str, handle: Callable[[Request], Awaitable[Response]], context: VendorContext) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            return await handle(request)
        except NdiError as error:
            return error.response()
        except FAULTS as error:
            if isinstance(error, RefusalError) and error.failure is not Failure.UNAVAILABLE:
                details = error.details
                problem = f"{details['field']} {details['problem']}" if "field" in details else None
                return NdiError(problem or error.failure.description).response()
            context.web().refuse(request, error)  # It logs the cause.
            return unavailable().response()

    return Route(path, endpoint, methods=["POST"])


async def fields_of(request: Request) -> dict[str, Any]:
    """The body, whether it is a form or JSON."""
    body = await request.body()
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type == "application/json":
        return read_object(body)
    if media_type != "application/x-www-form-urlencoded":
        raise NdiError("Content-Type must be application/json or application/x-www-form-urlencoded")
    try:
        pairs = parse_qsl(body.decode(), errors="strict", max_num_fields=100)
    except ValueError:
        raise NdiError("the form is not well-formed") from None
    if len(dict(pairs)) < len(pairs):
        raise NdiError("a parameter is given twice")
    return dict(pairs)


def text_field(fields: dict[str, Any], name: str) -> str:
    """Empty if it is absent."""
    value = fields.get(name)
    if value is not None and not isinstance(value, str):
        raise NdiError(f"{name} must be a string")
    return value or ""


def client_fingerprint(request: Request, header: str, context: VendorContext) -> str | None:
    """The SHA-256 of the certificate that the caller showed to a proxy of ours, which ends TLS.

    The header holds URL-encoded PEM, or base64 DER with or without the colons of RFC 9440.
    """
    values = request.headers.getlist(header)
    if len(values) != 1 or not context.web().is_from_trusted_proxy(request):
        return None
    encoded = re.sub(r"-----(BEGIN|END)[ +]CERTIFICATE-----|[\s:]", "", unquote(values[0]))
    try:
        return hashlib.sha256(base64.b64decode(encoded, validate=True)).hexdigest()
    except ValueError:
        return None
