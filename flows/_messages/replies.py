"""What a front-end gets back. The typed dictionaries are also the source of the OpenAPI document."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NotRequired

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

from flows._failures import Failure, RefusalError
from flows._ports import Caller
from flows._settings import FailureOverride, Policy
from flows._state.sign_in import Action, SignIn, Stage
from flows._table import next_moves
from forgerock import Login, Tokens

documented = with_config(ConfigDict(use_attribute_docstrings=True))
Time = Annotated[str, Field(json_schema_extra={"format": "date-time"})]


@dataclass(slots=True)
class Reply:
    http_status: int
    body: dict[str, Any]
    failure: Failure | None = None
    tokens: Tokens | None = None
    """To be set as cookies."""
    retry_after: int | None = None
    login: Login | None = None
    """AM's own session, where the user's browser may hold it: not for an app, an aggregator or a delegate."""
    about: Mapping[str, str | None] = field(default_factory=dict)
    """For the log: the sign-in and its user, so far as they are known."""


@documented
class FailureReason(TypedDict):
    code: str
    description: str
    secondsRemaining: NotRequired[int]
    """How long a lock or a limit still lasts."""
    field: NotRequired[str]
    """Where a request is malformed."""
    problem: NotRequired[str]
    """What is wrong there."""
    requestId: NotRequired[str]
    """Finds a service's failure in the log."""
    endedByJourney: NotRequired[bool]
    """AM ended the journey for a reason other than a wrong answer, so do not blame the password."""
    hasEnrolled: NotRequired[bool]
    """The user has just set up a passkey, an app or a phone, and must now sign in with it."""


@documented
class Envelope(TypedDict):
    """In every reply, beside `stage`."""

    status: Literal["success", "fail"]
    failureReasons: NotRequired[list[FailureReason]]
    """Present when `status` is `fail`."""
    requestId: NotRequired[str]
    """Present when a service failed."""


@documented
class ActionInfo(TypedDict):
    id: str
    label: str
    """AM's own text. Show it as text."""
    provider: NotRequired[str]
    """AM's name for the identity provider that this leads to."""


@documented
class Ongoing(TypedDict):
    """In every reply while the sign-in goes on."""

    authId: str
    """Send it with the next move."""
    expiresIn: int
    """Seconds left for the whole sign-in."""
    next: list[str]
    """The moves now allowed."""
    actions: NotRequired[list[ActionInfo]]
    """The step's other buttons, if it has any."""


@documented
class AccessInfo(TypedDict):
    """The tokens themselves are here only for a client with `tokens: body`."""

    scope: str
    expires_in: int
    nonce: NotRequired[str]
    access_token: NotRequired[str]
    id_token: NotRequired[str]
    refresh_token: NotRequired[str]


def timestamp(seconds: float) -> str:
    return "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}Z".format(*time.gmtime(seconds))


def access_info(tokens: Tokens, *, with_tokens: bool) -> AccessInfo:
    info: AccessInfo = {"scope": tokens.scope, "expires_in": tokens.expires_in}
    if "nonce" in tokens.claims:
        info["nonce"] = tokens.claims["nonce"]
    if with_tokens:
        info["access_token"] = tokens.access_token
        if tokens.id_token:
            info["id_token"] = tokens.id_token
        if tokens.refresh_token:
            info["refresh_token"] = tokens.refresh_token
    return info


def _action_info(action: Action) -> ActionInfo:
    info: ActionInfo = {"id": action.id, "label": action.label}
    if isinstance(action.value, str):
        info["provider"] = action.value
    return info


class Replies:
    def __init__(self, policy: Policy, overrides: Mapping[str, FailureOverride]) -> None:
        self._policy = policy
        self._overrides = overrides

    def ongoing(
        self,
        sign_in: SignIn,
        fields: Mapping[str, object],
        auth_id: str,
        now: float,
        refusal: RefusalError | None,
        caller: Caller,
    ) -> Reply:
        progress: Ongoing = {
            "authId": auth_id,
            "expiresIn": max(0, math.ceil(sign_in.expires_at - now)),
            "next": next_moves(sign_in, self._policy),
        }
        if sign_in.actions:
            progress["actions"] = list(map(_action_info, sign_in.actions))
        body = {"status": "success", "stage": sign_in.stage.value}
        whole = {**body, **fields} if sign_in.is_suspended else {**body, **progress, **fields}
        return self._failed(whole, refusal, refusal.http_status, caller) if refusal else Reply(200, whole)

    def ended(self, refusal: RefusalError | None, caller: Caller) -> Reply:
        body = {"status": "success", "stage": Stage.CREDENTIALS.value}
        if refusal is None:
            return Reply(200, body)
        return self._failed(body, refusal, 401 if refusal.http_status == 200 else refusal.http_status, caller)

    def _failed(self, body: dict[str, Any], refusal: RefusalError, http_status: int, caller: Caller) -> Reply:
        failure = refusal.failure
        reason = {"code": failure.code, "description": failure.description, **refusal.details}
        if override := self._overrides.get(failure.code):
            reason |= override.model_dump(include={"code", "description"}, exclude_none=True)
            http_status = override.http_status or http_status
        body |= {"status": "fail", "failureReasons": [reason]}
        if failure is Failure.UNAVAILABLE:
            body["requestId"] = reason["requestId"] = caller.request_id
        retry_after = reason["secondsRemaining"] if failure is Failure.TOO_MANY_REQUESTS else None
        return Reply(http_status, body, failure, retry_after=retry_after)
