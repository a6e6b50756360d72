"""The routes of the page and its files."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from gateway.web.pages._colors import brand_css
from gateway.web.pages._pages import STATIC, Pages
from gateway.web.pages._settings import LOGO_TYPES, is_url
from gateway.web.pages._words import shipped

_TYPES = {".js": "text/javascript", ".css": "text/css", ".ts": "text/plain"}
# An SVG that is opened on its own could otherwise run scripts on the sign-in's origin.
_INERT = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"


def page_routes(pages: Callable[[], Pages]) -> list[Route]:
    """`pages` is a function because a reload changes what the page says of failures and reCAPTCHA."""

    async def login(request: Request) -> Response:
        return pages().sign_in(request)

    async def logout(request: Request) -> Response:
        return pages().confirm_logout(request)

    page = pages().settings
    routes = [Route("/login", login)] if page.enabled else []
    routes.append(Route("/logout", logout))
    routes += asset_routes(STATIC)
    routes.append(_asset("/login/brand.css", "text/css", lambda: brand_css(page.color).encode()))
    routes.append(_asset("/login/words.json", "application/json", _english))
    if page.relay:
        routes.append(_asset("/login/relay.js", _TYPES[".js"], Path(page.relay.script).absolute().read_bytes))
    if page.logo and not is_url(page.logo):
        logo = Path(page.logo).absolute()
        routes.append(_asset("/login/logo", LOGO_TYPES[logo.suffix.lower()], logo.read_bytes))
    return routes


def asset_routes(folder: Path, prefix: str = "") -> list[Route]:
    """A route for each script and stylesheet. No path from a request ever reaches the file system."""
    return [
        _asset(f"{prefix}/{file.relative_to(folder).as_posix()}", _TYPES[file.suffix], file.read_bytes)
        for file in sorted(folder.rglob("*"))
        if file.suffix in _TYPES
    ]


def _english() -> bytes:
    return orjson.dumps(shipped()["en"], option=orjson.OPT_INDENT_2)


def _asset(path: str, media_type: str, read: Callable[[], bytes]) -> Route:
    @cache
    def load() -> tuple[bytes, str]:
        body = read()
        return body, f'"{hashlib.sha256(body).hexdigest()[:20]}"'

    async def asset(request: Request) -> Response:
        body, tag = load()
        # Checked at each use, so that after an upgrade no browser mixes old files with new ones.
        headers = {"ETag": tag, "Cache-Control": "no-cache", "Content-Security-Policy": _INERT}
        if tag in request.headers.get("if-none-match", ""):
            return Response(None, 304, headers)
        return Response(body, 200, headers, media_type)

    return Route(path, asset)
