"""HTTP: the edge that every request passes, the routes, and the pages."""

from gateway.web._addresses import Proxies
from gateway.web._edge import Edge, unmatched
from gateway.web._front import Front, json_body, json_response
from gateway.web._origins import Origins
from gateway.web._routes import Api

__all__ = ["Api", "Edge", "Front", "Origins", "Proxies", "json_body", "json_response", "unmatched"]
