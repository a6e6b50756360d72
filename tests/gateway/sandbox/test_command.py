"""`stagedoor sandbox`, as its user runs it."""

import signal
import socket
import subprocess
import sys

import httpx
from typer.testing import CliRunner

from gateway import load_settings
from gateway.cli import app
from tests.gateway.sandbox.walker import Walker


async def test_it_prints_a_configuration_and_each_passcode(tmp_path):
    users, config = tmp_path / "users.yaml", tmp_path / "stagedoor.yaml"
    users.write_text("users: [{userId: ann, password: 007, emails: ann@example.com}]")
    arguments = ["sandbox", "--port", "0", "--tree", "modern", "--users", users]
    arguments += ["--vendor", "ndi", "--vendor", "nevis", "--gateway", "http://127.0.0.1:9090/"]
    with (
        config.open("w") as output,
        subprocess.Popen(
            [sys.executable, "-m", "gateway", *arguments], stdout=output, stderr=subprocess.PIPE, text=True
        ) as process,
    ):
        try:
            url = next(line for line in process.stderr if "listening on" in line).split()[-1]
            async with httpx.AsyncClient(base_url=url, timeout=60, trust_env=False) as http:
                am = Walker()
                am.http = http
                await am.start()
                delivery = '{"channel": "email", "contact": "ann@example.com"}'
                for values in (
                    ["ann", "007"],
                    ['{"aii": "1", "channel": "web"}'],
                    ["{}"],
                    ["OTP"],
                    [delivery],
                ):
                    await am.answer(*values)
                (message,) = (await http.get("/sandbox/inbox")).json()
        finally:
            process.send_signal(signal.SIGINT)
        rest = process.stderr.read()

    assert rest == f"Passcode for ann, by email to ann@example.com: {message['passcode']}\n"
    assert process.returncode == 0
    settings = load_settings(config)
    assert settings.forgerock.base_url == f"{url}/am"
    assert settings.forgerock.passwordless_tree
    assert settings.authenticators["nevis"].base_url == f"{url}/nevis/nevisfido"
    callback = settings.authenticators["ndi"].deep_integration.callback_url
    assert callback == "http://127.0.0.1:9090/asp/responses"


def test_a_missing_file_or_a_taken_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        busy = CliRunner().invoke(app, ["sandbox", "--port", str(port)])
    missing = CliRunner().invoke(app, ["sandbox", "--users", str(tmp_path / "none.yaml")])

    assert (busy.exit_code, missing.exit_code) == (1, 1)
    assert f"port {port}: Address already in use" in busy.stderr
    assert "none.yaml: cannot be read: No such file" in missing.stderr


def test_an_unknown_vendor_is_named():
    result = CliRunner().invoke(app, ["sandbox", "--port", "0", "--vendor", "am"])

    assert result.exit_code == 2
    assert "no vendor 'am'" in result.stderr
