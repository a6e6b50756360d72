"""Serving the document and its page."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import orjson
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

if TYPE_CHECKING:
    from gateway.app.settings import Settings


def openapi_routes(settings: Callable[[], "Settings"]) -> list[Route]:
    """`settings` is a function, since a reload replaces what it returns."""
    reference = _Reference(settings)
    return [Route("/openapi.json", reference.document), Route("/docs", reference.page)]


class _Reference:
    def __init__(self, settings: Callable[[], "Settings"]) -> None:
        self._settings = settings
        self._made_for: Settings | None = None
        self._json = self._html = b""

    async def document(self, request: Request) -> Response:
        self._bring_up_to_date()
        return Response(self._json, media_type="application/json")

    async def page(self, request: Request) -> Response:
        from gateway.web.openapi._viewer import HEADERS

        self._bring_up_to_date()
        return HTMLResponse(self._html, headers=HEADERS)

    def _bring_up_to_date(self) -> None:
        if (settings := self._settings()) is self._made_for:
            return
        from gateway.web.openapi._document import build_document
        from gateway.web.openapi._viewer import render

        document = build_document(settings)
        self._json, self._html, self._made_for = orjson.dumps(document), render(document).encode(), settings
