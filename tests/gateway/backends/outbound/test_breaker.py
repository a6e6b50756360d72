from gateway.backends.outbound._breaker import Breaker
from gateway.backends.outbound._settings import BreakerSettings


def after(calls):
    """A breaker with the default settings that has seen these (time, is_fault) calls."""
    breaker = Breaker(BreakerSettings())
    for now, is_fault in calls:
        breaker.record(now, is_fault=is_fault, is_trial=False)
    return breaker


def opened():
    return after([(100, True)] * 20)


def test_it_opens_at_the_twentieth_fault():
    assert not after([(100, True)] * 19).is_open
    assert opened().is_open


def test_faults_among_many_good_calls_do_not_open_it():
    assert not after((100 + n / 100, n % 5 == 0) for n in range(10_000)).is_open


def test_a_burst_at_the_start_of_a_window_is_weighed_against_the_last():
    assert not after([(100, False)] * 500 + [(110.1, True)] * 50).is_open


def test_faults_far_apart_do_not_add_up():
    assert not after((100 + 2 * n, True) for n in range(100)).is_open


def test_a_long_healthy_past_does_not_hide_an_outage():
    assert after((n / 10, n > 10_000) for n in range(10_120)).is_open


def test_trials_come_a_few_at_a_time_even_if_none_reports_back():
    breaker = opened()
    admitted = [sum(breaker.admit_trial(now) for _ in range(50)) for now in (101, 102, 103, 104)]
    assert admitted == [0, 5, 0, 5]


def test_only_a_good_trial_closes_it_and_then_it_starts_afresh():
    breaker = opened()
    breaker.record(101, is_fault=False, is_trial=False)
    breaker.record(102, is_fault=True, is_trial=True)
    assert breaker.is_open
    breaker.record(102, is_fault=False, is_trial=True)
    breaker.record(102, is_fault=True, is_trial=False)
    assert not breaker.is_open
