"""Settings of the sign-in page."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from forgerock.fields import URL, Name, SettingsModel
from gateway.web.pages._policy import source_of

LOGO_TYPES = {
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".webp": "image/webp",
}
_MAX_LOGO_BYTES = 1024 * 1024


def is_url(logo: str) -> bool:
    return "://" in logo


def _as_color(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"#([0-9a-fA-F]{3}){1,2}", value):
        raise ValueError('must be a color such as "#1d4ed8", in quotes, since # otherwise starts a comment')
    return value.lower() if len(value) == 7 else "#" + "".join(digit * 2 for digit in value[1:].lower())


def _check_logo(logo: str) -> str:
    if is_url(logo):
        if not logo.startswith("https://"):
            raise ValueError("must be a file or an https:// URL")
        source_of(logo)
        return logo
    if Path(logo).suffix.lower() not in LOGO_TYPES:
        raise ValueError(f"must be an https:// URL, or a file that ends in one of {', '.join(LOGO_TYPES)}")
    try:
        with open(logo, "rb") as file:
            size = len(file.read(_MAX_LOGO_BYTES + 1))
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if not 0 < size <= _MAX_LOGO_BYTES:
        raise ValueError("must be an image of at most 1 MiB")
    return logo


def _fits_in_a_header(text: str) -> str:
    if not (text.isascii() and text.isprintable() and text == text.strip()):
        raise ValueError("must be printable ASCII with no outer spaces, since it is sent as a header")
    return text


class PageSettings(SettingsModel):
    """The sign-in page at `/login`."""

    enabled: bool = True
    """With false, `/login` is 404. `/stagedoor.js` and the page's assets are still served."""
    name: Name | None = None
    """Your organisation's name, for the title and the header."""
    logo: Annotated[Name, AfterValidator(_check_logo)] | None = None
    """An SVG, PNG, JPEG or WebP file, or an https:// URL. It takes the name's place in the header."""
    color: Annotated[str, BeforeValidator(_as_color)] = "#1d4ed8"
    """The brand color. Where text is drawn in it, it is darkened or lightened until it can be read."""
    help_url: URL | None = None
    """Where "Trouble signing in?" leads. Absent: there is no such link."""
    client_id: Annotated[Name, AfterValidator(_fits_in_a_header)] | None = None
    """The `X-Client-Id` that the page sends. Absent: it sends none."""
