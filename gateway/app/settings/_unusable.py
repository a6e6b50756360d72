"""Values that load, since a file that once loaded always must, but that cannot work."""

import re
from collections.abc import Iterator
from ipaddress import ip_address
from urllib.parse import urlsplit

from pydantic import SecretStr

from gateway.app.settings._model import Settings
from gateway.documents import UNFILLED, Document, KeyPath, Mistake, describe, holds_template, values_in

PLACEHOLDER = "CHANGE-ME"
NAMES_ONLY = {"redirectURI", "issuer", "audience"}
"""The keys of URLs that are compared, and never called."""

_HOSTS = {("metrics", "host"), ("recaptcha", "hostnames"), ("cookies", "domain"), ("sso", "cookieDomain")}
_URL = re.compile(r"(https?|rediss?|postgresql)(\+\w+)?://", re.IGNORECASE)
# Not redis://redis/0, whose host is called redis.
_SCHEME_TWICE = re.compile(r"[^/]+//(https?|rediss?|postgresql)(:/|//)", re.IGNORECASE)
# With an underscore, as Docker's names have, and with any script's letters.
_LABEL = re.compile(r"(?!-)([a-z0-9_-]|[^\x00-\x7f]){1,63}(?<!-)")
_NEVER_RESOLVES = re.compile(r"\.invalid\.?(/|$)", re.IGNORECASE)


def unfilled(settings: Settings, document: Document) -> list[Mistake]:
    """The placeholders, unfilled templates and impossible hosts that are in the file."""
    found = [describe(document, Settings, path, message) for path, message in unusable(settings)]
    return sorted(found, key=lambda mistake: mistake.line or 0)


def unusable(settings: Settings) -> Iterator[tuple[KeyPath, str]]:
    for path, value in values_in(settings):
        text = value.get_secret_value() if isinstance(value, SecretStr) else value
        if not isinstance(text, str):
            continue
        if PLACEHOLDER in text:
            yield path, f"is still a placeholder: replace {PLACEHOLDER}"
        elif holds_template(text) and not _is_for_front_ends(path):
            yield path, UNFILLED
        elif fault := _of_address(path, text, is_secret=isinstance(value, SecretStr)):
            yield path, fault


def _is_for_front_ends(path: KeyPath) -> bool:
    """Text that a front-end may fill in itself."""
    return path[0] == "failures" or path[:2] == ("page", "words")


def _of_address(path: KeyPath, text: str, *, is_secret: bool) -> str | None:
    key = next(step for step in reversed(path) if isinstance(step, str))
    if path[:2] in _HOSTS:
        fault = _of_host(text.removeprefix(".").lower()) if text else None
        return fault and f"is not a host's name: it {fault}"
    if not _URL.match(text) or (is_secret and key not in {"store", "database", "proxy"}):
        return None
    if twice := _SCHEME_TWICE.match(text):
        return f"has its scheme twice, so its host is {twice[1].lower()!r}"
    try:
        parts = urlsplit(text)
    except ValueError:
        return None
    # A Redis address may list several hosts, and PostgreSQL's may have none or a socket's folder.
    if not parts.hostname or (not parts.scheme.startswith("http") and re.search("[,%]", parts.netloc)):
        return None
    fault = _of_host(parts.hostname)
    if not fault and _NEVER_RESOLVES.search(parts.hostname) and key not in NAMES_ONLY:
        fault = "is under .invalid, where no name ever resolves"
    if fault:
        # Where a password has a stray character, a part of it reads as the host.
        return f"has a host that {fault}" if is_secret else f"has the host {parts.hostname!a}, which {fault}"
    if _NEVER_RESOLVES.search(parts.path) and not is_secret:
        return "has .invalid in its path, left over from a placeholder: replace the whole value"
    return None


def _of_host(host: str) -> str | None:
    labels = host.removesuffix(".").split(".")
    if labels[-1].isdecimal() or (":" in host and re.fullmatch(r"[0-9a-f:.]+(%\w+)?", host)):
        try:
            ip_address(host)
        except ValueError:
            return "is not a valid IP address"
        return None
    if "$" in host:
        return "is taken as it stands. To read a variable, write ${env:NAME}"
    if "" in labels:
        return "has a dot too many"
    if not (host.isprintable() and all(map(_LABEL.fullmatch, labels))):
        return "may hold only letters, digits and inner hyphens, at most 63 between dots"
    return None
