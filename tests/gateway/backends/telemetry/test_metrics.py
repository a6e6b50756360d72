import pytest

from flows import Stage
from gateway.backends.telemetry import Reloads, Tallies, Telemetry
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


def test_a_lock_has_its_kind_and_a_logout_its_reason_but_ams_words_are_no_label():
    telemetry = Telemetry()

    telemetry.audit("lock", kind="guesses")
    telemetry.audit("logout", reason="replayed")
    telemetry.audit("journey_ended", reason="No user sam@example.com")

    [family] = [each for each in telemetry.registry().collect() if each.name == "stagedoor_audit_events"]
    counted = [{k: v for k, v in each.labels.items() if v} for each in family.samples if each.value]
    assert counted == [
        {"event": "journey_ended"},
        {"event": "lock", "kind": "guesses"},
        {"event": "logout", "reason": "replayed"},
    ]


def test_a_sign_in_leaves_a_stage_onward_or_by_its_end():
    telemetry = Telemetry()

    for change in [(None, Stage.CREDENTIALS), (Stage.CREDENTIALS, Stage.OTP), (Stage.OTP, None)]:
        telemetry.stage_changed(*change)

    value, stages = telemetry.registry().get_sample_value, ("credentials", "otp", "kba")
    assert [value("stagedoor_stage_reached_total", {"stage": each}) for each in stages] == [1, 1, 0]
    for outcome, counts in {"onward": [1, 0, 0], "ended": [0, 1, 0]}.items():
        assert [
            value("stagedoor_stage_left_total", {"stage": s, "outcome": outcome}) for s in stages
        ] == counts


def test_a_good_reload_ends_the_alarm_but_not_the_count():
    reloads, seen = Reloads(), []
    value = Telemetry().registry(reloads).get_sample_value

    for is_refused in (False, True, False):
        reloads.note(is_refused=is_refused)
        seen.append((value("stagedoor_last_reload_successful"), value("stagedoor_reloads_refused_total")))

    assert seen == [(1, 0), (0, 1), (1, 1)]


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
