"""POST /authenticate: the HTTP around a walk through a journey."""

import secrets
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox import journeys
from gateway.sandbox._am._auth_ids import AuthIds
from gateway.sandbox._am._names import ADMIN, DEFAULT_TREE, REALM
from gateway.sandbox._am._sessions import Sessions, require_csrf_header
from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import Expiring, append_capped
from gateway.sandbox._serving import refusal
from gateway.sandbox._simulator import RefusalError
from gateway.sandbox._truth import FinishedJourney
from gateway.sandbox.journeys import LOGIN_FAILURE, Callback, NodeError, Progress, SetupError, Step

_HEADERS = {"Cache-Control": "private", "Content-API-Version": "resource=2.1"}
_SUSPENDED_SECONDS = 300
_MAX_FINISHED = 500


def is_zero_page_login(call: Call) -> bool:
    return "x-openam-username" in call.headers


class Authentication:
    def __init__(self, sandbox: SandboxContext, sessions: Sessions) -> None:
        self._sandbox = sandbox
        self._variant = sandbox.variant
        self._sessions = sessions
        self._auth_ids = AuthIds()
        self._latest_nonces: Expiring[str] = Expiring(sandbox.clock, self._variant.journey_seconds)
        self._suspended: Expiring[Progress] = Expiring(sandbox.clock, _SUSPENDED_SECONDS)

    def authenticate(self, request: Request, call: Call) -> Response:
        require_csrf_header(call)
        body = _read_body(call)
        if "authId" not in body:
            return (
                self._resume(request, call)
                if "suspendedId" in request.query_params
                else self._start(request, call)
            )
        progress = self._auth_ids.read(body["authId"])
        self._check_alive(progress, request)
        answers = journeys.callbacks.read_callbacks(progress.asked, body.get("callbacks"))
        call.answered = {each.name: each.label or str(each.value) for each in answers if each.inputs}
        self._latest_nonces.pop(progress.id)
        if self._is_admin(progress.journey, call.answered.get("username"), call.answered.get("password")):
            return self._success(self._sessions.open(ADMIN, is_admin=True))
        return self._advance(progress, answers, request, call)

    def _start(self, request: Request, call: Call) -> Response:
        query = request.query_params
        name = query.get("authIndexValue", DEFAULT_TREE)
        is_service = query.get("authIndexType") == "service" or "authIndexValue" not in query
        journey = self._sandbox.journeys.get(name)
        if not is_service or journey is None or journey.inner_only or not journey.enabled:
            raise refusal(400, "No Configuration found")
        if (
            self._sessions.find(token := self._sessions.token_in(request))
            and query.get("ForceAuth") != "true"
        ):
            return self._success(token)
        headers = (
            journeys.header_text(call.headers, f"x-openam-{each}") for each in ("username", "password")
        )
        if self._is_admin(name, *headers):
            return self._success(self._sessions.open(ADMIN, is_admin=True))
        return self._advance(Progress(name, self._deadline()), [], request, call)

    def _resume(self, request: Request, call: Call) -> Response:
        progress = self._suspended.pop(request.query_params["suspendedId"])
        if progress is None:
            raise refusal(401, "InvalidSuspendedTokenException: Token not found. It may have expired.")
        progress.expires = self._deadline()
        return self._advance(progress, progress.asked, request, call)

    def _deadline(self) -> float:
        return self._sandbox.clock() + self._variant.journey_seconds

    def _is_admin(self, journey: str, name: str | None = None, password: str | None = None) -> bool:
        is_right = (journey, name, password) == (DEFAULT_TREE, ADMIN, self._variant.admin_password)
        return is_right and not self._variant.cloud

    def _check_alive(self, progress: Progress, request: Request) -> None:
        # A step that reaches another server finds no journey there, which reads as a timeout too.
        is_astray = any(
            request.cookies.get(name) != value for name, value in self._stickiness(progress).items()
        )
        is_stale = (
            self._variant.allowlists_auth_ids and self._latest_nonces.get(progress.id) != progress.nonce
        )
        if is_astray or is_stale or _is_suspended(progress) or self._sandbox.clock() >= progress.expires:
            raise _timeout(self._variant.timeout_status)

    def _stickiness(self, progress: Progress) -> dict[str, str]:
        ingress = self._variant.ingress_cookie
        return {"amlbcookie": "01"} | ({ingress: progress.id} if ingress else {})

    def _advance(self, progress: Progress, answers: list[Callback], request: Request, call: Call) -> Response:
        session = self._sessions.find(self._sessions.token_in(request))
        base_url = f"{request.scope['scheme']}://{call.headers.get('host', 'localhost')}"
        details = journeys.RequestDetails(
            call.headers, request.query_params, base_url, session.user_id if session else None
        )
        try:
            result = journeys.advance(self._sandbox, progress, details, answers)
            if isinstance(result, Step):
                return self._ask(result, progress, call)
            if result:
                return self._success(self._open_session(progress))
            message = progress.failure_message or LOGIN_FAILURE
        except (NodeError, SetupError) as error:
            call.problem = str(error)
            if self._sandbox.on_problem:
                self._sandbox.on_problem(call.problem)
            if isinstance(error, SetupError):
                raise refusal(500, call.problem) from None
            message = error.message
        self._note_end(progress, None)
        raise refusal(401, journeys.translate(message, details.languages), {"failureUrl": ""})

    def _ask(self, step: Step, progress: Progress, call: Call) -> Response:
        progress.nonce = secrets.token_urlsafe(16)
        if self._variant.allowlists_auth_ids:
            self._latest_nonces.put(progress.id, progress.nonce)
        if _is_suspended(progress):
            # A script may send this callback without making a link, and then nothing resumes the journey.
            self._suspended.put(progress.transient.pop("suspendedId", progress.nonce), progress)
        call.asked = [callback.name for callback in step.callbacks]
        cookies, progress.cookies = self._stickiness(progress) | progress.cookies, {}
        auth_id = self._auth_ids.write(progress, self._sandbox.clock())
        return _reply({"authId": auth_id, **step.to_wire()}, cookies)

    def _open_session(self, progress: Progress) -> str:
        """What AM's Success node does."""
        variant, directory, typed = (
            self._variant,
            self._sandbox.directory,
            progress.shared.get("username", ""),
        )
        account = directory.find(str(typed)) or directory.find_by_id(str(typed))
        if account is None:
            raise NodeError("the journey reached Success with no user that the directory knows")
        if (variant.checks_status and not account.is_active) or directory.is_locked_by_am(account):
            raise NodeError("the account is locked", journeys.LOCKED_OUT)
        name = typed if variant.echoes_typed_name else account.name
        if variant.session_quota and self._sessions.count_for(name) >= variant.session_quota:
            raise NodeError("the user's session quota is spent", "Maximum Sessions Limit Reached.")
        account.retry_counts.clear()
        self._note_end(progress, account.name)
        return self._sessions.open(name, properties=progress.properties | {"Service": progress.journey})

    def _note_end(self, progress: Progress, user: str | None) -> None:
        ended = FinishedJourney(progress.journey, user, tuple(progress.events), dict(progress.properties))
        append_capped(self._sandbox.finished, ended, _MAX_FINISHED)

    def _success(self, token: str) -> Response:
        token_id = "" if self._variant.empty_token_id else token
        body = {"tokenId": token_id, "successUrl": "/am/console", "realm": f"/{REALM}"}
        return _reply(body, {self._variant.sso_cookie: token, "amlbcookie": "01"})


def _is_suspended(progress: Progress) -> bool:
    return any(callback.type == journeys.SUSPENDED for callback in progress.asked)


def _reply(body: dict[str, Any], cookies: dict[str, str]) -> Response:
    response = JSONResponse(body, headers=_HEADERS)
    for name, value in cookies.items():
        # AM repeats a cookie for each of its cookie domains, whichever host was called.
        for domain in ("", "; Domain=elsewhere.example"):
            response.headers.append("Set-Cookie", f"{name}={value}; Path=/{domain}; HttpOnly")
    return response


def _read_body(call: Call) -> dict[str, Any]:
    if not call.body:
        return {}
    if call.media_type != "application/json":
        raise refusal(415, "Unsupported Media Type")
    body = call.json
    if body is None:
        raise refusal(400, "The request body is not a JSON object")
    return body


def _timeout(status: int) -> RefusalError:
    if status == 400:
        return refusal(400, "Authentication Error: Authentication timeout.")
    return refusal(status, "Session has timed out", {"errorCode": "110"} if status == 401 else None)
