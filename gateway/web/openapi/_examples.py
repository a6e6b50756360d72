"""An example of each move and each reply."""

from typing import Any

from flows import Factor, Failure, Stage
from gateway.web._bodies import Refreshed, SignedIn
from gateway.web.openapi._failures import ShownFailure

Json = dict[str, Any]

_AUTH_ID = "the-latest-authId"
_CONTACT_ID = "5b1e7c0a9d3f4e2b8a6c1d0e9f8a7b6c"
_AUTHENTICATOR_ID = "0c9b8a7f6e5d4c3b2a1f0e9d8c7b6a5f"
_REQUEST_ID = "7d2f0b6a41c94e58b3a09c1e5f6d8a24"
_DELIVERY = {"contactId": _CONTACT_ID, "channel": "email"}
_LAST_LOGIN = "2025-01-15T09:30:00Z"


def _move(**fields: object) -> Json:
    return {"authId": _AUTH_ID, **fields}


MOVES = {
    "credentials": {
        "userId": "sample",
        "password": "sample-password",
        "devicePrint": {"identifier": "a1b2c3"},
    },
    "otp": _move(secondFactor="otp", delivery=_DELIVERY),
    "resendOtp": _move(secondFactor="otp", resendOtp=True, delivery=_DELIVERY),
    "passcode": _move(passcode="042917"),
    "kba": _move(secondFactor="kba"),
    "kbaAnswer": _move(kbaAnswer="blue"),
    "nppi": _move(
        secondFactor="nppi",
        nppi={"accountIdentifier": "000123456", "lastName": "Sample", "birthDate": "1990-01-31"},
    ),
    "approval": _move(secondFactor="approval", authenticatorId=_AUTHENTICATOR_ID),
    "poll": _move(poll=True),
    "saveDevice": _move(saveDevice=True),
    "cancel": _move(cancel=True),
}


def _ongoing(stage: Stage, moves: str, **fields: object) -> Json:
    progress = {"authId": _AUTH_ID, "expiresIn": 280, "next": [*moves.split(), "cancel"]}
    return {"status": "success", "stage": stage.value, **progress, **fields}


_REPLIES: list[Json] = [
    {"status": "success", "stage": "credentials"},
    _ongoing(
        Stage.SECOND_FACTOR,
        "otp kba nppi approval",
        otp={
            "contactOptions": [
                {"id": _CONTACT_ID, "channels": ["email"], "description": "s****e@example.com"}
            ]
        },
        hasKBA=True,
        hasNPPI=True,
        lastLoginOn=_LAST_LOGIN,
        authenticators=[
            {"id": _AUTHENTICATOR_ID, "provider": "os2faktor", "type": "IOS", "description": "Sample phone"}
        ],
    ),
    _ongoing(Stage.OTP, "passcode resendOtp kba nppi approval", delivery=_DELIVERY),
    _ongoing(Stage.KBA, "kbaAnswer nppi", kbaQuestion="What colour is the sample car?"),
    _ongoing(Stage.NPPI, "nppi"),
    _ongoing(
        Stage.APPROVAL,
        "otp kba nppi approval poll",
        approval={"provider": "os2faktor", "pollAfter": 1, "expiresIn": 120, "challenge": "K7QD"},
    ),
    _ongoing(Stage.DEVICE, "saveDevice"),
    {
        "status": "success",
        "stage": "final",
        "userId": "sample",
        "now": "2025-02-01T08:00:00Z",
        "accessExpiresIn": 3599,
        "lastLoginOn": _LAST_LOGIN,
        "aii": "1",
        "roles": ["Consumer"],
        "isDeviceTrusted": False,
        "destinationLocation": "https://www.example.com/portal",
        "accessInfo": {"scope": "openid profile", "expires_in": 3599, "nonce": "q0Zt3kVb"},
        "authorizationClaims": {"sub": "sample", "aud": "sample-client", "exp": 1738400400},
    },
]
REPLIES = {Stage(reply["stage"]): reply for reply in _REPLIES}

SIGNED_IN = SignedIn(
    userId="sample", roles=["Consumer"], factor=Factor.OTP, signedInAt=_LAST_LOGIN, accessExpiresIn=3599
)
REFRESHED: Refreshed = {
    "status": "success",
    "userId": "sample",
    "roles": ["Consumer"],
    "accessExpiresIn": 3599,
    "accessInfo": {"scope": "openid profile", "expires_in": 3599},
}

_STAGE_AFTER = {
    Failure.INVALID_PASSCODE: Stage.OTP,
    Failure.EXPIRED_PASSCODE: Stage.OTP,
    Failure.DELIVERY_FAILED: Stage.OTP,
    Failure.TOO_MANY_PASSCODES: Stage.KBA,
    Failure.TOO_MANY_SENDS: Stage.KBA,
    Failure.INVALID_ANSWER: Stage.KBA,
    Failure.INVALID_NPPI: Stage.NPPI,
    Failure.APPROVAL_EXPIRED: Stage.SECOND_FACTOR,
    Failure.AUTHENTICATOR_UNAVAILABLE: Stage.SECOND_FACTOR,
    Failure.WRONG_STAGE: Stage.DEVICE,
    Failure.BUSY: Stage.DEVICE,
}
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
    if shown.failure is Failure.DELIVERY_FAILED:
        reply["next"] = [move for move in reply["next"] if move != "passcode"]
    return reply | {"requestId": _REQUEST_ID} if "requestId" in reason else reply
