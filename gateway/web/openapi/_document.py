"""The OpenAPI document of one deployment."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import PackageNotFoundError, version

from flows import Failure
from gateway.app.settings import Settings
from gateway.web.openapi import _examples
from gateway.web.openapi._examples import Json
from gateway.web.openapi._failures import ShownFailure, shown_failures
from gateway.web.openapi._schemas import build_schemas, reference

_INTRODUCTION = """\
A sign-in is a conversation with `POST /authenticate`. Send the credentials, read `stage` and `next` in \
the reply, and send one of those moves with the reply's `authId`, until the stage is `final`.

Decide by `stage` and `failureReasons`, not by the HTTP status. Whenever a reply has an `authId`, the \
sign-in goes on with that one; at stage `credentials` it is over. If a reply is lost, send the same body \
again within 30 seconds.

Bodies are JSON of at most 64 KiB. Unknown fields are ignored, and replies may gain fields."""

# The edge can refuse any request with these.
_ANYWHERE = (Failure.INVALID_REQUEST, Failure.UNKNOWN_CLIENT, Failure.UNAVAILABLE)
_ENROLLING_VENDORS = {"saltedge": ("SaltEdge", "Salt Edge Authenticator"), "nevis": ("Nevis", "Nevis")}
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


def build_document(settings: Settings) -> Json:
    failures, prefix = shown_failures(settings.failures), settings.cookies.prefix
    enrolments = {
        f"/authenticators/{vendor}/enrolments": {"post": _enrol(failures, *names)}
        for vendor, names in _ENROLLING_VENDORS.items()
        if vendor in settings.authenticators
    }
    codes = [shown.code for shown in failures.values()]
    return {
        "openapi": "3.1.0",
        "info": {"title": "Stagedoor", "version": _version(), "description": _INTRODUCTION},
        **({"servers": [{"url": settings.public_url}]} if settings.public_url else {}),
        "paths": {
            "/authenticate": {"post": _authenticate(failures, prefix)},
            "/refresh": {"post": _refresh(failures, prefix)},
            "/logout": {"post": _logout(failures)},
            "/session": {"get": _session(failures)},
            **enrolments,
            "/healthz": {"get": _healthz(failures)},
            "/readyz": {"get": _readyz(failures)},
        },
        "components": {
            "schemas": build_schemas(codes, with_enrolment=bool(enrolments)),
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
        "security": [],
        "parameters": [_CLIENT_ID],
        "requestBody": {"required": True, "content": _content(["Move"], _examples.MOVES)},
        "responses": _responses({200: success}, failures.values(), "Reply"),
    }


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


def _enrol(failures: Mapping[Failure, ShownFailure], name: str, app: str) -> Json:
    success = _Success("A code to scan.", "Enrolment", {"enrolment": _examples.ENROLMENT})
    refusals = [failures[each] for each in (Failure.EXPIRED, Failure.TOO_MANY_REQUESTS, *_ANYWHERE)]
    refusals = [
        replace(shown, statuses=tuple(dict.fromkeys((*shown.statuses, 403))))
        if shown.failure is Failure.INVALID_REQUEST
        else shown
        for shown in refusals
    ]
    return {
        "operationId": f"enrol{name}",
        "summary": f"Add a phone with the {app} app",
        "description": "It needs a sign-in of the last five minutes by passcode or approval, and by approval "
        "if the user has such a phone already. Any other is refused with the reason in `problem`. Whoever "
        "opens the link adds their phone to this account.",
        "security": [{"accessCookie": []}, {"bearer": []}],
        "parameters": [_CLIENT_ID],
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
