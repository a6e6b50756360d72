import pytest

from gateway.backends.telemetry import Tallies, Telemetry
from gateway.backends.telemetry._tallies import MAX_SERIES

CALLS = "stagedoor_upstream_requests_total"
AM_OK = {"service": "am", "outcome": "ok"}


def test_requests_are_counted_by_code_and_timed_by_stage():
    telemetry = Telemetry()

    telemetry.request_done("/authenticate", "POST", 200, 0.05, "otp", None)
    telemetry.request_done("/authenticate", "POST", 200, 0.06, "otp", "iop")
    telemetry.request_done("/authenticate", "POST", 200, 99, "otp", "iop")

    value = telemetry.registry().get_sample_value
    stage = {"route": "/authenticate", "stage": "otp"}
    assert value("stagedoor_requests_total", {**stage, "method": "POST", "status": "200", "code": "iop"}) == 2
    bounds = ("0.025", "0.05", "30.0", "+Inf")
    assert [value("stagedoor_request_duration_seconds_bucket", {**stage, "le": le}) for le in bounds] == [
        0,
        1,
        2,
        3,
    ]
    assert value("stagedoor_request_duration_seconds_sum", stage) == pytest.approx(99.11)


def test_audit_events_are_counted_without_the_user():
    telemetry = Telemetry()

    for user in ("sam", "kim"):
        telemetry.audit("attempt", user=user, factor="otp", outcome="wrong")

    labels = {"event": "attempt", "factor": "otp", "outcome": "wrong"}
    assert telemetry.registry().get_sample_value("stagedoor_audit_events_total", labels) == 2


def test_instances_share_no_numbers():
    Telemetry().upstream_done("am", "ok", 0.02)

    assert Telemetry().registry().get_sample_value(CALLS, AM_OK) is None


def test_workers_add_up_and_a_replacement_goes_on_counting():
    tables = [Tallies(), Tallies()]

    for worker in (0, 1, 1):
        telemetry = Telemetry(tables=tables, worker=worker)
        telemetry.upstream_done("am", "ok", 0.02)

    assert telemetry.registry().get_sample_value(CALLS, AM_OK) == 3
    assert len(list(tables[1].rows())) == 1


def test_an_unusual_method_is_not_a_label():
    telemetry = Telemetry()

    telemetry.request_done("/session", "PROPFIND", 405, 0.001, None, None)

    labels = {"route": "/session", "method": "other", "status": "405", "stage": "", "code": ""}
    assert telemetry.registry().get_sample_value("stagedoor_requests_total", labels) == 1


def test_series_beyond_the_limit_are_counted_as_other():
    telemetry = Telemetry()

    for number in range(MAX_SERIES + 10):
        telemetry.upstream_done("am", str(number), 0.02)
    telemetry.upstream_done("x" * 500, "ok", 0.02)

    assert telemetry.registry().get_sample_value(CALLS, {"service": "other", "outcome": "other"}) == 11
