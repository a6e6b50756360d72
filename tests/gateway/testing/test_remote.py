from types import SimpleNamespace

import pytest

from gateway.testing import _runner
from tests.support.commands import run
from tests.support.harness import Harness
from tests.support.ports import free_port
from tests.support.sandbox_server import serve

START = "steps:\n  - send: {userId: kba, password: sandbox}\n"


@pytest.fixture(scope="module")
def running():
    harness = Harness()
    with serve(harness.app) as url, serve(harness.sandbox.app) as sandbox_url:
        yield SimpleNamespace(gateway=["--url", url], both=["--url", url, "--sandbox", sandbox_url])


def test_the_bundled_scenarios_run_against_a_gateway_or_say_why_not(running, monkeypatch):
    names = {"final", "service-unavailable", "otp-expired", "not-human"}
    some = [file for file in _runner.bundled_files() if file.stem in names]
    monkeypatch.setattr(_runner, "bundled_files", lambda: some)

    result = run("replay", "--bundled", *running.both)

    assert result.status == 0, result.output
    assert "passed  final" in result.output
    assert "passed  service-unavailable" in result.output
    assert "moves the clock, which a running gateway does not allow" in result.output
    assert "needs its own settings" in result.output


@pytest.mark.parametrize("step", ["send: {passcode: ${passcode}}", "fault: {kind: reset}"])
def test_a_step_that_needs_the_sandbox_is_never_passed_without_it(running, replay, step):
    result = replay(f"{START}  - {step}", *running.gateway)

    assert result.status == 1
    assert "step 2 (line 3) needs the sandbox: give its address with --sandbox" in result.output


def test_set_up_that_cannot_be_applied_is_named(running, replay):
    result = replay(START + "users: [{userId: kba, password: sandbox}]", *running.gateway)

    assert result.status == 0
    assert "not applied, since the running gateway has its own: users" in result.output


def test_no_fault_is_left_behind(running, replay):
    assert replay("steps: [{fault: {kind: reset, times: null}}]", *running.both).status == 0
    assert replay(START, *running.gateway).status == 0


def test_a_gateway_that_is_down_fails_the_scenario(replay):
    result = replay(START, "--url", f"http://127.0.0.1:{free_port()}")

    assert result.status == 1
    assert "no reply from 127.0.0.1:" in result.output
