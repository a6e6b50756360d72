"""The OpenAPI document of one deployment."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import PackageNotFoundError, version
from importlib.resources import files

from ruamel.yaml import YAML

from flows import Failure
from gateway.web.openapi import _examples
from gateway.web.openapi._deployment import Deployment
from gateway.web.openapi._examples import Json
from gateway.web.openapi._failures import ShownFailure, shown_failures
from gateway.web.openapi._schemas import build_schemas, reference

_INTRODUCTION = """\
A sign-in is a conversation with `POST /authenticate`. Send the credentials, read `stage` and `next` in \
the reply, and send one of those moves with the reply's `authId`, until the stage is `final`.

Decide by `stage` and `failureReasons`, not by the HTTP status. Whenever a reply has an `authId`, the \
sign-in goes on with that one; at stage `credentials` it is over. If a reply is lost, send the same body \
again within 30 seconds.

Bodies are JSON of at most 64 KiB. Unknown fields are ignored, and replies may gain fields.

On the page `/docs`, `the-latest-authId` in a request is replaced with the one from the last reply."""

# The middleware can refuse any request with these.
_ANYWHERE = (Failure.INVALID_REQUEST, Failure.UNKNOWN_CLIENT, Failure.UNAVAILABLE)
_TEXT = {"type": "string"}
_CLIENT_ID = {
    "name": "X-Client-Id",
    "in": "header",
    "description": "Which front-end is calling. Where the operator lists clients, any other id is refused.",
    "schema": _TEXT,
}


@dataclass(frozen=True)
class _Success:
    description: str
    schema: str
    examples: Mapping[str, object]
    headers: Json = field(default_factory=dict)


def build_document(deployment: Deployment) -> Json:
    failures, prefix = shown_failures(deployment.failures), deployment.cookie_prefix
    groups = {
        "Signing in": {"/authenticate": {"post": _authenticate(failures, prefix)}},
        "Staying signed in": {
            "/session": {"get": _session(failures)},
            "/refresh": {"post": _refresh(failures, prefix)},
            "/logout": {"post": _logout(failures)},
        },
        "Health": {"/healthz": {"get": _healthz(failures)}, "/readyz": {"get": _readyz(failures)}},
    }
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
            _add_vendor(document, package, served, failures)
    return document


def _add_vendor(
    document: Json, package: str, served: set[tuple[str, str]], failures: Mapping[Failure, ShownFailure]
) -> None:
    """A vendor's file is a part of an OpenAPI document.

    An operation's `x-failures` lists the gateway's own failures that it adds to those of any request, each
    with any further HTTP statuses.
    """
    part = YAML(typ="safe", pure=True).load(files(package).joinpath("openapi.yaml").read_bytes())
    document["tags"].append(part["tag"])
    for kind, entries in part["components"].items():
        document["components"][kind] |= entries
    for path, item in part["paths"].items():
        for method, operation in item.items():
            if (path, method) not in served:
                continue
            further = {each.code: [] for each in _ANYWHERE} | operation.pop("x-failures", {})
            responses = _responses(
                {},
                (
                    replace(shown, statuses=tuple(dict.fromkeys((*shown.statuses, *further[failure.code]))))
                    for failure, shown in failures.items()
                    if failure.code in further
                ),
            )
            for status, own in operation["responses"].items():
                responses[status] = _either(own, responses[status]) if status in responses else own
            operation |= {"tags": [part["tag"]["name"]], "responses": dict(sorted(responses.items()))}
            document["paths"].setdefault(path, {})[method] = {"security": [], **operation}


def _either(own: Json, refusal: Json) -> Json:
    """One status that has both a vendor's meaning and the gateway's."""
    content = refusal["content"] | own.get("content", {})
    schemas = [each["content"]["application/json"]["schema"] for each in ({"content": content}, refusal)]
    content["application/json"] = {"schema": {"anyOf": schemas}}
    return refusal | {"description": f"{own['description']} {refusal['description']}", "content": content}


def _version() -> str:
    try:
        return version("stagedoor")
    except PackageNotFoundError:
        return "unknown"


def _cookie(name: str) -> Json:
    description = f"Set by the gateway. A long token goes on in `{name}.1`, `{name}.2` and so on."
    return {"type": "apiKey", "in": "cookie", "name": name, "description": description}


def _authenticate(failures: Mapping[Failure, ShownFailure], prefix: str) -> Json:
    replies = {stage.value: reply for stage, reply in _examples.REPLIES.items()}
    success = _Success("The move was made.", "Reply", replies, _sets_cookies(prefix, "At stage `final`"))
    return {
        "operationId": "authenticate",
        "summary": "Make one move of a sign-in",
        "description": _failure_table(failures.values()),
        "security": [],
        "parameters": [_CLIENT_ID],
        "requestBody": {"required": True, "content": _content(["Move"], _examples.MOVES)},
        "responses": _responses({200: success}, failures.values(), "Reply"),
    }


def _failure_table(failures: Iterable[ShownFailure]) -> str:
    def text(words: str) -> str:
        """An operator's words must not be read as Markdown or HTML."""
        return re.sub(r"[^\w ]|_", lambda found: f"&#{ord(found[0])};", words)

    rows = (f"| {text(each.code)} | {text(each.description)} | {each.when} |" for each in failures)
    table = "\n".join(["| Code | Description | When |", "| --- | --- | --- |", *rows])
    return f"<details><summary>The codes in <code>failureReasons</code></summary>\n\n{table}\n\n</details>"


def _refresh(failures: Mapping[Failure, ShownFailure], prefix: str) -> Json:
    cookies = _sets_cookies(prefix, "If the token came in a cookie")
    success = _Success("New tokens.", "Refreshed", {"refreshed": _examples.REFRESHED}, cookies)
    return {
        "operationId": "refresh",
        "summary": "Get new tokens",
        "description": "The tokens leave as the refresh token came: in cookies, or in the body. A dead "
        "refresh token clears the cookies, and an outage does not.",
        "security": [{"refreshCookie": []}, {}],
        "parameters": [_CLIENT_ID],
        "requestBody": _refresh_token_body(),
        "responses": _responses({200: success}, [failures[each] for each in (Failure.EXPIRED, *_ANYWHERE)]),
    }


def _logout(failures: Mapping[Failure, ShownFailure]) -> Json:
    example = {"status": "success", "stage": "credentials"}
    cookies = {"Set-Cookie": _header("Clears the token cookies.")}
    success = _Success("Signed out.", "LoggedOut", {"loggedOut": example}, cookies)
    return {
        "operationId": "logout",
        "summary": "Sign out",
        "description": "Revokes the tokens and ends AM's login. Cookies are cleared even if that fails.",
        "security": [{"accessCookie": []}, {"refreshCookie": []}, {"bearer": []}, {}],
        "parameters": [_CLIENT_ID],
        "requestBody": _refresh_token_body(),
        "responses": _responses({200: success}, [failures[each] for each in _ANYWHERE]),
    }


def _session(failures: Mapping[Failure, ShownFailure]) -> Json:
    headers = {
        "X-Auth-User": _header("The user, percent-encoded.", is_required=True),
        "X-Auth-Roles": _header("The roles, each percent-encoded, with commas between."),
    }
    success = _Success("The token is live.", "SignedIn", {"signedIn": _examples.SIGNED_IN}, headers)
    # Proxies act on this route's status, so it keeps to its own whatever the operator's overrides.
    refusals = [replace(failures[Failure.EXPIRED], statuses=(401,))]
    for shown in (failures[each] for each in _ANYWHERE):
        statuses = [503] if shown.failure is Failure.UNAVAILABLE else []
        statuses += [status if status >= 400 else 403 for status in shown.statuses]
        refusals.append(replace(shown, statuses=tuple(dict.fromkeys(statuses))))
    return {
        "operationId": "session",
        "summary": "Say who is signed in",
        "description": "Only a live access token that this gateway handed out passes. It suits a proxy's "
        "`auth_request` or forward-auth.",
        "security": [{"accessCookie": []}, {"bearer": []}],
        "responses": _responses({200: success}, refusals),
    }


def _healthz(failures: Mapping[Failure, ShownFailure]) -> Json:
    success = _Success("The process is up.", "Health", {"up": {"status": "ok"}})
    return _probe("health", "Say whether the process is up", {200: success}, failures)


def _readyz(failures: Mapping[Failure, ShownFailure]) -> Json:
    answers = {
        200: _Success("Both answer.", "Health", {"ready": {"status": "ok", "am": "ok", "store": "ok"}}),
        503: _Success("One does not.", "Health", {"down": {"status": "down", "am": "down", "store": "ok"}}),
    }
    return _probe("readiness", "Say whether AM and the store answer", answers, failures)


def _probe(
    name: str, summary: str, answers: Mapping[int, _Success], failures: Mapping[Failure, ShownFailure]
) -> Json:
    responses = _responses(answers, [failures[each] for each in _ANYWHERE])
    return {"operationId": name, "summary": summary, "security": [], "responses": responses}


def _refresh_token_body() -> Json:
    examples = {"inBody": {"refreshToken": "the-refresh-token"}}
    return {"required": False, "content": _content(["RefreshTokenBody"], examples)}


def _sets_cookies(prefix: str, when: str) -> Json:
    names = f"`{prefix}access_token`, `{prefix}id_token` and, if there is one, `{prefix}refresh_token`"
    return {"Set-Cookie": _header(f"{when}: {names}. All are `HttpOnly`.")}


def _header(description: str, *, is_required: bool = False) -> Json:
    return {"description": description, "required": is_required, "schema": _TEXT}


def _content(schemas: list[str], examples: Mapping[str, object]) -> Json:
    references = [reference(name) for name in dict.fromkeys(schemas)]
    media: Json = {"schema": references[0] if len(references) == 1 else {"oneOf": references}}
    if examples:
        media["examples"] = {name: {"value": value} for name, value in examples.items()}
    return {"application/json": media}


def _responses(
    successes: Mapping[int, _Success], failures: Iterable[ShownFailure], failure_schema: str = "Refusal"
) -> Json:
    by_status: dict[int, list[ShownFailure]] = defaultdict(list)
    for shown in failures:
        for status in shown.statuses:
            by_status[status].append(shown)
    return {
        str(status): _response(status, successes.get(status), by_status[status], failure_schema)
        for status in sorted({*successes, *by_status})
    }


def _response(
    status: int, success: _Success | None, failures: list[ShownFailure], failure_schema: str
) -> Json:
    sentences, schemas, examples = [], [], {}
    headers = {"X-Request-Id": _header("Finds this request in the log.", is_required=True)}
    if success:
        sentences, schemas, examples = [success.description], [success.schema], dict(success.examples)
        headers |= success.headers
    if failures:
        codes = ", ".join(dict.fromkeys(f"`{shown.code}`" for shown in failures))
        sentences.append(f"{'Or failed' if success else 'Failed'} with {codes}.")
        schemas.append(failure_schema)
    for shown in failures:
        if status == shown.statuses[0]:
            examples[shown.failure.name.lower()] = _examples.failed(shown)
        if shown.failure is Failure.TOO_MANY_REQUESTS:
            headers["Retry-After"] = _header("Seconds to wait, when a limit is reached.")
    return {"description": " ".join(sentences), "headers": headers, "content": _content(schemas, examples)}
