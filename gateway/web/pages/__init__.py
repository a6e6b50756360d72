"""What browsers load: the sign-in page, the browser client, and plain pages in the same dress."""

from gateway.web.pages._pages import Button, Form, message_page, sign_in_page
from gateway.web.pages._routes import asset_routes, page_routes, requested_sign_in_page
from gateway.web.pages._settings import PageSettings

__all__ = [
    "Button",
    "Form",
    "PageSettings",
    "asset_routes",
    "message_page",
    "page_routes",
    "requested_sign_in_page",
    "sign_in_page",
]
