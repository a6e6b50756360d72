"""`stagedoor demo` from a terminal."""

import json
import shlex
import socket
import subprocess
import sys

import httpx
import pytest
from typer.testing import CliRunner

from gateway.cli import app
from gateway.sandbox import VENDORS
from tests.gateway.sandbox.demo.process import running_demo

pytestmark = pytest.mark.slow


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def sign_in_as_printed(demo):
    _, url, _, header, _, body = shlex.split(demo.printed(r"With curl +(.*)\n"))
    with httpx.Client(headers=[header.split(": ")], trust_env=False) as client:

        def move(reply, **fields):
            return client.post(url, json={"authId": reply["authId"], **fields}).json()

        choice = client.post(url, content=body).json()
        contact = choice["otp"]["contactOptions"][0]
        sent = move(choice, secondFactor="otp", delivery={"contactId": contact["id"], "channel": "email"})
        passcode = demo.printed(r"Passcode for everything, by email to \S+: (\d+)\n")
        return choice, move(move(sent, passcode=passcode), saveDevice=False)


def test_what_it_prints_is_enough_to_sign_in(demo):
    _, final = sign_in_as_printed(demo)

    assert final["stage"] == "final"
    assert "Left out" not in demo.output.read_text()
    assert all(demo.printed(rf"\n  ({vendor}) ") for vendor in VENDORS)


def test_the_panel_is_never_told_a_password(demo):
    with httpx.Client(base_url=demo.url, trust_env=False) as client:
        client.post("/authenticate", json={"userId": "nobody", "password": "my real one"})
        client.post("/authenticate", content='{"password": "my real one"')
        state = client.get("/demo/state").json()

    assert [each["status"] for each in state["exchanges"][-2:]] == [401, 415]
    assert "my real one" not in json.dumps(state)


def test_it_runs_with_no_extras_and_its_usual_port_taken(tmp_path, busy_port):
    missing = ["sqlalchemy", "alembic", "psycopg", "redis", "opentelemetry"]
    before = (
        f"import sys; sys.modules.update(dict.fromkeys({missing}));"
        f"from gateway.sandbox.demo import _run; _run._USUAL_PORT = _run._USUAL_SANDBOX_PORT = {busy_port}"
    )

    with running_demo(tmp_path, "--tree", "modern", before=before) as demo:
        choice, final = sign_in_as_printed(demo)

        assert demo.url.endswith(demo.printed(rf"Port {busy_port} is in use, so the demo takes port (\d+)"))
        assert "pip install 'stagedoor[saltedge]'" in demo.printed(r"Left out: saltedge\. (.*)")
        assert "\n  saltedge " not in demo.output.read_text()
    assert final["stage"] == "final"
    assert any("sms" in contact["channels"] for contact in choice["otp"]["contactOptions"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--port {0} --sandbox-port 0", "port {0}: address already in use"),
        ("--port 0 --sandbox-port {0}", "port {0}: address already in use"),
        ("--port {0} --sandbox-port {0}", "both {0}"),
    ],
)
def test_a_port_that_cannot_be_had_is_named(arguments, cause, busy_port):
    result = CliRunner().invoke(app, ["demo", *arguments.format(busy_port).split()])

    assert result.exit_code == 1
    assert cause.format(busy_port) in result.output


def test_serve_imports_neither_the_demo_nor_the_sandbox():
    program = "import sys, gateway.cli, gateway.app.server; print(*sys.modules)"

    imported = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.split()

    assert "gateway.web.pages" in imported
    assert not {"gateway.sandbox.demo", "gateway.sandbox"} & set(imported)


def test_a_developers_own_page_and_app_are_let_in_and_phones_are_offered(demo):
    origin = "http://localhost:5173"
    body = {"userId": "everything", "password": "sandbox"}
    with httpx.Client(base_url=demo.url, trust_env=False) as client:
        page = client.post("/authenticate", json=body, headers={"Origin": origin})
        foreign = client.post("/authenticate", json=body, headers={"Origin": "https://example.com"})
        trusted = {"userId": "trusted", "devicePrint": {"identifier": "sample-device"}}
        app = client.post("/authenticate", json=body | trusted, headers={"X-Client-Id": "sample-app"})

    assert page.headers["access-control-allow-origin"] == origin
    assert any("sms" in contact["channels"] for contact in page.json()["otp"]["contactOptions"])
    assert foreign.status_code == 403
    assert "access_token" in app.text


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("--config", "page:\n  nam: Mine", "file:2: page.nam: is not a known key. Did you mean name?"),
        ("--config", "- page", "file:1: must hold settings"),
        ("--journey", '{"trees": {"Login": {"tr', "file: is cut short"),
        ("--outcomes", "outcomes: {Risk: low}", "file:1: outcomes.Risk: names no node"),
        ("--users", "users: []", "has no users"),
        ("--journey-name", "", "There is no journey"),
    ],
)
def test_a_mistake_in_a_file_is_named(option, text, message, tmp_path):
    (tmp_path / "file").write_text(text)

    result = CliRunner().invoke(
        app, ["demo", "--port", "0", "--sandbox-port", "0", option, str(tmp_path / "file")]
    )

    assert result.exit_code == 1
    assert message in result.stderr
