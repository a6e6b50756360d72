"""Naming and describing the gateway's outbound requests. No I/O."""

import json
from typing import Any, Literal
from urllib.parse import parse_qsl

import httpx

from gateway.testing._references import Wildcard

Operation = Literal[
    "serverinfo",
    "admin_login",
    "read_user",
    "authenticate",
    "authorize",
    "token",
    "discovery",
    "keys",
    "identifier",
    "profile",
    "siteverify",
    "map",
]

_UNREMARKABLE = {"host", "content-length", "user-agent", "x-forgerock-transactionid", "traceparent"}


def form_of(request: httpx.Request) -> dict[str, str]:
    is_form = request.headers.get("content-type") == "application/x-www-form-urlencoded"
    return dict(parse_qsl(request.content.decode())) if is_form else {}


def operation_of(request: httpx.Request, map_url: str | None) -> Operation:
    """Told by the request's shape, since AM's URLs can be configured to be anything."""
    path, form = request.url.path, form_of(request)
    if request.method == "POST":
        if not form:
            return "admin_login" if "x-openam-username" in request.headers else "authenticate"
        return "authorize" if "response_type" in form else "token" if "grant_type" in form else "siteverify"
    if map_url and request.url == httpx.URL(map_url):
        return "map"
    if "accept-api-version" in request.headers:
        return "read_user" if "cookie" in request.headers else "serverinfo"
    if "/person-identifier/v1/" in path:
        return "identifier"
    if "/person-profile/v1/" in path:
        return "profile"
    return "discovery" if path.endswith("/openid-configuration") else "keys"


def described(request: httpx.Request) -> dict[str, Any]:
    headers: dict[str, Any] = {"cookie": Wildcard.ABSENT}
    headers |= {name: value for name, value in request.headers.items() if name not in _UNREMARKABLE}
    description: dict[str, Any] = {"method": request.method, "url": str(request.url), "headers": headers}
    if form := form_of(request):
        description["form"] = form
    elif request.content:
        description["json"] = json.loads(request.content)
    return description
