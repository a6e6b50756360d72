"""Each failure as front-ends see it, after the operator's overrides."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from flows import Failure, FailureOverride

ANYWHERE = (Failure.INVALID_REQUEST, Failure.UNKNOWN_CLIENT, Failure.UNAVAILABLE)
"""The middleware can refuse any request with these."""

_WHEN = {
    Failure.INVALID_CREDENTIALS: "The password is wrong or the user unknown.",
    Failure.SOFT_LOCKED: "Too many wrong attempts. Wait `secondsRemaining`.",
    Failure.HARD_LOCKED: "The account is locked until someone unlocks it.",
    Failure.NOT_HUMAN: "The reCAPTCHA token is missing, or did not pass.",
    Failure.INVALID_SUPER_TOKEN: "The super token is wrong, or not allowed from this address.",
    Failure.INVALID_PASSCODE: "The passcode is wrong. The user may try again.",
    Failure.EXPIRED_PASSCODE: "The passcode is too old. Offer to send another.",
    Failure.TOO_MANY_PASSCODES: "That was the last attempt at a passcode. The stage is the next factor.",
    Failure.TOO_MANY_SENDS: "No more passcodes are sent. The stage is the next factor.",
    Failure.DELIVERY_FAILED: "The passcode could not be sent. Offer another contact or factor.",
    Failure.INVALID_ANSWER: "The answer is wrong. The reply has the next question or factor.",
    Failure.INVALID_NPPI: "The personal details do not match. Which one is never said.",
    Failure.APPROVAL_DENIED: "The user said no on their device, which ends the sign-in.",
    Failure.APPROVAL_EXPIRED: "The device did not answer in time.",
    Failure.AUTHENTICATOR_UNAVAILABLE: "The device, or its vendor, cannot be reached.",
    Failure.EXPIRED: "The `authId` or token is unknown, used or too old. Sign in again.",
    Failure.MISSING_ROLE: "The user has none of the roles that `/session` was asked for.",
    Failure.WRONG_STAGE: "The move is not one of those in `next`.",
    Failure.BUSY: "Another request with this `authId` is being worked on.",
    Failure.INVALID_REQUEST: "The request is malformed. `field` and `problem` say how.",
    Failure.UNKNOWN_CLIENT: "The `X-Client-Id` or the `Origin` is not allowed.",
    Failure.TOO_MANY_REQUESTS: "A limit is reached. Wait as long as `Retry-After` says.",
    Failure.UNAVAILABLE: "A service behind the gateway failed. `requestId` finds the cause in the log.",
}
_FURTHER_STATUSES = {Failure.INVALID_REQUEST: (408, 413, 415), Failure.UNAVAILABLE: (500, 503, 504)}


@dataclass(frozen=True)
class ShownFailure:
    failure: Failure
    code: str
    description: str
    when: str
    statuses: tuple[int, ...]
    """The usual one first."""

    def also(self, *statuses: int) -> "ShownFailure":
        return replace(self, statuses=tuple(dict.fromkeys((*self.statuses, *statuses))))


Failures = Mapping[Failure, ShownFailure]


def shown_failures(overrides: Mapping[str, FailureOverride]) -> dict[Failure, ShownFailure]:
    return {failure: _shown(failure, overrides.get(failure.code, FailureOverride())) for failure in Failure}


def _shown(failure: Failure, override: FailureOverride) -> ShownFailure:
    # One that usually leaves the sign-in standing ends it where no way on is left.
    further = (401,) if failure.http_status == 200 else _FURTHER_STATUSES.get(failure, ())
    return ShownFailure(
        failure,
        override.code or failure.code,
        override.description or failure.description,
        _WHEN[failure],
        (override.http_status,) if override.http_status else (failure.http_status, *further),
    )
