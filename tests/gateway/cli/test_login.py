import os
import pty
import select
import subprocess
import sys
from types import SimpleNamespace

import httpx
import pytest
import respx

from gateway.sandbox import AGGREGATOR_TOKEN, Fault, Question, User
from tests.support.commands import run
from tests.support.gateway_process import wait_until
from tests.support.harness import Harness
from tests.support.ports import free_port
from tests.support.sandbox_server import serve

DETAILS = ["000-12-3456", "Sample", "1990-01-31"]
MOCK = "https://gateway.test"


@pytest.fixture(scope="module")
def served():
    harness = Harness(
        vendors=["os2faktor"],
        clients=[{"id": "APP", "tokens": "body"}],
        limits={"sendsPerAccount": "99/hour"},
    )
    with serve(harness.app) as url, serve(harness.sandbox.app) as sandbox_url:
        yield SimpleNamespace(url=url, sandbox=harness.sandbox, sandbox_url=sandbox_url)


def login(served, *answers, options=()):
    return run("login", served.url, "--client-id", "APP", *options, answers=answers)


def test_a_passcode_is_resent_to_another_contact_and_entered(served):
    code = served.sandbox.last_passcode
    answers = ["everything", "sandbox", "1", "0000", "", "2", code, "n"]

    result = login(served, *answers, options=["--destination", "tax"])

    assert (result.status, result.unread) == (0, [])
    assert "Invalid One Time Passcode (iop)." in result.output
    assert "A passcode was sent by email to s***s@e***.org." in result.output
    assert "Signed in as everything." in result.output
    assert "Destination: https://www.example.com/portal/documents#tax" in result.output


def test_factors_are_changed_and_a_malformed_answer_is_asked_again(served):
    answers = ["everything", "sandbox", "otp", "", "kba", "wrong", "", "nppi", *DETAILS[:2], "31/01/1990"]

    result = login(served, *answers, *DETAILS, "")

    assert (result.status, result.unread) == (0, [])
    assert "What is the sample pet called?" in result.output
    assert "nppi.birthDate must be a date, as YYYY-MM-DD" in result.output


def test_a_device_is_remembered_and_then_trusted(served):
    served.sandbox.add_user(served.sandbox.user("nppi").model_copy(update={"user_id": "returning"}))
    options = ["--user", "returning", "--device-print", '{"identifier": "laptop"}']

    assert login(served, "sandbox", *DETAILS, "y", options=options).status == 0
    assert "on a trusted device" in login(served, "sandbox", options=options).output


def test_an_aggregator_types_its_unlisted_choice(served):
    options = ["--token", AGGREGATOR_TOKEN, "--token-type", "supertoken"]

    result = login(served, "otp", "sandbox", "aggregator", AGGREGATOR_TOKEN, options=options)

    assert "Roles: Aggregator" in result.output


def test_verbose_shows_the_json_without_its_secrets(served):
    served.sandbox.add_user(
        User(user_id="v", password=" pa ss ", kba=[Question(question="?", answer="rexy")])
    )
    options = ["-v", "--token", "planted", "--device-print", "planted"]

    result = login(served, b"\xef\xbb\xbfv\r\n", " pa ss ", "kba", "rexy", "n", options=options)

    assert result.status == 0
    assert '"stage": "secondFactor"' in result.output
    for field in ("password", "token", "authId", "kbaAnswer", "access_token", "id_token", "refresh_token"):
        assert f'"{field}": "(hidden)"' in result.output
    assert not [secret for secret in ("pa ss", "rexy", "planted", "eyJ") if secret in result.output]


def test_the_servers_text_cannot_send_escapes(served):
    question = Question(question="a\x1b]0;b\x07\x9b2J\r\u202eé", answer="x")
    served.sandbox.add_user(User(user_id="escapes", password="p", kba=[question]))

    output = login(served, "escapes", "p", "kba", "x", "n", options=["-v"]).output

    assert r"a\x1b]0;b\x07\x9b2J\r\u202eé" in output
    assert output.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("answers", "status", "message"),
    [
        (["nobody", "wrong"], 1, "Invalid Credentials (icr)"),
        (["softlocked", "sandbox"], 1, "(slk): try again in 5"),
        (["otp", "sandbox", "cancel"], 1, "Cancelled."),
        (["otp", "sandbox"], 2, "The input ended"),
        (["otp", "sandbox", "9", "1"], 2, "must be a number from 1 to 3, or one of: otp, nppi, cancel"),
        (["otp", ""], 2, "Password must not be empty"),
        (["otp", b"caf\xe9\n"], 2, "not UTF-8"),
    ],
)
def test_each_way_of_failing_has_its_message_and_status(served, answers, status, message):
    result = login(served, *answers)

    assert result.status == status
    assert message in result.output


def test_an_outage_of_am_names_the_request(served):
    served.sandbox.inject(Fault.status(500), operation="authenticate")

    result = login(served, "otp", "sandbox")

    assert result.status == 3
    assert "the gateway's log has the cause, under request " in result.output


def test_no_password_is_asked_for_when_the_gateway_is_down():
    result = run("login", f"http://127.0.0.1:{free_port()}", answers=["otp"])

    assert (result.status, result.unread) == (3, ["otp"])
    assert "Cannot reach a gateway" in result.output


@pytest.mark.parametrize(
    "url", ["localhost:8080", "ftp://gateway.test", "https://a:b@gateway.test", "http://"]
)
def test_a_bad_url_is_refused(url):
    assert run("login", url).status == 2


@pytest.fixture
def scripted():
    with respx.mock(base_url=MOCK) as router:
        router.get("/healthz").respond(200)
        yield router.post("/authenticate")


@pytest.mark.parametrize("body", [b"<html>", b"[]", b'{"stage": "secondFactor", "otp": 1}'])
def test_a_server_that_is_no_gateway_is_named_as_such(scripted, body):
    scripted.respond(200, content=body)

    result = run("login", MOCK, answers=["a", "b"])

    assert result.status == 3
    assert "not as a Stagedoor gateway does" in result.output


def test_an_approval_shows_its_page_and_link_once_and_a_lost_poll_is_repeated(scripted):
    device = {"id": "d", "provider": "v", "description": "Phone"}
    shown = {"pollAfter": 0, "redirectUrl": "https://vendor.test/page", "link": "app://approve?t=1"}
    replies = [
        {"stage": "secondFactor", "authId": "1", "next": ["approval"], "authenticators": [device]},
        *({"stage": "approval", "authId": name, "next": ["poll"], "approval": shown} for name in "23"),
    ]
    final = httpx.Response(200, json={"stage": "final"})
    scripted.side_effect = [*(httpx.Response(200, json=each) for each in replies), httpx.ReadError, final]

    result = run("login", MOCK, answers=["a", "b", "approval"])

    assert result.status == 0
    assert [result.output.count(shown[key]) for key in ("redirectUrl", "link")] == [1, 1]
    assert [call.request.content for call in scripted.calls][3:] == [b'{"authId":"3","poll":true}'] * 2


def test_on_a_terminal_the_password_is_hidden_and_enter_interrupts_an_approval(served):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "gateway", "login", served.url, "--client-id", "APP"]
    process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True)
    screen, unread = [], bytearray()

    def shows(text):
        if select.select([ours], [], [], 0)[0]:
            unread.extend(os.read(ours, 4096))
        return text.encode() in unread

    def reply(prompt, answer):
        wait_until(lambda: shows(prompt), unread.decode)
        screen.append(unread.decode())
        unread.clear()
        os.write(ours, f"{answer}\n".encode())

    try:
        reply("User name: ", "os2faktor")
        reply("Password: ", "sandbox")
        reply("Choice: ", "nonsense")
        reply("Choice: ", "approval")
        reply("Waiting for your approval", "")
        phones = f"{served.sandbox_url}/sandbox/phones"
        (phone,) = httpx.get(phones, params={"user": "os2faktor"}).json()
        httpx.post(phones, json={"vendor": "os2faktor", "user": "os2faktor", "approve": True})
        reply("Choice: ", "back")
        reply("Remember this device? [y/N]: ", "")
        assert process.wait(60) == 0
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)

    assert f"Check that your device shows: {phone['prompts'][0]['code']}" in "".join(screen)
    assert "sandbox" not in "".join(screen)
