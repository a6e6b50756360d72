"""Reading users over REST."""

import hashlib
import json
import re
from typing import Any
from unicodedata import normalize
from urllib.parse import unquote

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._am._names import REALM
from gateway.sandbox._am._sessions import Sessions
from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._directory import Account
from gateway.sandbox._serving import refusal

_FIRST_VERSION_WITH_QUERIES = 3
_TERM = re.compile(r'\s*(?:true|/?([\w-]+)\s+eq\s+("(?:[^"\\]|\\.)*"))(?:\s+(and|or)\s+(?=\S)|\s*$)')


class Identities:
    def __init__(self, sandbox: SandboxContext, sessions: Sessions) -> None:
        self._directory = sandbox.directory
        self._variant = sandbox.variant
        self._sessions = sessions

    def read(self, request: Request, call: Call) -> Response:
        self._sessions.require_admin(request)
        wanted = request.path_params["id"]
        if self._variant.has_uuids:
            account = next((each for each in self._directory if str(each.uuid) == wanted), None)
        else:
            account = self._directory.find(wanted)
        if account is None or not _is_one_segment(request, wanted):
            raise refusal(404, "Resource cannot be found.")
        is_echoed = self._variant.echoes_typed_name and not self._variant.has_uuids
        echo = {"_id": wanted, "username": wanted} if is_echoed else {}
        return JSONResponse(_select(self._resource(account) | echo, request))

    def query(self, request: Request, call: Call) -> Response:
        self._sessions.require_admin(request)
        version = re.search(r"resource=(\d{1,3})", call.headers.get("accept-api-version", ""))
        if version and int(version[1]) < _FIRST_VERSION_WITH_QUERIES:
            raise refusal(400, "Query filters are not supported in this version of the resource")
        alternatives = _parse_filter(request.query_params.get("_queryFilter", ""))
        found = [
            _select(resource, request)
            for resource in map(self._resource, self._directory)
            if any(all(_has(resource, *term) for term in terms) for terms in alternatives)
        ]
        paging = {"pagedResultsCookie": None, "totalPagedResultsPolicy": "NONE", "totalPagedResults": -1}
        return JSONResponse(
            {"result": found, "resultCount": len(found), **paging, "remainingPagedResults": 0}
        )

    def _resource(self, account: Account) -> dict[str, Any]:
        resource: dict[str, Any] = {
            "_id": str(account.uuid) if self._variant.has_uuids else account.name,
            "_rev": "-1",
            "realm": f"/{REALM}",
            "username": account.name,
            **self._directory.attributes(account),
        }
        if self._variant.kba_attribute == "kbaInfo" and resource.pop("kbaUser", None):
            resource["kbaInfo"] = [
                {"customQuestion": each.question, "answer": _hashed(each.answer)} for each in account.user.kba
            ]
        return resource


def _hashed(answer: str) -> dict[str, Any]:
    value = {"algorithm": "SHA-256", "data": hashlib.sha256(answer.encode()).hexdigest()}
    return {"$crypto": {"type": "salted-hash", "value": value}}


def _is_one_segment(request: Request, wanted: str) -> bool:
    raw_path = request.scope.get("raw_path")
    return not raw_path or unquote(raw_path.partition(b"?")[0].rpartition(b"/")[2]) == wanted


def _select(resource: dict[str, Any], request: Request) -> dict[str, Any]:
    fields = ",".join(request.query_params.getlist("_fields"))
    if not fields:
        return resource
    wanted = {"_id", "_rev", *(name.strip(" /").lower() for name in fields.split(","))}
    return {name: value for name, value in resource.items() if name.lower() in wanted}


def _parse_filter(text: str) -> list[list[tuple[str, str]]]:
    """Alternatives of conjunctions. `or` really works, so a name that is not escaped finds other users."""
    alternatives: list[list[tuple[str, str]]] = [[]]
    position = 0
    while found := _TERM.match(text, position):
        attribute, literal, joiner = found.groups()
        try:
            alternatives[-1] += [(attribute, json.loads(literal))] if attribute else []
        except ValueError:
            break
        if joiner is None:
            return alternatives
        if joiner == "or":
            alternatives.append([])
        position = found.end()
    raise refusal(400, "The value of _queryFilter could not be parsed as a valid query filter")


def _has(resource: dict[str, Any], attribute: str, wanted: str) -> bool:
    values = {name.lower(): value for name, value in resource.items()}.get(attribute.lower(), [])
    return _folded(wanted) in map(_folded, [values] if isinstance(values, str) else values)


def _folded(value: object) -> str:
    return normalize("NFKC", str(value)).casefold()
