"""`/openapi.json` and `/docs`. Both are made on first request, so that start-up pays nothing for them."""

from gateway.web.openapi._deployment import Deployment
from gateway.web.openapi._routes import openapi_routes

__all__ = ["Deployment", "openapi_routes"]
