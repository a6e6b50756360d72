"""The gateway's own operations."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from flows import Failure
from gateway.web.openapi import _examples
from gateway.web.openapi._examples import Json
from gateway.web.openapi._failures import ANYWHERE, Failures, ShownFailure
from gateway.web.openapi._responses import TEXT, Success, content, header, responses
from gateway.web.openapi._schemas import reference

_CLIENT_ID = {
    "name": "X-Client-Id",
    "in": "header",
    "description": "Which front-end is calling. Where the operator lists clients, any other id is refused.",
    "schema": TEXT,
}
_LOGOUT_PAGE = {
    "operationId": "logoutPage",
    "summary": "Show a page that asks whether to sign out",
    "security": [],
    "responses": {"200": {"description": "The page. Nothing has changed yet.", "content": {"text/html": {}}}},
}


def operations(failures: Failures, prefix: str) -> dict[str, Json]:
    """Paths, under the heading that they stand under."""
    return {
        "Signing in": {"/authenticate": {"post": _authenticate(failures, prefix)}},
        "Staying signed in": {
            "/session": {"get": _session(failures)},
            "/session/forward": {"get": _forward(failures)},
            "/session/forward/{path}": {"get": _appended(failures, "forwardAuthOfPath", "path")},
            "/session/require/{demands}/{path}": {
                "get": _appended(failures, "forwardAuthWithDemands", "demands", "path")
            },
            "/refresh": {"post": _refresh(failures, prefix)},
            "/logout": {"get": _LOGOUT_PAGE, "post": _logout(failures)},
            "/logout/backchannel": {"post": _backchannel(failures)},
        },
        "Health": {"/healthz": {"get": _healthz(failures)}, "/readyz": {"get": _readyz(failures)}},
    }


def _authenticate(failures: Failures, prefix: str) -> Json:
    replies = {stage.value: reply for stage, reply in _examples.REPLIES.items()}
    success = Success("The move was made.", "Reply", replies, _sets_cookies(prefix, "At stage `final`"))
    possible = [shown for shown in failures.values() if shown.failure is not Failure.MISSING_ROLE]
    return {
        "operationId": "authenticate",
        "summary": "Make one move of a sign-in",
        "description": _failure_table(failures.values()),
        "security": [],
        "parameters": [_CLIENT_ID],
        "requestBody": {"required": True, "content": content(["Move"], _examples.MOVES)},
        "responses": responses({200: success}, possible, "Reply"),
    }


def _failure_table(failures: Iterable[ShownFailure]) -> str:
    def text(words: str) -> str:
        """An operator's words must not be read as Markdown or HTML."""
        return re.sub(r"[^\w ]|_", lambda found: f"&#{ord(found[0])};", words)

    rows = (f"| {text(each.code)} | {text(each.description)} | {each.when} |" for each in failures)
    table = "\n".join(["| Code | Description | When |", "| --- | --- | --- |", *rows])
    return f"<details><summary>The codes in <code>failureReasons</code></summary>\n\n{table}\n\n</details>"


def _refresh(failures: Failures, prefix: str) -> Json:
    cookies = _sets_cookies(prefix, "If the token came in a cookie")
    success = Success("New tokens.", "Refreshed", {"refreshed": _examples.REFRESHED}, cookies)
    examples = {"byCookie": {}, "inBody": {"refreshToken": "the-refresh-token"}}
    return {
        "operationId": "refresh",
        "summary": "Get new tokens",
        "description": "The tokens leave as the refresh token came: in cookies, or in the body. A dead "
        "refresh token clears the cookies, and an outage does not.",
        "security": [{"refreshCookie": []}, {}],
        "parameters": [_CLIENT_ID],
        "requestBody": {"required": False, "content": content(["RefreshTokenBody"], examples)},
        "responses": responses({200: success}, [failures[each] for each in (Failure.EXPIRED, *ANYWHERE)]),
    }


def _logout(failures: Failures) -> Json:
    example = {"status": "success", "stage": "credentials"}
    cookies = {"Set-Cookie": header("Clears the token cookies.")}
    success = Success("Signed out.", "LoggedOut", {"loggedOut": example}, cookies)
    described = responses({200: success}, [failures[each] for each in (Failure.EXPIRED, *ANYWHERE)])
    for response in described.values():
        response["content"]["text/html"] = {}
    described["303"] = {"description": "A form had `continue`, and the browser is sent on to that address."}
    body = content(["LogoutBody"], {"here": {}, "everywhere": {"everywhere": True}})
    return {
        "operationId": "logout",
        "summary": "Sign out",
        "description": "Revokes the tokens and ends AM's login. Cookies are cleared even if that fails. The "
        "body may be JSON, a form, a beacon's plain text, or absent. A browser's form gets a page.",
        "security": [{"accessCookie": []}, {"refreshCookie": []}, {"bearer": []}, {}],
        "requestBody": {
            "required": False,
            "content": body | {"application/x-www-form-urlencoded": {"schema": reference("LogoutBody")}},
        },
        "responses": dict(sorted(described.items())),
    }


def _backchannel(failures: Failures) -> Json:
    form = {"type": "object", "properties": {"logout_token": TEXT}, "required": ["logout_token"]}
    answers = {
        400: Success("The token is not a valid logout token.", "OAuthError", {}),
        503: Success("AM's keys or the store cannot be reached.", "OAuthError", {}),
    }
    ended = {"200": {"description": "Any sign-ins that the token names are ended."}}
    return {
        "operationId": "backchannelLogout",
        "summary": "Take AM's word that a user has signed out",
        "description": "OpenID Connect Back-Channel Logout, for AM to call. It ends the sign-ins of the "
        "token's `sid`, or with none those of its `sub`. A timeout of AM's own session ends nothing.",
        "security": [],
        "requestBody": {"required": True, "content": {"application/x-www-form-urlencoded": {"schema": form}}},
        "responses": responses(answers, [failures[each] for each in ANYWHERE]) | ended,
    }


def _session(failures: Failures) -> Json:
    headers = {
        "X-Auth-User": header("The user, percent-encoded.", is_required=True),
        "X-Auth-Roles": header("The roles, each percent-encoded, with commas between."),
    }
    success = Success("The token is live.", "SignedIn", {"signedIn": _examples.SIGNED_IN}, headers)
    # Proxies act on this route's status, so it keeps to its own whatever the operator's overrides.
    own = {Failure.EXPIRED: 401, Failure.MISSING_ROLE: 403}
    refusals = [replace(failures[failure], statuses=(status,)) for failure, status in own.items()]
    further = {Failure.INVALID_REQUEST: [400], Failure.UNAVAILABLE: [503]}
    for shown in (failures[each] for each in ANYWHERE):
        statuses = [
            *further.get(shown.failure, []),
            *(shown.statuses if shown.statuses[0] >= 400 else (401, 403)),
        ]
        refusals.append(replace(shown, statuses=()).also(*statuses))
    demands = {
        "role": ("The user must have one of these roles.", {"type": "array", "items": TEXT}),
        "factor": ("The sign-in must be by one of these.", {"type": "array", "items": reference("Factor")}),
        "maxAge": ("The sign-in must be at most this many seconds old.", {"type": "integer", "minimum": 0}),
    }
    return {
        "operationId": "session",
        "summary": "Say who is signed in",
        "description": "Only a live access token that this gateway handed out passes. Any other method is "
        "answered as GET is, so it suits a proxy's `auth_request` or forward-auth.",
        "security": [{"accessCookie": []}, {"bearer": []}],
        "parameters": [
            {"name": name, "in": "query", "description": description, "schema": schema}
            for name, (description, schema) in demands.items()
        ],
        "responses": responses({200: success}, refusals),
    }


def _forward(failures: Failures) -> Json:
    session = _session(failures)
    own = {
        "200": {"description": "The request may pass.", "headers": session["responses"]["200"]["headers"]},
        "302": {"description": "A person opened a page and must sign in first. To the sign-in page."},
        "303": {"description": "The same, for a form that was posted."},
        "307": {"description": "The tokens are renewed in cookies. Back to the same address."},
    }
    return session | {
        "operationId": "forwardAuth",
        "summary": "Decide on a request for a proxy, renewing or redirecting where that helps",
        "description": "As `/session`, for a proxy that passes a refusal on to the browser. It reads the "
        "request from `X-Forwarded-Method`, `X-Forwarded-Proto`, `X-Forwarded-Host` and `X-Forwarded-Uri`.",
        "responses": dict(sorted((session["responses"] | own).items())),
    }


def _appended(failures: Failures, name: str, *segments: str) -> Json:
    about = {
        "demands": "What `/session` takes in its query, such as `role=Admin&maxAge=300`.",
        "path": "The user's own path, with its slashes.",
    }
    return _forward(failures) | {
        "operationId": name,
        "summary": "The same, for a proxy that appends the user's path",
        "description": "As `/session/forward`, for Istio. The query is the user's, and demands nothing.",
        "parameters": [
            {"name": each, "in": "path", "required": True, "description": about[each], "schema": TEXT}
            for each in segments
        ],
    }


def _healthz(failures: Failures) -> Json:
    success = Success("The process is up.", "Health", {"up": {"status": "ok"}})
    return _probe("health", "Say whether the process is up", {200: success}, failures)


def _readyz(failures: Failures) -> Json:
    down = {"status": "down", "am": "down", "store": "ok"}
    answers = {
        200: Success("Both answer.", "Health", {"ready": {"status": "ok", "am": "ok", "store": "ok"}}),
        503: Success("One does not, or the gateway is stopping.", "Health", {"down": down}),
    }
    am = {
        "name": "am",
        "in": "query",
        "description": "`false` leaves AM out, for a probe that would else remove every replica at once.",
        "schema": {"type": "boolean"},
    }
    return _probe("readiness", "Say whether AM and the store answer", answers, failures) | {
        "parameters": [am]
    }


def _probe(name: str, summary: str, answers: Mapping[int, Success], failures: Failures) -> Json:
    described = responses(answers, [failures[each] for each in ANYWHERE])
    return {"operationId": name, "summary": summary, "security": [], "responses": described}


def _sets_cookies(prefix: str, when: str) -> Json:
    names = f"`{prefix}access_token`, `{prefix}id_token` and, if there is one, `{prefix}refresh_token`"
    return {"Set-Cookie": header(f"{when}: {names}. All are `HttpOnly`.")}
