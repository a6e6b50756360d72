"""An example of each move and each reply."""

from typing import Any

from flows import PUBLISHED_MOVES, STAGES, Factor, Failure, Stage
from gateway.web._bodies import Refreshed, SignedIn
from gateway.web.openapi._failures import ShownFailure

Json = dict[str, Any]

_REQUEST_ID = "7d2f0b6a41c94e58b3a09c1e5f6d8a24"


def _for_the_viewer(example: Json) -> Json:
    """`static/docs.js` puts the real authId in this one's place."""
    return example | {"authId": "the-latest-authId"} if "authId" in example else example


MOVES = {move.name: _for_the_viewer(move.example) for move in PUBLISHED_MOVES}
REPLIES = {stage: _for_the_viewer(declared.example) for stage, declared in STAGES.items()}

SIGNED_IN = SignedIn(
    userId="sample",
    roles=["Consumer"],
    factor=Factor.OTP,
    factors=[Factor.OTP],
    signedInAt="2025-01-15T09:30:00Z",
    accessExpiresIn=3599,
)
REFRESHED: Refreshed = {
    "status": "success",
    "userId": "sample",
    "roles": ["Consumer"],
    "accessExpiresIn": 3599,
    "accessInfo": {"scope": "openid profile", "expires_in": 3599},
}

_STAGE_AFTER = {failure: stage for stage, declared in STAGES.items() for failure in declared.failures}
_DETAILS: dict[Failure, Json] = {
    Failure.SOFT_LOCKED: {"secondsRemaining": 540},
    Failure.TOO_MANY_REQUESTS: {"secondsRemaining": 30},
    Failure.INVALID_REQUEST: {"field": "body", "problem": "must be a JSON object"},
    Failure.UNAVAILABLE: {"requestId": _REQUEST_ID},
}


def failed(shown: ShownFailure) -> Json:
    reason = {"code": shown.code, "description": shown.description, **_DETAILS.get(shown.failure, {})}
    reply = REPLIES[_STAGE_AFTER.get(shown.failure, Stage.CREDENTIALS)]
    reply = reply | {"status": "fail", "failureReasons": [reason]}
    return reply | {"requestId": _REQUEST_ID} if "requestId" in reason else reply
