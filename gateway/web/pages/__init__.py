"""What browsers load: the sign-in page, the browser client, and plain pages in the same style."""

from gateway.web.pages._from_root import message_page, page_routes, requested_sign_in_page, sign_in_page
from gateway.web.pages._html import Button, Form
from gateway.web.pages._pages import Pages
from gateway.web.pages._routes import asset_routes
from gateway.web.pages._settings import PageSettings

__all__ = [
    "Button",
    "Form",
    "PageSettings",
    "Pages",
    "asset_routes",
    "message_page",
    "page_routes",
    "requested_sign_in_page",
    "sign_in_page",
]
