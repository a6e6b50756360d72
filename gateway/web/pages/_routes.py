"""The routes of the page and its files."""

import gzip
import hashlib
import zipfile
from collections.abc import Awaitable, Callable, Mapping
from functools import cache, partial
from pathlib import Path

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from gateway.web.pages._bundle import bundle
from gateway.web.pages._colors import brand_css, in_theme
from gateway.web.pages._pages import STATIC, Pages
from gateway.web.pages._settings import PageSettings
from gateway.web.pages._stylesheet import FILE_TYPES, is_url
from gateway.web.pages._words import shipped

# While replicas of the last release serve beside these, its page asks any of them for each of its modules.
# Made by `git archive --format=zip RELEASE:gateway/web/pages/static/login`.
PREVIOUS = Path(__file__).with_name("previous.zip")

_TYPES = {".js": "text/javascript", ".css": "text/css", ".ts": "text/plain", ".json": "application/json"}
# An SVG that is opened on its own could otherwise run scripts on the sign-in's origin.
_INERT = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"

_Endpoint = Callable[[Request], Awaitable[Response]]


def page_routes(pages: Callable[[], Pages]) -> list[Route]:
    """`pages` is a function because a reload changes what the page says of failures and reCAPTCHA."""

    async def login(request: Request) -> Response:
        return pages().sign_in(request)

    async def logout(request: Request) -> Response:
        return pages().confirm_logout(request)

    page = pages().settings
    files: dict[str, Callable[[], bytes]] = {
        "/stagedoor.js": (STATIC / "stagedoor.js").read_bytes,
        "/stagedoor.d.ts": (STATIC / "stagedoor.d.ts").read_bytes,
        "/login/page.css": lambda: in_theme(_source("login/page.css"), page.theme).encode(),
        "/login/brand.css": lambda: in_theme(brand_css(page.color), page.theme).encode(),
        "/login/words.json": lambda: orjson.dumps(shipped()["en"], option=orjson.OPT_INDENT_2),
    }
    return [
        *([Route("/login", login)] if page.enabled else []),
        Route("/logout", logout),
        script_route(),
        *(Route(path, _asset(_TYPES[Path(path).suffix], read)) for path, read in files.items()),
        *_operators_routes(page),
        *(Route(f"/login/{name}", asset) for name, asset in _previous().items() if name != "page.js"),
    ]


def script_route(replaced: Mapping[str, Path] | None = None) -> Route:
    """The page's one script. `replaced` has files to take the place of some of its modules."""

    def read(path: str) -> str:
        return replaced[path].read_text(encoding="utf-8") if replaced and path in replaced else _source(path)

    bundled = _asset(_TYPES[".js"], lambda: bundle("login/page.js", read).encode())

    async def script(request: Request) -> Response:
        # The last release answers at this path too, whatever the query, and its page works in ours.
        return await (bundled if "bundled" in request.query_params else _previous()["page.js"])(request)

    return Route("/login/page.js", script)


def asset_routes(folder: Path, prefix: str = "") -> list[Route]:
    """A route for each script and stylesheet. No path from a request ever reaches the file system."""
    return [
        Route(f"{prefix}/{file.relative_to(folder).as_posix()}", _asset(_TYPES[file.suffix], file.read_bytes))
        for file in sorted(folder.rglob("*"))
        if file.suffix in {".js", ".css"}
    ]


def _operators_routes(page: PageSettings) -> list[Route]:
    assets = {}
    if page.relay:
        assets["relay.js"] = _asset(_TYPES[".js"], Path(page.relay.script).absolute().read_bytes)
    if page.logo and not is_url(page.logo):
        logo = Path(page.logo).absolute()
        assets["logo"] = _asset(FILE_TYPES[logo.suffix.lower()], logo.read_bytes)
    if (sheet := page.own_style) and sheet.text:
        assets["custom.css"] = _asset(_TYPES[".css"], in_theme(sheet.text, page.theme).encode)
        for name, content in sheet.files.items():
            assets[name] = _asset(FILE_TYPES[Path(name).suffix], partial(bytes, content))
    return [Route(f"/login/{name}", asset) for name, asset in assets.items()]


def _source(path: str) -> str:
    return (STATIC / path).read_text(encoding="utf-8")


@cache
def _previous() -> dict[str, _Endpoint]:
    with zipfile.ZipFile(PREVIOUS) as archive:
        modules = {name: archive.read(name) for name in archive.namelist() if name.endswith(".js")}
    return {name: _asset(_TYPES[".js"], partial(bytes, text)) for name, text in modules.items()}


def _asset(media_type: str, read: Callable[[], bytes]) -> _Endpoint:
    @cache
    def load(is_packed: bool) -> tuple[bytes, str]:
        body = gzip.compress(load(False)[0], mtime=0) if is_packed else read()
        return body, f'"{hashlib.sha256(body).hexdigest()[:20]}"'

    async def asset(request: Request) -> Response:
        is_packed = media_type.startswith("text/") and "gzip" in request.headers.get("accept-encoding", "")
        body, tag = load(is_packed)
        # Checked at each use, so that after an upgrade no browser mixes old files with new ones.
        headers = {"ETag": tag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
        headers["Content-Security-Policy"] = _INERT
        if tag in request.headers.get("if-none-match", ""):
            return Response(None, 304, headers)
        return Response(body, 200, headers | ({"Content-Encoding": "gzip"} if is_packed else {}), media_type)

    return asset
