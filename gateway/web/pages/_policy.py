"""What a page may load and where it may lead. No I/O."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from urllib.parse import urlsplit

Sources = Mapping[str, Sequence[str]]
"""What is allowed, by the directive of a Content Security Policy."""

SELF = "'self'"
_RECAPTCHA = "https://www.google.com/recaptcha/"
_HCAPTCHA = ["https://hcaptcha.com", "https://*.hcaptcha.com"]
_FOREIGN_SCRIPT_NEEDS = ("script-src", "frame-src", "connect-src", "style-src")

STEP_SOURCES: Mapping[str, Sources] = {
    "recaptcha": {
        "script-src": [_RECAPTCHA, "https://www.gstatic.com/recaptcha/"],
        "frame-src": [_RECAPTCHA, "https://recaptcha.google.com/recaptcha/"],
        "connect-src": [_RECAPTCHA],
    },
    "hcaptcha": dict.fromkeys(_FOREIGN_SCRIPT_NEEDS, _HCAPTCHA),
    # Browsers check each redirect that follows the post too, and a provider's cannot be known.
    "post": {"form-action": ["https:", "http:"]},
}
"""What only some steps need. At such a step the page loads itself again, with `allow` and the name."""

# The browser refuses every way of turning text into markup but one: markup.js, which parses it off the page.
NO_MARKUP_FROM_TEXT: Sources = {"require-trusted-types-for": ["'script'"], "trusted-types": ["inert"]}

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]*)(?::|$)", re.IGNORECASE)
# Browsers read a backslash as a slash and drop tabs and line ends, either of which could make a second slash.
# A backslash in the query is left alone, and they send it as it is.
_PATH = r"/[^\\?#\x00-\x1f\x7f]*(?:[?#][^\x00-\x1f\x7f]*)?"
_LOCAL_PATH = re.compile(rf"(?!//){_PATH}")
_SITE_URL = re.compile(rf"(https?://[A-Za-z0-9.:\[\]_-]+)(?:{_PATH}|[?#][^\x00-\x1f\x7f]*)?", re.IGNORECASE)
_MAX_ADDRESS_LENGTH = 8192


def is_local_path(text: str) -> bool:
    return len(text) <= _MAX_ADDRESS_LENGTH and _LOCAL_PATH.fullmatch(text) is not None


def is_on_one_of(url: str, sites: Iterable[str]) -> bool:
    """Whether every browser would take the URL to the origin of one of these."""
    found = _SITE_URL.fullmatch(url) if len(url) <= _MAX_ADDRESS_LENGTH else None
    origin = found and _origin(found[1])
    return origin is not None and origin in map(_origin, sites)


def _origin(url: str) -> tuple[str, bytes, int] | None:
    with suppress(ValueError):
        parts = urlsplit(url)
        port = parts.port if parts.port is not None else (443 if parts.scheme == "https" else 80)
        return parts.scheme, (parts.hostname or "").encode("idna"), port
    return None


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


def foreign_script_sources(origins: Sequence[str]) -> Sources:
    return dict.fromkeys((*_FOREIGN_SCRIPT_NEEDS, "img-src"), origins)


def content_security_policy(*allowed: Sources) -> str:
    """Nothing is allowed but what is listed."""
    closed = ("default-src", "base-uri", "form-action", "frame-ancestors")
    directives: dict[str, list[str]] = {name: [] for name in closed}
    for each in allowed:
        for name, sources in each.items():
            directives.setdefault(name, []).extend(sources)
    return "; ".join(
        " ".join([name, *dict.fromkeys(sources or ["'none'"])]) for name, sources in directives.items()
    )
