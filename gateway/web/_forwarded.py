"""The request that a proxy asks about, and where to send its browser. No I/O."""

import logging
import string
from urllib.parse import quote, urlencode

from flows import invalid
from gateway.web._context import Exchange
from gateway.web._origins import Origins

_log = logging.getLogger(__name__)
# Browsers read a backslash as a slash, and a second slash would make the rest a host name.
_KEPT_IN_URLS = string.punctuation.replace("\\", "")
_MAX_CONTINUE = 8000


def is_navigation(exchange: Exchange) -> bool:
    """Whether a person would see the reply, rather than a script."""
    headers = exchange.headers
    if mode := headers.get(b"sec-fetch-mode"):
        return mode == b"navigate"
    return b"text/html" in headers.get(b"accept", b"") and b"x-requested-with" not in headers


class ForwardedRequest:
    """Anyone can send these headers, so they open nothing, and lead only to origins that are allowed."""

    def __init__(self, exchange: Exchange, origins: Origins) -> None:
        self._exchange = exchange
        self._path = exchange.headers.get(b"x-forwarded-uri", b"")
        if not self._path.startswith(b"/"):
            raise invalid("X-Forwarded-Uri", "must be the path and query of the user's request")
        self.is_get = exchange.headers.get(b"x-forwarded-method", b"GET") in (b"GET", b"HEAD")
        self._host = exchange.headers.get(b"x-forwarded-host", b"").lower()
        # Where TLS ends before the proxy, it takes a site on https for one on http.
        schemes = exchange.headers.get(b"x-forwarded-proto", b"https"), b"https"
        guesses = [scheme + b"://" + self._host for scheme in schemes]
        self._origin = next(filter(origins.is_listed, guesses), b"").decode()

    @property
    def url(self) -> str:
        return _address(self._origin, self._path)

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
        referer = self._exchange.headers.get(b"referer", b"")
        host, slash, path = referer.partition(b"://")[2].partition(b"/")
        return slash + path if not self.is_get and slash and host == self._host else self._path


def _address(origin: str, path: bytes) -> str:
    text = quote(path, safe=_KEPT_IN_URLS)
    return (origin or ("/." if text.startswith("//") else "")) + text
