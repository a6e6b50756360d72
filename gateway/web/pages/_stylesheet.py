"""The operator's stylesheet, and the fonts and images that it names. No other file beside it is served."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from gateway.web.pages._policy import SELF, source_of

IMAGE_TYPES = {
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".webp": "image/webp",
}
FILE_TYPES = {
    **IMAGE_TYPES,
    **{f".{kind}": f"image/{kind}" for kind in ("gif", "avif")},
    **{f".{kind}": f"font/{kind}" for kind in ("woff2", "woff", "ttf", "otf")},
    ".eot": "application/vnd.ms-fontobject",
}
_MEBIBYTE = 1024 * 1024
_MAX_NAMED_MEBIBYTES = 8
_QUOTED = r""""[^"\n]*"|'[^'\n]*'"""
# Comments and strings are matched too, so that an address inside one is passed over.
_REFERENCE = re.compile(
    rf"/\*.*?(?:\*/|\Z)|{_QUOTED}|(?P<import>@import\s*)(?P<bare>{_QUOTED})"
    rf"""|(?P<import_url>@import\s+)?\burl\(\s*(?P<url>{_QUOTED}|[^\s"'()]*)\s*\)""",
    re.DOTALL | re.IGNORECASE,
)


def is_url(place: str) -> bool:
    return "://" in place


def https_source(url: str) -> str:
    if not url.startswith("https://"):
        raise ValueError("must be a file or an https:// URL")
    return source_of(url)


def read_file(path: str | Path, max_mebibytes: int = 1) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(max_mebibytes * _MEBIBYTE + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if not 0 < len(content) <= max_mebibytes * _MEBIBYTE:
        raise ValueError(f"must be a file that is not empty, of at most {max_mebibytes} MiB")
    return content


@dataclass
class Stylesheet:
    text: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    """By the address, relative to the stylesheet's, that `text` now has for each."""
    sites: list[str] = field(default_factory=list)
    """The other origins that it needs."""

    @property
    def sources(self) -> dict[str, list[str]]:
        return {"style-src": self.sites, "img-src": self.sites, "font-src": [SELF, "data:", *self.sites]}


def read_stylesheet(place: str) -> Stylesheet:
    """Raises ValueError for whatever would not load in a browser."""
    if is_url(place):
        return Stylesheet(sites=[https_source(place)])
    if Path(place).suffix.lower() != ".css":
        raise ValueError("must be an https:// URL, or a file that ends in .css")
    sheet, addresses = Stylesheet(), dict[Path, str]()

    def relocate(found: re.Match[str]) -> str:
        address = (found["bare"] or found["url"] or "").strip("\"'")
        try:
            if address.startswith("//") or re.match(r"(?!data:)[a-z][a-z0-9+.-]*:", address, re.IGNORECASE):
                sheet.sites.append(https_source(re.sub("^//", "https://", address)))
            elif address and not address.lower().startswith(("data:", "#", "/")):
                if found["import"] or found["import_url"]:
                    raise ValueError("is not served: put its rules in this file")
                return f'url("{serve(address)}")'
        except ValueError as error:
            raise ValueError(f"names {address[:200]}, which {error}") from None
        return found[0]

    def serve(address: str) -> str:
        parts = urlsplit(address)
        file = Path(place).parent / unquote(parts.path)
        if file.suffix.lower() not in FILE_TYPES:
            raise ValueError(f"must end in one of {', '.join(FILE_TYPES)}")
        if file not in addresses:
            addresses[file] = f"custom/{len(addresses)}-{re.sub(r'[^a-z0-9.]', '-', file.name.lower())}"
            sheet.files[addresses[file]] = read_file(file, _MAX_NAMED_MEBIBYTES)
        return addresses[file] + (f"#{parts.fragment}" if parts.fragment else "")

    try:
        sheet.text = _REFERENCE.sub(relocate, read_file(place).decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise ValueError("must be saved as UTF-8") from None
    return sheet
