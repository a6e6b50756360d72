"""What a page may load and where it may lead. No I/O."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from urllib.parse import urlsplit

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]*)(?::|$)", re.IGNORECASE)
# Browsers read a backslash as a slash and drop tabs and line ends, either of which could make a second slash.
_LOCAL_PATH = re.compile(r"/(?!/)[^\\\x00-\x1f\x7f]{0,4096}")


def is_local_path(text: str) -> bool:
    return _LOCAL_PATH.fullmatch(text) is not None


def source_of(url: str) -> str:
    """A CSP source for a URL or a scheme: a site's origin, or an app's whole scheme."""
    if found := _SCHEME.match(url):
        scheme = found[1].lower()
        if scheme not in {"http", "https"} or not url[found.end() :].strip("/"):
            return f"{scheme}:"
        with suppress(ValueError):
            parts = urlsplit(url)
            host = (parts.hostname or "").encode("idna").decode()
            if ":" in host:
                return f"{scheme}:"  # CSP has no way to write an IPv6 address.
            if re.fullmatch(r"[a-z0-9._-]+", host):
                return f"{scheme}://{host}" + (f":{parts.port}" if parts.port else "")
    raise ValueError("must be a URL with a plain host name")


def content_security_policy(allowed: Mapping[str, Sequence[str]]) -> str:
    """Nothing is allowed but what is listed."""
    closed = dict.fromkeys(("default-src", "base-uri", "form-action", "frame-ancestors"), ("'none'",))
    directives: dict[str, Sequence[str]] = {**closed, **allowed}
    return "; ".join(f"{name} {' '.join(dict.fromkeys(sources))}" for name, sources in directives.items())
