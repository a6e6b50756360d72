"""Which sites' pages may call the gateway. No I/O."""

from collections.abc import Iterable
from urllib.parse import urlsplit

PREFLIGHT_HEADERS = [
    (b"access-control-allow-methods", b"GET, POST"),
    (b"access-control-allow-headers", b"Authorization, Content-Type, X-Client-Id"),
    (b"access-control-max-age", b"600"),
]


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
    def __init__(self, public_url: str | None, others: Iterable[str]) -> None:
        self._allowed = {_as_browsers_write(url).encode() for url in (public_url, *others) if url}
        self._allows_own_host = public_url is None

    def allows(self, origin: bytes, host: bytes, scheme: str) -> bool:
        if origin in self._allowed:
            return True
        # Behind a proxy that ends TLS, a page on https reaches us by http; the reverse is never ours.
        own = (b"https://" + host.lower(), f"{scheme}://".encode() + host.lower())
        return self._allows_own_host and origin in own
