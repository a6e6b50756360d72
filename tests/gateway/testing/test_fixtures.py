import os
import subprocess
import sys

import httpx
import pytest

import gateway.testing
from gateway import SettingsError
from gateway.testing import Fault, PhoneError, User, Variant


def test_every_public_name_resolves():
    assert [getattr(gateway.testing, name).__name__ for name in gateway.testing.__all__] == [
        *("Call", "Fault", "Person", "PhoneError", "Question", "Reply", "Stagedoor", "User", "Variant")
    ]


def test_the_plugin_imports_nothing_until_a_fixture_is_used():
    code = "import sys, pytest; old = set(sys.modules); import stagedoor_pytest"
    code += "; print(*set(sys.modules) - old)"

    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout

    assert loaded.split() == ["stagedoor_pytest"]


def test_a_project_with_its_own_gateway_module_runs_its_tests_and_is_told_why_ours_cannot(tmp_path):
    (tmp_path / "gateway.py").write_text("NAME = 'theirs'")
    (tmp_path / "test_theirs.py").write_text(
        "import gateway\ndef test_own(): assert gateway.NAME\ndef test_ours(stagedoor): pass"
    )
    command = [sys.executable, "-m", "pytest", "-q", "-p", "stagedoor_pytest"]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}

    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)

    assert "1 passed, 1 error" in done.stdout, done.stdout + done.stderr
    assert "gateway.py hides Stagedoor's own package `gateway`" in done.stdout


@pytest.mark.slow
def test_a_failed_test_shows_what_the_sandbox_says(tmp_path):
    (tmp_path / "test_theirs.py").write_text(
        "def test_it(stagedoor_factory):\n"
        "    assert stagedoor_factory(journey='passcode').send(userId='kba', password='sandbox').code is None"
    )
    command = [sys.executable, "-m", "pytest", "-q", "-p", "stagedoor_pytest"]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}

    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)

    assert "there is no contact" in done.stdout.partition("- the sandbox says -")[2], done.stdout


async def test_the_fixture_also_serves_a_test_that_has_an_event_loop(stagedoor):
    assert stagedoor.send(userId="otp", password="sandbox")["stage"] == "secondFactor"


def test_gateways_share_nothing_and_declared_users_replace_the_samples(stagedoor, stagedoor_factory):
    other = stagedoor_factory(users=[User(user_id="a", password="b")], variant=Variant.modern())

    assert other.send(userId="otp", password="sandbox").code == "icr"
    assert stagedoor.calls() == []


def test_cookies_and_headers_are_carried_along(stagedoor_factory):
    stagedoor = stagedoor_factory(settings={"clients": [{"id": "WEB"}]})
    trusted = {"userId": "trusted", "password": "sandbox", "devicePrint": {"identifier": "sample-device"}}
    stagedoor.headers["X-Client-Id"] = "OTHER"
    assert stagedoor.send(**trusted).code == "icl"
    stagedoor.headers["X-Client-Id"] = "WEB"
    stagedoor.send(**trusted)

    assert stagedoor.request("GET", "/session")["userId"] == "trusted"
    assert stagedoor.request("GET", "/session", headers={"cookie": "a=b"}).http_status == 401
    stagedoor.request("POST", "/logout")
    assert stagedoor.cookies == {}


@pytest.mark.parametrize("fault", [Fault.reset(), Fault.hang(), Fault.garbage()], ids=lambda each: each.kind)
def test_faults_pass_through_respx_until_cleared(stagedoor_factory, fault):
    seconds = 0.2 if fault.kind == "hang" else 10
    stagedoor = stagedoor_factory(settings={"forgerock": {"timeoutSeconds": seconds}})
    stagedoor.inject(fault, times=None)
    assert stagedoor.send(userId="otp", password="sandbox").code == "exc"

    stagedoor.clear_faults()
    if fault.kind != "hang":
        assert stagedoor.send(userId="otp", password="sandbox").code is None


def test_a_route_added_late_still_comes_before_the_sandbox(stagedoor):
    stagedoor.send(userId="otp", password="sandbox")
    route = stagedoor.respx.post(path__regex="/authenticate$").mock(side_effect=httpx.ConnectError)

    assert stagedoor.send(userId="otp", password="sandbox").code == "exc"
    assert route.called


def test_a_call_to_any_other_host_stays_in_the_process(stagedoor_factory):
    stagedoor = stagedoor_factory(settings={"forgerock": {"baseURL": "https://elsewhere.test/am"}})

    assert stagedoor.send(userId="otp", password="sandbox")["stage"] == "secondFactor"


def test_misspelt_names_are_errors(stagedoor, stagedoor_factory):
    with pytest.raises(ValueError, match="has no operation 'tokens'"):
        stagedoor.calls("am", "tokens")
    with pytest.raises(ValueError, match="no service 'token'"):
        stagedoor.calls("token")
    with pytest.raises(ValueError, match="no vendor 'nobody'"):
        stagedoor_factory(vendors=["nobody"])
    with pytest.raises(SettingsError, match="Did you mean policy"):
        stagedoor_factory(settings={"polcy": {"useKBA": False}})
    with pytest.raises(PhoneError, match="scans no codes"):
        stagedoor.scan("os2faktor", "os2faktor", "app://link")


def test_a_user_may_be_a_mapping_with_either_spelling_of_its_keys(stagedoor_factory):
    stagedoor = stagedoor_factory(users=[{"user_id": "a", "password": "p", "emails": "a@example.com"}])
    stagedoor.add_user({"userId": "b", "password": "p", "kba": [{"question": "?", "answer": "!"}]})

    assert [stagedoor.send(userId=name, password="p")["hasKBA"] for name in "ab"] == [False, True]
    with pytest.raises(ValueError, match="pasword"):
        stagedoor.add_user({"userId": "c", "pasword": "p"})
    with pytest.raises(TypeError, match="a mapping such as"):
        stagedoor.add_user("c")
