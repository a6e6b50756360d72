"""The HTTP around the realm's configuration."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.documents import DocumentError
from gateway.sandbox._am._names import JSON_PATH
from gateway.sandbox._am._sessions import Sessions, require_csrf_header
from gateway.sandbox._am.realm_config._store import ConfigStore, Resource
from gateway.sandbox._am.realm_config._validation import checked_node, checked_script, checked_tree
from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._serving import refusal
from gateway.sandbox._simulator import Endpoint

_AUTHENTICATION = f"{JSON_PATH}/realm-config/authentication"
_TREES = f"{_AUTHENTICATION}/authenticationtrees"
_MAX_RESOURCES = 5000

_Handler = Callable[[Request, Call], Response]
_Collection = Callable[[Request], Mapping[str, Resource]]


class RealmConfig:
    def __init__(self, sandbox: SandboxContext, sessions: Sessions) -> None:
        self._sandbox = sandbox
        self._sessions = sessions
        self._store = ConfigStore(sandbox)

    def endpoints(self) -> list[Endpoint]:
        store = self._store
        trees, nodes, scripts = f"{_TREES}/trees", f"{_TREES}/nodes", f"{JSON_PATH}/scripts"
        calls: list[tuple[str, str, _Handler, _Handler | None]] = [
            (_AUTHENTICATION, "1|2", self._read_settings, None),
            (trees, "1", _query(lambda _: store.trees()), None),
            (f"{trees}/{{id}}", "1", _read(lambda _: store.trees()), self._put_tree),
            (f"{nodes}/{{type}}", "1|2", _query(self._nodes), None),
            (f"{nodes}/{{type}}/{{id}}", "1|2", _read(self._nodes), self._put_node),
            (f"{nodes}/{{type}}/{{version}}/{{id}}", "3", _read(self._nodes), self._put_node),
            (scripts, "1", _query(lambda _: store.scripts()), None),
            (f"{scripts}/{{id}}", "1", _read(lambda _: store.scripts()), self._put_script),
        ]
        served = []
        for path, versions, read, write in calls:
            served.append(Endpoint("GET", path, "read_config", self._guarded(read, versions)))
            if write:
                served.append(Endpoint("PUT", path, "write_config", self._guarded(write, versions)))
        return served

    def _guarded(self, handler: _Handler, versions: str) -> _Handler:
        def guard(request: Request, call: Call) -> Response:
            if call.method != "GET":
                require_csrf_header(call)
            self._sessions.require_admin(request)
            asked = re.search(r"resource=(\d+)", call.headers.get("accept-api-version", ""))
            if (asked and not re.fullmatch(versions, asked[1])) or request.path_params.get(
                "version", "1.0"
            ) != "1.0":
                raise refusal(404, "Resource not found at this version")
            if call.method != "GET" and self._store.size >= _MAX_RESOURCES:
                raise refusal(507, f"The sandbox holds at most {_MAX_RESOURCES} trees, nodes and scripts")
            try:
                return handler(request, call)
            except DocumentError:
                raise refusal(400, "Data validation failed for the attribute, Nodes") from None

        return guard

    def _nodes(self, request: Request) -> dict[str, Resource]:
        kind = request.path_params["type"]
        return {key: node for key, node in self._store.nodes().items() if node["_type"]["_id"] == kind}

    def _put_tree(self, request: Request, call: Call) -> Response:
        tree = checked_tree(request.path_params["id"], _body(request, call), self._store.nodes())
        return _write(tree, self._store.trees(), self._store.put_tree)

    def _put_node(self, request: Request, call: Call) -> Response:
        kind, node_id, nodes = request.path_params["type"], request.path_params["id"], self._store.nodes()
        node = checked_node(kind, node_id, _body(request, call), nodes, self._store.scripts())
        return _write(node, nodes, self._store.put_node)

    def _put_script(self, request: Request, call: Call) -> Response:
        scripts = self._store.scripts()
        script = checked_script(request.path_params["id"], _body(request, call), scripts)
        return _write(script, scripts, self._store.put_script)

    def _read_settings(self, request: Request, call: Call) -> Response:
        variant = self._sandbox.variant
        trees = {
            "authenticationSessionsStateManagement": "JWT",
            "authenticationSessionsMaxDuration": -(-variant.journey_seconds // 60),
            "authenticationSessionsWhitelist": variant.allowlists_auth_ids,
        }
        return JSONResponse({"_id": "", "trees": trees})


def _body(request: Request, call: Call) -> Resource:
    if call.media_type != "application/json":
        raise refusal(415, "Unsupported Media Type")
    body = call.json
    if body is None:
        raise refusal(400, "The request body is not a JSON object")
    if body.get("_id", request.path_params["id"]) != request.path_params["id"]:
        raise refusal(400, "The _id in the body differs from the one in the URL")
    return body


def _with_revision(resource: Resource) -> Resource:
    digest = hashlib.sha256(json.dumps(resource, sort_keys=True).encode()).digest()
    return resource | {"_rev": str(int.from_bytes(digest[:4], signed=True))}


def _reply(body: Resource, status: int = 200) -> Response:
    return Response(json.dumps(body), status, media_type="application/json")


def _read(collection: _Collection) -> _Handler:
    def read(request: Request, call: Call) -> Response:
        resource = collection(request).get(request.path_params["id"])
        if resource is None:
            raise refusal(404, "Not Found")
        return _reply(_with_revision(resource))

    return read


def _query(collection: _Collection) -> _Handler:
    def query(request: Request, call: Call) -> Response:
        if request.query_params.get("_queryFilter") != "true":
            raise refusal(400, "The sandbox supports only _queryFilter=true here")
        found = [_with_revision(each) for each in collection(request).values()]
        paging = {"pagedResultsCookie": None, "remainingPagedResults": -1}
        return _reply({"result": found, "resultCount": len(found), **paging})

    return query


def _write(resource: Resource, before: Mapping[str, Resource], put: Callable[[Resource], None]) -> Response:
    put(resource)
    return _reply(_with_revision(resource), 200 if resource["_id"] in before else 201)
