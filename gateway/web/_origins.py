"""Which sites' pages may call the gateway. No I/O."""

import re
from collections.abc import Iterable
from urllib.parse import urlsplit

from gateway.backends.loopback import is_loopback_host

PREFLIGHT_HEADERS = [
    (b"access-control-allow-methods", b"GET, POST"),
    (b"access-control-allow-headers", b"Authorization, Content-Type, X-Client-Id"),
    (b"access-control-max-age", b"600"),
]
_WEB_ORIGIN = re.compile(rb"https?://(?:\[([0-9a-f:]+)\]|([a-z0-9.-]+))(?::[0-9]{1,5})?")


def _as_browsers_write(url: str) -> str:
    parts = urlsplit(url)
    default_port = {"http": ":80", "https": ":443"}.get(parts.scheme, "")
    host = parts.netloc.lower().removesuffix(default_port)
    return f"{parts.scheme}://{host if host.isascii() else host.encode('idna').decode()}"


def cors_headers(origin: bytes) -> list[tuple[bytes, bytes]]:
    return [
        (b"access-control-allow-origin", origin),
        (b"access-control-allow-credentials", b"true"),
        (b"access-control-expose-headers", b"Retry-After, X-Request-Id"),
    ]


class Origins:
    def __init__(
        self, public_url: str | None, others: Iterable[str], *, allows_loopback: bool = False
    ) -> None:
        self._allowed = {_as_browsers_write(url).encode() for url in (public_url, *others) if url}
        self.public = public_url and _as_browsers_write(public_url)
        self._allows_own_host = public_url is None
        self._allows_loopback = allows_loopback

    def is_listed(self, origin: bytes) -> bool:
        if origin in self._allowed:
            return True
        found = self._allows_loopback and _WEB_ORIGIN.fullmatch(origin)
        return bool(found and is_loopback_host((found[1] or found[2]).decode()))

    def allows(self, origin: bytes, host: bytes, scheme: str) -> bool:
        if self.is_listed(origin):
            return True
        # Behind a proxy that ends TLS, a page on https reaches us by http; the reverse is never ours.
        own = (b"https://" + host.lower(), f"{scheme}://".encode() + host.lower())
        return self._allows_own_host and origin in own
