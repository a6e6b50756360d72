"""HTTP: the middleware that every request passes, the routes, and the pages."""

from gateway.web._addresses import Proxies, TrustedProxy
from gateway.web._context import WebContext, json_body, json_response
from gateway.web._middleware import RequestMiddleware, unmatched
from gateway.web._origins import Origins
from gateway.web._routes import Api

__all__ = [
    "Api",
    "Origins",
    "Proxies",
    "RequestMiddleware",
    "TrustedProxy",
    "WebContext",
    "json_body",
    "json_response",
    "unmatched",
]
