"""The series that stand at zero from the start.

Prometheus sees a rise only between two samples. A series that is born at 1 shows none, so the first stolen
token or the first fault after each restart would raise no alert.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product

from flows import STAGES, Factor, Failure, Stage
from gateway.backends.telemetry._tallies import Key

_FAULT_STATUSES = (500, 502, 503, 504)
_CALL_OUTCOMES = ("ok", "server_error", "timeout", "unreachable", "broken", "breaker_open", "cancelled")
_LOCK_KINDS = ("slk", "hlk", "guesses", "sends", "address", "starts", "passwords")
_LOGOUT_REASONS = (
    *("user", "everywhere", "operator", "replaced", "replayed"),
    *("disabled", "lifetime", "signedOut", "revoked", "backchannel"),
)
_PLAIN_EVENTS = (
    *("start", "bypass", "journey_ended", "journey_finished"),
    *("tokens_refreshed", "tokens_resent", "devices_forgotten"),
)
_JUDGED = ("password", "otp", "app", "recoveryCode", "kba", "nppi", "approval", "passkey", "passwordless")
_CHECKS = (
    "/session",
    "/session/forward",
    "/session/forward/{path:path}",
    "/session/require/{demands}/{path:path}",
)
_SESSION_ROUTES = {
    **{(route, "GET"): (Failure.EXPIRED, Failure.MISSING_ROLE) for route in _CHECKS},
    ("/refresh", "POST"): (Failure.EXPIRED,),
    ("/logout", "POST"): (),
}


def audit_key(event: str, fields: Mapping[str, object]) -> Key:
    """Only our own fixed words become labels. The `reason` of another event may be AM's text."""
    kind = fields.get("kind") if event == "lock" else None
    reason = fields.get("reason") if event in {"logout", "bypass"} else None
    labels = fields.get("factor"), fields.get("outcome"), kind, reason
    return "audit", event, *(None if label is None else str(label) for label in labels)


def expected(services: Iterable[str]) -> Iterator[Key]:
    yield from (("lost",), ("store",))
    yield from product(["upstream"], services, _CALL_OUTCOMES)
    yield from product(["reached"], Stage)
    yield from product(["left"], (stage for stage in Stage if stage is not Stage.FINAL), ("onward", "ended"))
    yield from (("request", *labels) for labels in _requests())
    yield from (audit_key(event, fields) for event, fields in _audit_events())


def _requests() -> Iterator[Key]:
    sign_in, over = ("/authenticate", "POST"), Stage.CREDENTIALS
    for failure in Failure:
        if failure is not Failure.MISSING_ROLE:
            yield *sign_in, 401 if failure.http_status == 200 else failure.http_status, over, failure.code
    for stage, declared in STAGES.items():
        yield *sign_in, 200, stage, None
        yield from ((*sign_in, each.http_status, stage, each.code) for each in declared.failures)
        if stage is not Stage.FINAL:
            yield from ((*sign_in, status, stage, Failure.UNAVAILABLE.code) for status in _FAULT_STATUSES)
    for route, failures in _SESSION_ROUTES.items():
        yield *route, 200, None, None
        yield from ((*route, each.http_status, over, each.code) for each in failures)
        yield from ((*route, status, over, Failure.UNAVAILABLE.code) for status in _FAULT_STATUSES)


def _audit_events() -> Iterator[tuple[str, Mapping[str, object]]]:
    yield from ((event, {}) for event in _PLAIN_EVENTS)
    yield from (("bypass", {"reason": "outage"}), ("bypass", {"factor": Factor.TRUSTED_DEVICE}))
    yield from (("lock", {"kind": kind}) for kind in _LOCK_KINDS)
    yield from (("logout", {"reason": reason}) for reason in _LOGOUT_REASONS)
    yield from (("tokens_issued", {"factor": factor}) for factor in Factor)
    for event, factors, outcomes in (
        ("attempt", _JUDGED, ("passed", "failed", "unconfirmed")),
        ("attempt", ("recaptcha", "superToken", "internalKey"), ("failed",)),
        ("attempt", ("approval",), ("denied", "expired")),
        ("send", ("otp", "approval"), ("sent", "failed", "sent by the tree")),
    ):
        for factor, outcome in product(factors, outcomes):
            yield event, {"factor": factor, "outcome": outcome}
