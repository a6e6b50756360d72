"""The request that a proxy asks about, and where to send its browser. No I/O.

A proxy describes it in one of three ways:

| Proxy | The user's path and query | The demands |
| --- | --- | --- |
| nginx, Caddy, Envoy, Traefik | `X-Forwarded-Uri` | the query of `/session/forward` |
| ingress-nginx | `X-Original-URL` | the same |
| Istio | appended to `/session/forward` or `/session/require/DEMANDS` | that segment, never the query |

Anyone can send these headers, so they open nothing, and lead only to origins that are allowed.
"""

import logging
import re
import string
from dataclasses import dataclass
from urllib.parse import quote, unquote_to_bytes, urlencode

from starlette.types import Scope

from flows import invalid
from gateway.web._context import Exchange, exchange_of
from gateway.web._origins import Origins

_log = logging.getLogger(__name__)
# Browsers read a backslash as a slash, and a second slash would make the rest a host name.
_KEPT_IN_URLS = string.punctuation.replace("\\", "")
_MAX_CONTINUE = 8000
_MAX_BODY_TO_REPEAT = 64 * 1024
_APPENDED = re.compile(rb"/session/(?:forward|require/([^/]+))(/.*)", re.DOTALL)
_ORIGINAL_URL = re.compile(rb"(?:(https?)://([^/]*))?(.*)", re.DOTALL)
# Servers differ on which page these name: /x/../admin, /api;x/admin, /\admin.
_AMBIGUOUS = re.compile(rb"[/\\]\.\.(?:[/\\;]|$)|;[^/]*/|/\.?\\|\x00")


def is_navigation(exchange: Exchange) -> bool:
    """Whether a person would see the reply, rather than a script."""
    headers = exchange.headers
    if mode := headers.get(b"sec-fetch-mode"):
        return mode == b"navigate"
    return b"text/html" in headers.get(b"accept", b"") and b"x-requested-with" not in headers


@dataclass(slots=True)
class ForwardedRequest:
    exchange: Exchange
    demands: bytes
    path: bytes
    """With its query. Empty if the proxy did not say."""
    method: bytes
    scheme: bytes
    host: bytes
    is_from_ingress_nginx: bool = False

    @classmethod
    def described(cls, scope: Scope) -> "ForwardedRequest":
        exchange, demands = exchange_of(scope), scope["query_string"]
        header = exchange.headers.get
        if (path := header(b"x-forwarded-uri")) is None and (url := header(b"x-original-url")):
            scheme, host, path = _split(url)
            return cls(exchange, demands, path, header(b"x-original-method", b"GET"), scheme, host, True)
        method, scheme = header(b"x-forwarded-method", b"GET"), header(b"x-forwarded-proto", b"https")
        return cls(exchange, demands, path or b"", method, scheme, header(b"x-forwarded-host", b""))

    @classmethod
    def appended(cls, scope: Scope) -> "ForwardedRequest":
        """The undecoded path is read, so that an encoded slash cannot move the end of the demands."""
        exchange, query = exchange_of(scope), scope["query_string"]
        header = exchange.headers.get
        raw_path = scope.get("raw_path") or quote(scope["path"], "/=&;").encode()
        found = _APPENDED.fullmatch(raw_path.removeprefix(quote(scope.get("root_path", "")).encode()))
        if not found:
            raise invalid(
                "path", "must be /session/forward or /session/require/DEMANDS, then the user's path"
            )
        path = found[2] + (b"?" + query if query else b"")
        scheme, host = header(b"x-forwarded-proto", b"https"), header(b"host", b"")
        return cls(exchange, found[1] or b"", path, scope["method"].encode(), scheme, host)

    @property
    def is_get(self) -> bool:
        return self.method in (b"GET", b"HEAD")

    @property
    def is_websocket(self) -> bool:
        return b"sec-websocket-version" in self.exchange.headers

    @property
    def can_be_redirected(self) -> bool:
        """nginx's `auth_request` takes a redirect for an error, and a WebSocket follows none."""
        is_status_only = self.is_from_ingress_nginx or b"x-auth-status-only" in self.exchange.headers
        return not (is_status_only or self.is_websocket)

    @property
    def is_renewed_in_place(self) -> bool:
        """Whether the request would be lost, or dear to repeat, if it had to fetch new cookies first."""
        if self.is_from_ingress_nginx:  # It sends every 401 to the sign-in page, which renews a visit.
            return self.is_websocket or not (self.is_get and is_navigation(self.exchange))
        # A proxy that answers before an upload has ended may cut the connection, and the reply with it.
        size = self.exchange.headers.get(b"x-forwarded-content-length", b"0")[:20]
        is_small = size.isdigit() and int(size) <= _MAX_BODY_TO_REPEAT
        return self.is_websocket or (self.method in (b"POST", b"PUT", b"PATCH") and not is_small)

    @property
    def has_ambiguous_path(self) -> bool:
        """Whether the application might serve another page than the one whose demands the proxy chose."""
        # Behind ingress-nginx a caller can add X-Forwarded-Uri, which must not hide the real path.
        url = self.exchange.headers.get(b"x-original-url")
        return _is_ambiguous(self.path) or (url is not None and _is_ambiguous(_split(url)[2]))


def _split(url: bytes) -> tuple[bytes, ...]:
    found = _ORIGINAL_URL.fullmatch(url)
    return found.groups(b"") if found else (b"", b"", b"")


def _is_ambiguous(path_and_query: bytes) -> bool:
    path = path_and_query.partition(b"?")[0]
    return b"\\" in path or _AMBIGUOUS.search(unquote_to_bytes(path)) is not None


class WayBack:
    """The addresses that lead a browser back to its request."""

    def __init__(self, request: ForwardedRequest, origins: Origins) -> None:
        if not request.path.startswith(b"/"):
            name = "X-Original-URL" if request.is_from_ingress_nginx else "X-Forwarded-Uri"
            raise invalid(name, "must be the path and query of the user's request")
        self._request, self._host = request, request.host.lower()
        # Where TLS ends before the proxy, it takes a site on https for one on http.
        guesses = [scheme + b"://" + self._host for scheme in (request.scheme, b"https")]
        self._origin = next(filter(origins.is_listed, guesses), b"").decode()

    @property
    def url(self) -> str:
        return _address(self._origin, self._request.path)

    def by_way_of(self, sign_in_url: str, query: list[tuple[str, str]]) -> str:
        """The sign-in page's address, such that it leads back here."""
        is_local = sign_in_url.startswith(("/", f"{self._origin}/"))
        back = _address("" if is_local else self._origin, self._path_to_return_to())
        if self._host and not (is_local or self._origin):
            _log.warning(
                "The sign-in page cannot lead back to %r, which is neither publicURL nor in allowedOrigins",
                self._host[:256].decode("latin-1"),
            )
        elif len(back) <= _MAX_CONTINUE:
            query = [("continue", back), *query]
        return sign_in_url + ("&" if "?" in sign_in_url else "?") + urlencode(query)

    def _path_to_return_to(self) -> bytes:
        # The way back is a GET, which a form's target may not serve. The page that holds the form does.
        request = self._request
        host, slash, path = request.exchange.headers.get(b"referer", b"").partition(b"://")[2].partition(b"/")
        return slash + path if not request.is_get and slash and host == self._host else request.path


def _address(origin: str, path: bytes) -> str:
    text = quote(path, safe=_KEPT_IN_URLS)
    return (origin or ("/." if text.startswith("//") else "")) + text
