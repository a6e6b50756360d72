"""Runs the real command against sandboxes on one real socket."""

import json
import re

import pytest
from typer.testing import CliRunner

from gateway.cli import app
from gateway.sandbox import Sandbox, Variant
from tests.support.harness import merged
from tests.support.sandbox_server import serve

VERDICT_KEY = "k3j4h5g6f7d8s9a0q1w2e3r4t5y6u7i8o9"


class Output:
    def __init__(self, result):
        self.status, self.text = result.exit_code, result.output
        self._lines = re.findall(
            r"^(ok|warning|FAILED|not tried) +(.{18}) (.*)$", result.stdout, re.MULTILINE
        )

    def checks(self, verdict):
        return list(dict.fromkeys(check.strip() for found, check, _ in self._lines if found == verdict))

    def texts(self, verdict):
        return [text for found, _, text in self._lines if found == verdict]


class Site:
    """Serves whichever sandbox, or other application, the running test has put there."""

    url = sandbox = app = None

    async def __call__(self, scope, receive, send):
        await self.app(scope, receive, send)

    def open(self, users=None, preset=Variant.spec, journey=None, **variant):
        self.sandbox = Sandbox(
            users, variant=preset(**{"verdict_key": VERDICT_KEY, **variant}), journey=journey
        )
        self.app = self.sandbox.app
        self.settings = self.sandbox.gateway_settings(self.url, vendors=["os2faktor"])
        self.settings["recaptcha"] = self.sandbox.recaptcha_settings(self.url)

    def answers(self, name):
        return [call.answered[name] for call in self.sandbox.calls if name in call.answered]


@pytest.fixture(scope="session")
def served_site():
    site = Site()
    with serve(site, lifespan="off", interface="asgi3", date_header=False) as site.url:
        yield site


@pytest.fixture
def site(served_site):
    served_site.open()
    return served_site


@pytest.fixture
def check(site, tmp_path):
    def run(*arguments, password="sandbox\n", **changes):
        path = tmp_path / "stagedoor.yaml"
        path.write_text(json.dumps(merged(site.settings, changes)).replace("SITE", site.url))
        command = ["check", "--live", "--config", str(path), *arguments]
        return Output(CliRunner().invoke(app, command, input=password, catch_exceptions=False))

    return run
