"""Turning what a dispatcher returned into something to show."""

import base64
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from flows import ServiceError
from gateway.authenticators.nevis._messages import as_object, text_of

_PNG_URL = "data:image/png;base64,"
_PNG_START = b"\x89PNG\r\n\x1a\n"
# An app chooses its own scheme, so only those that a browser would run or open itself can be named.
_BROWSER_SCHEMES = {"javascript", "vbscript", "data", "blob", "file", "filesystem", "about", "intent", "ftp"}
_LOOPBACK = {"localhost", "127.0.0.1", "::1"}
_MAX_IN_QR_CODE = 2900


def code_in(dispatched: Mapping[str, Any]) -> dict[str, str]:
    """`qrCode`, and `link` if the dispatcher gave one."""
    given = text_of(as_object(dispatched.get("dispatcherInformation")).get("response")).strip()
    if _is_safe_link(given):
        import segno

        return {"link": given, "qrCode": segno.make_qr(given, error="L").png_data_uri(scale=4)}
    with suppress(ValueError):
        text = given.removeprefix(_PNG_URL)
        image = base64.urlsafe_b64decode(text + "==")
        if image.startswith(_PNG_START):
            return {"qrCode": _PNG_URL + base64.b64encode(image).decode()}
    raise ServiceError("nevisFIDO's dispatcher returned neither a PNG image nor a link that is safe to show")


def _is_safe_link(text: str) -> bool:
    if len(text) > _MAX_IN_QR_CODE or not re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]*://[!-\[\]-~]+", text):
        return False
    try:
        parts = urlsplit(text)
    except ValueError:
        return False
    return parts.hostname in _LOOPBACK if parts.scheme == "http" else parts.scheme not in _BROWSER_SCHEMES
