"""For callers that still pass the root settings."""

from collections.abc import Callable
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from gateway.web.pages import _routes
from gateway.web.pages._pages import Pages


def _pages(root: Any) -> Pages:
    if isinstance(root, Pages):
        return root
    return Pages(root.page, root.public_url, root.allowed_origins, root.failures, root.recaptcha)


def page_routes(pages: Callable[[], Any]) -> list[Route]:
    return _routes.page_routes(lambda: _pages(pages()))


def requested_sign_in_page(root: Any, request: Request) -> Response:
    return _pages(root).sign_in(request)


def sign_in_page(root: Any, *, continue_to: str | None = None) -> Response:
    request = Request({"type": "http", "headers": [], "query_string": b""})
    return _pages(root).sign_in(request, continue_to=continue_to)


def message_page(root: Any, **content: Any) -> Response:
    return _pages(root).message(**content)
