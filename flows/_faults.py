"""The one place where an error becomes a failure for the caller, and a cause for the log."""

import logging

from flows._failures import Failure, RefusalError
from flows._ports import ServiceError
from flows._state.sign_in import SignIn
from flows._steps.parsed import TreeError
from flows._storage.store import StoreError
from forgerock import ForgeRockError, JourneyTimedOutError, LoginFailedError, UnavailableError

_log = logging.getLogger(__name__)

FAULTS = (RefusalError, ForgeRockError, ServiceError, StoreError, TreeError, TimeoutError)
"""Every error that is expected to happen. Any other is a bug."""

_HARMLESS = {Failure.INVALID_REQUEST, Failure.WRONG_STAGE, Failure.TOO_MANY_REQUESTS}


def leaves_journey_intact(error: BaseException) -> bool:
    """After an outage AM may or may not have moved on, but it takes the same step again by default."""
    if isinstance(error, RefusalError):
        return error.failure in _HARMLESS
    return isinstance(error, UnavailableError | ServiceError | StoreError | TimeoutError)


def as_refusal(error: BaseException, sign_in: SignIn | None = None) -> RefusalError:
    match error:
        case RefusalError():
            return error
        case JourneyTimedOutError():
            return RefusalError(Failure.EXPIRED)
        case LoginFailedError():
            return RefusalError(Failure.INVALID_CREDENTIALS)
        case TimeoutError() | UnavailableError(is_timeout=True) | ServiceError(is_timeout=True):
            http_status = 504
        case StoreError() | UnavailableError(was_sent=False):
            http_status = 503
        case _:
            http_status = 502
    _log.error(
        "%s",
        str(error) or "the request ran past its deadline",
        extra=sign_in.for_the_log if sign_in else None,
    )
    details = error.details if isinstance(error, TreeError) else {}
    return RefusalError(Failure.UNAVAILABLE, http_status=http_status, **details)
