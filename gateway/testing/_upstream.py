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
    "session_info",
    "authorize",
    "token",
    "discovery",
    "keys",
    "identifier",
    "profile",
    "siteverify",
    "assessment",
    "map",
    "userinfo",
    "logout",
    "revoke",
    # A vendor of approval is recorded by what it says, and not by its traffic.
    "devices",
    "prompt",
    "decision",
]

_UNREMARKABLE = {"host", "content-length", "user-agent", "x-forgerock-transactionid", "traceparent"}


def form_of(request: httpx.Request) -> dict[str, str]:
    is_form = request.headers.get("content-type") == "application/x-www-form-urlencoded"
    return dict(parse_qsl(request.content.decode())) if is_form else {}


def parameters_of(request: httpx.Request) -> dict[str, str]:
    return dict(request.url.params) | form_of(request)


def operation_of(request: httpx.Request, map_url: str | None) -> Operation:
    """Told by the request's shape, since AM's URLs can be configured to be anything."""
    path, headers, form = request.url.path, request.headers, form_of(request)
    if map_url and request.url == httpx.URL(map_url):
        return "map"
    # The first sign that is present decides.
    signs: list[tuple[Operation, object]] = [
        ("admin_login", "x-openam-username" in headers or "assertion" in form),
        ("token", "grant_type" in form),
        ("authorize", "code_challenge" in parameters_of(request) and "accept-api-version" not in headers),
        ("revoke", "token" in form),
        ("siteverify", form),
        ("assessment", "x-goog-api-key" in headers),
        ("logout", request.url.params.get("_action") == "logout"),
        ("session_info", request.url.params.get("_action") == "getSessionInfo"),
        ("authenticate", request.method == "POST"),
        ("read_user", "accept-api-version" in headers and {"cookie", "authorization"} & set(headers)),
        ("serverinfo", "accept-api-version" in headers),
        ("identifier", "/person-identifier/v1/" in path),
        ("profile", "/person-profile/v1/" in path),
        ("userinfo", "authorization" in headers),
        ("discovery", path.endswith("/openid-configuration")),
    ]
    return next((operation for operation, is_present in signs if is_present), "keys")


def described(request: httpx.Request) -> dict[str, Any]:
    headers: dict[str, Any] = {"cookie": Wildcard.ABSENT}
    headers |= {name: value for name, value in request.headers.items() if name not in _UNREMARKABLE}
    description: dict[str, Any] = {"method": request.method, "url": str(request.url), "headers": headers}
    if form := form_of(request):
        description["form"] = form
    elif request.content:
        description["json"] = json.loads(request.content)
    return description
