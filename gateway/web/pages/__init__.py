"""What browsers load: the sign-in page, the browser client, and plain pages in the same style."""

from gateway.web.pages._html import Button, Form
from gateway.web.pages._pages import Pages
from gateway.web.pages._routes import asset_routes, page_routes, script_route
from gateway.web.pages._settings import PageSettings
from gateway.web.pages._single_sign_on import SingleSignOn

__all__ = [
    "Button",
    "Form",
    "PageSettings",
    "Pages",
    "SingleSignOn",
    "asset_routes",
    "page_routes",
    "script_route",
]
