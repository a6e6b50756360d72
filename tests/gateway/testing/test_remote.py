import time
from types import SimpleNamespace

import pytest

from gateway.testing import runner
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


def test_the_bundled_scenarios_pass_every_time_or_say_why_they_cannot_run(monkeypatch):
    names = {"final", "service-unavailable", "otp-expired", "not-human", "kba-limit-to-nppi", "device-prompt"}
    some = [file for file in runner.bundled_files() if file.stem in names]
    monkeypatch.setattr(runner, "bundled_files", lambda: some)
    # One run spends all that these limits allow an account.
    harness = Harness(limits={"failedFactorsPerAccount": "4/hour", "sendsPerAccount": "1/hour"})
    users = harness.sandbox.users

    with serve(harness.app) as url, serve(harness.sandbox.app) as sandbox_url:
        results = [run("replay", "--bundled", "--url", url, "--sandbox", sandbox_url) for _ in range(2)]

    for result in results:
        assert (result.status, result.output.splitlines()[-1]) == (0, "4 passed, 2 skipped"), result.output
        assert "moves the clock, which a running gateway does not allow" in result.output
        assert "needs its own settings" in result.output
    assert harness.sandbox.users == users


def test_a_bundled_scenario_waits_for_the_limit_of_its_address_to_lift(monkeypatch):
    (file,) = [file for file in runner.bundled_files() if file.stem == "invalid-credentials"]
    harness = Harness(limits={"failedSignInsPerAddress": "1/minute"})
    monkeypatch.setattr(
        runner, "time", SimpleNamespace(monotonic=time.monotonic, sleep=harness.clock.advance)
    )

    with serve(harness.app) as url:
        assert run("replay", file, "--url", url).status == 0
    assert harness.clock() > time.time() + 30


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
