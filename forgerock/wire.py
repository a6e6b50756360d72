"""Sending one request to AM and reading what comes back.

This module is shared within Stagedoor and is not part of the supported interface.
"""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

import httpx
import orjson

from forgerock._errors import ForgeRockError, UnavailableError, UnexpectedReplyError

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
WRONG_HOST = "FQDN is not valid: AM does not know itself by the host name in this address"

_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_COOKIE = re.compile(r"\s*([!#-'*+.^-`|~\w-]+)\s*=\s*([!-:<-~]*)\s*(?:;|$)", re.ASCII)
_COOKIE_VALUE = re.compile(r"[!#-+\--:<-\[\]-~]+")
_COOKIE_DELETED = re.compile(r";\s*(?:max-age\s*=\s*(?:0+\s*(?:;|$)|-)|expires=[^;]*\b1970\b)", re.IGNORECASE)
# An error body can quote the request, so only phrases known to be harmless are passed on to the log.
_KNOWN_CAUSES = re.compile(
    rb"No Configuration found|AuthId JWT Signature not valid|Failed to parse JWT|Access Denied"
    rb"|Incorrect number of callbacks|Required callback not found|User not permitted|Login failure"
    rb"|Invalid authentication method|invalid_(?:client|grant|scope|request|token)|redirect_uri_mismatch"
    rb"|bad_request|unauthorized_client|unsupported_(?:grant|response)_type|access_denied|server_error"
    rb"|(?:login|consent|interaction)_required"
)
_WRONG_HOST = re.compile(rb"FQDN .{0,300} is not valid")


class Endpoint:
    """A URL, parsed once, and the headers that every request to it has."""

    def __init__(self, method: str, url: httpx.URL | str, headers: Mapping[str, str]) -> None:
        self._method = method
        self._url = httpx.URL(url)
        self._headers = {"host": (b"Host", self._url.netloc)} | _by_name(headers)

    def request(
        self,
        body: bytes = b"",
        cookies: Mapping[str, str] | None = None,
        *,
        headers: Mapping[str, str] | None = None,
        query: Mapping[str, str] | None = None,
        is_repeatable: bool | None = None,
        least_seconds: float = 0,
    ) -> httpx.Request:
        """`headers` and `query` are laid over the endpoint's own, replacing those of the same name.

        `least_seconds` asks the transport to wait that long for the reply, even if its timeout is shorter.
        """
        fields = self._headers | _by_name(headers or {})
        if cookies:
            fields["cookie"] = b"Cookie", _as_received("; ".join(map("=".join, cookies.items())))
        url = self._url.copy_merge_params(dict(query)) if query else self._url
        extensions: dict[str, object] = {} if is_repeatable is None else {"repeatable": is_repeatable}
        if least_seconds:
            extensions["least_seconds"] = least_seconds
        if body or self._method != "GET":
            fields["content-length"] = b"Content-Length", b"%d" % len(body)
        # Given a stream, httpx adds no header, and so spares several passes over them.
        stream = httpx.ByteStream(body)
        request = httpx.Request(
            self._method, url, headers=[*fields.values()], stream=stream, extensions=extensions
        )
        request.read()
        return request


def _by_name(headers: Mapping[str, str]) -> dict[str, tuple[bytes, bytes]]:
    return {name.lower(): (name.encode(), _as_received(text)) for name, text in headers.items()}


def _as_received(text: str) -> bytes:
    """A browser's header can hold any byte, and was read as Latin-1."""
    return text.encode("latin-1", "replace")


def form_body(fields: Mapping[str, str]) -> bytes:
    return urlencode(fields).encode()


async def send(transport: httpx.AsyncBaseTransport, request: httpx.Request, what: str) -> httpx.Response:
    """Hand the request straight to the transport: with no client, no cookie jar can mix users up."""
    try:
        response = await transport.handle_async_request(request)
        if not response.is_closed:
            await response.aread()
    except httpx.RequestError as error:
        raise UnavailableError(
            f"{what}: {type(error).__name__}: {error}",
            was_sent=not isinstance(error, _NEVER_SENT),
            is_timeout=isinstance(error, httpx.TimeoutException),
        ) from error
    return response


def json_object(response: httpx.Response) -> dict[str, Any] | None:
    try:
        body = orjson.loads(response.content)
    except orjson.JSONDecodeError:
        return None
    return body if isinstance(body, dict) else None


def is_page(response: httpx.Response) -> bool:
    """Whether a reply is markup, and so a proxy's or a container's word rather than AM's."""
    return response.content.lstrip().startswith(b"<")


def expect_json(response: httpx.Response, what: str) -> dict[str, Any]:
    body = json_object(response) if response.status_code == 200 else None
    if body is None:
        raise fault(response, what)
    return body


def known_cause(text: bytes) -> str:
    if _WRONG_HOST.search(text):
        return f" ({WRONG_HOST})"
    found = dict.fromkeys(cause.decode() for cause in _KNOWN_CAUSES.findall(text))
    return f" ({', '.join(found)})" if found else ""


def fault(response: httpx.Response, what: str) -> ForgeRockError:
    """The error for a reply that is not the hoped-for one."""
    is_json = json_object(response) is not None
    message = f"{what}: AM answered {response.status_code}{known_cause(response.content)}"
    if not is_json:
        # Usually a proxy's or a container's page, which says nothing of AM's own state.
        return UnavailableError(f"{message}, not in JSON", is_timeout=response.status_code == 504)
    if response.status_code >= 500 or response.status_code == 429:
        return UnavailableError(message, is_timeout=response.status_code == 504)
    return UnexpectedReplyError(message)


def keep_cookies(cookies: dict[str, str], response: httpx.Response) -> None:
    """Note the reply's cookies. Domains are ignored: AM repeats each cookie for every one it knows."""
    kept: dict[str, str] = {}
    for header in response.headers.get_list("Set-Cookie"):
        if found := _COOKIE.match(header):
            if found[2].strip('"') and not _COOKIE_DELETED.search(header):
                kept[found[1]] = found[2]
            else:
                cookies.pop(found[1], None)
    cookies.update(kept)


def is_cookie_safe(text: object) -> bool:
    """Whether a token from AM can go into a header or a cookie as it is."""
    return isinstance(text, str) and _COOKIE_VALUE.fullmatch(text) is not None
