"""What browsers load: the sign-in page, the browser client, and plain pages in the same style."""

from gateway.web.pages._html import Button, Form
from gateway.web.pages._pages import Pages
from gateway.web.pages._routes import asset_routes, page_routes
from gateway.web.pages._settings import PageSettings

__all__ = ["Button", "Form", "PageSettings", "Pages", "asset_routes", "page_routes"]
