"""Runs the examples of docs/qa.md."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

from gateway.sandbox import load_users
from tests.support.commands import run
from tests.support.harness import Harness
from tests.support.sandbox_server import serve

GUIDE = (Path(__file__).parents[3] / "docs/qa.md").read_text()


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE)


def test_the_python_examples_pass_with_no_other_plugin(tmp_path, monkeypatch):
    for number, block in enumerate(blocks("python")):
        (tmp_path / f"test_{number}.py").write_text(block)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")

    command = [sys.executable, "-m", "pytest", "-q", "-p", "stagedoor_pytest"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert f"{GUIDE.count('def test_')} passed" in result.stdout, result.stdout + result.stderr


def test_the_commands_succeed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario, with_a_journey = blocks("yaml")
    Path("journey.yaml").write_text(with_a_journey)
    Path("fallback.yaml").write_text(scenario)
    Path("users.yaml").write_text(re.search(r"^users:.*?(?=^steps:)", scenario, re.DOTALL | re.MULTILINE)[0])
    harness = Harness(policy={"otp": {"maxAttempts": 2}})
    harness.sandbox.add_user(*load_users("users.yaml"))
    # The bundled scenarios have a test of their own.
    lines = [line for line in "".join(blocks("sh")).splitlines() if "--bundled" not in line]

    with serve(harness.app) as url, serve(harness.sandbox.app) as sandbox_url:
        monkeypatch.setattr("gateway.cli._login._DEFAULT_URL", url)
        Path("sandbox-gateway.yaml").write_text(json.dumps(harness.sandbox.gateway_settings(sandbox_url)))
        for line in lines:
            line = re.sub(r"http://\S+:808([01])", lambda found: (url, sandbox_url)[int(found[1])], line)
            piped, _, command = line.rpartition("|")
            result = run(*shlex.split(command)[1:], answers=shlex.split(piped)[2:])
            assert result.status == 0, f"{line}\n{result.output}"

    assert len(lines) == 5
    assert run("replay", "journey.yaml").status == 0
