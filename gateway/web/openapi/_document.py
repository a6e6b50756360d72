"""The OpenAPI document of one deployment."""

from importlib.metadata import PackageNotFoundError, version

from gateway.web.openapi._deployment import Deployment
from gateway.web.openapi._examples import Json
from gateway.web.openapi._failures import shown_failures
from gateway.web.openapi._operations import operations
from gateway.web.openapi._schemas import build_schemas
from gateway.web.openapi._unions import without_unions
from gateway.web.openapi._vendors import add_vendor

_INTRODUCTION = """\
A sign-in is a conversation with `POST /authenticate`. Send the credentials, read `stage` and `next` in \
the reply, and send one of those moves with the reply's `authId`, until the stage is `final`.

Decide by `stage` and `failureReasons`, not by the HTTP status. Whenever a reply has an `authId`, the \
sign-in goes on with that one; at stage `credentials` it is over. If a reply is lost, send the same body \
again within 30 seconds.

Bodies are JSON of at most 64 KiB. Unknown fields are ignored, and replies may gain fields.

`Move` and `Reply` have the fields of all moves and of all stages, which every code generator can handle. \
For one that makes good use of `oneOf`, as those for TypeScript do, take `/openapi.json?unions=true`.

On the page `/docs`, `the-latest-authId` in a request is replaced with the one from the last reply."""


def build_document(deployment: Deployment, *, keeps_unions: bool = False) -> Json:
    failures, prefix = shown_failures(deployment.failures), deployment.cookie_prefix
    groups = operations(failures, prefix)
    document: Json = {
        "openapi": "3.1.0",
        "info": {"title": "Stagedoor", "version": _version(), "description": _INTRODUCTION},
        **({"servers": [{"url": deployment.public_url}]} if deployment.public_url else {}),
        "tags": [{"name": name} for name in groups],
        "paths": {
            path: {method: {"tags": [name], **operation} for method, operation in item.items()}
            for name, paths in groups.items()
            for path, item in paths.items()
        },
        "components": {
            "schemas": build_schemas(shown.code for shown in failures.values()),
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer", "description": "The access token."},
                "accessCookie": _cookie(f"{prefix}access_token"),
                "refreshCookie": _cookie(f"{prefix}refresh_token"),
            },
        },
        "x-failures": [
            {"code": s.code, "description": s.description, "when": s.when, "httpStatuses": sorted(s.statuses)}
            for s in failures.values()
        ],
    }
    for package, routes in deployment.vendor_routes.items():
        served = {(route.path, method.lower()) for route in routes for method in route.methods or ()}
        if served:
            add_vendor(document, package, served, failures)
    return document if keeps_unions else without_unions(document)


def _version() -> str:
    try:
        return version("stagedoor")
    except PackageNotFoundError:
        return "unknown"


def _cookie(name: str) -> Json:
    description = f"Set by the gateway. A long token goes on in `{name}.1`, `{name}.2` and so on."
    return {"type": "apiKey", "in": "cookie", "name": name, "description": description}
