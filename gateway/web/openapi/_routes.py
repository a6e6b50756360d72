"""Serving the document, and Swagger UI to read and try it with."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import orjson
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from gateway.web.openapi._deployment import Deployment

_STATIC = Path(__file__).with_name("static")
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
}


def openapi_routes(deployment: Callable[[], Deployment]) -> list[Route]:
    """`deployment` is a function, since a reload changes what it returns."""
    made: dict[bool, tuple[Deployment, bytes]] = {}

    async def document(request: Request) -> Response:
        from gateway.web.openapi._document import build_document

        current, unions = deployment(), request.query_params.get("unions", "").lower() == "true"
        if unions not in made or made[unions][0] != current:
            made[unions] = current, orjson.dumps(build_document(current, keeps_unions=unions))
        return Response(made[unions][1], media_type="application/json")

    return [Route("/openapi.json", document), Route("/docs", _page), Route("/docs/{file}", _file)]


async def _page(request: Request) -> Response:
    return FileResponse(_STATIC / "docs.html", headers=_PAGE_HEADERS)


async def _file(request: Request) -> Response:
    name = request.path_params["file"]
    if name in {"docs.js", "docs.css"}:
        return FileResponse(_STATIC / name)
    # Only found, not imported: its files are all that is wanted of the package.
    if name in {"swagger-ui-bundle.js", "swagger-ui.css"} and (viewer := find_spec("swagger_ui")):
        path = Path(str(viewer.origin)).with_name("static") / name
        return FileResponse(path, headers={"Cache-Control": "max-age=3600"})
    raise HTTPException(404)
