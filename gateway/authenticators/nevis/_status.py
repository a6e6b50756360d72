"""What a reply of nevisFIDO's status service means. No I/O."""

from collections.abc import Mapping, Sequence
from typing import Any

from flows import Answer, Decision, ServiceError
from forgerock import Account
from gateway.authenticators.nevis._messages import UAF_OK, as_object
from gateway.authenticators.nevis._settings import NevisSettings

_PENDING = ("tokenCreated", "clientAuthenticating", "clientRegistering")
_UAF_TIMED_OUT = 1408


def user_ids_of(account: Account, settings: NevisSettings) -> list[str]:
    """What nevisFIDO may call this account in a status."""
    return account.values(settings.user_id_attribute) if settings.user_id_attribute else [account.username]


def is_pending(status: Mapping[str, Any]) -> bool:
    return status.get("status") in _PENDING and not _has_timed_out(status)


def answer_in(status: Mapping[str, Any], user_ids: Sequence[str]) -> Answer:
    if is_pending(status):
        return Answer(Decision.PENDING)
    state = status.get("status")
    if state == "unknown" or _has_timed_out(status):
        return Answer(Decision.EXPIRED)
    if state not in ("succeeded", "failed"):
        raise ServiceError("nevisFIDO answered with a status that is not known", is_lasting=True)
    code = status.get("uafStatusCode")
    if state == "failed" or code not in (None, UAF_OK):
        return Answer(Decision.DENIED, f"UAF status {code}" if isinstance(code, int) else None)
    if status.get("userId") not in user_ids:
        return Answer(Decision.DENIED, "userId is not this account's (see userIdAttribute)")
    return Answer(Decision.APPROVED, "FIDO UAF")


def _has_timed_out(status: Mapping[str, Any]) -> bool:
    token_result = as_object(status.get("tokenInformation")).get("tokenResult")
    return token_result == "tokenTimedOut" or status.get("uafStatusCode") == _UAF_TIMED_OUT  # noqa: S105
