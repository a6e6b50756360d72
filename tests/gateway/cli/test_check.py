import subprocess
import sys
from importlib.metadata import version

import pytest
from typer.testing import CliRunner

from gateway.cli import app
from tests.support.config_files import KEY, SMALL, with_policy


def check(tmp_path, text):
    path = tmp_path / "app.yaml"
    path.write_text(text)
    result = CliRunner().invoke(app, ["check", "--config", str(path)], catch_exceptions=False)
    return result.exit_code, result.output.replace(str(path), "app.yaml").splitlines()


def test_a_sound_file_passes(tmp_path):
    assert check(tmp_path, SMALL) == (0, ["app.yaml is valid."])


def test_a_warning_has_its_line_and_does_not_fail(tmp_path):
    status, [warning, summary] = check(tmp_path, with_policy("contactIds: md5"))

    assert status == 0
    assert warning.startswith("warning: app.yaml:3: policy.contactIds: ")
    assert summary == "app.yaml is valid, with 1 warning."


def test_the_real_command_lists_mistakes_and_no_secret(tmp_path):
    (tmp_path / "stagedoor.yaml").write_text(
        SMALL.replace(KEY, "Marker").replace("clientSecret", "clientSecert")
    )

    done = subprocess.run(
        [sys.executable, "-m", "gateway", "check"], cwd=tmp_path, capture_output=True, text=True
    )

    weak, misspelt, summary = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (1, "")
    assert weak.startswith("error: stagedoor.yaml:1: secretKeys[0]: is too weak")
    assert misspelt.endswith("Did you mean clientSecret?")
    assert summary == "stagedoor.yaml cannot be used: 2 mistakes."
    assert "Marker" not in done.stderr


@pytest.mark.parametrize(
    ("domain", "is_named"), [("example.com", False), (".Login.example.com", False), ("ample.com", True)]
)
def test_a_cookie_domain_must_cover_the_public_address(tmp_path, domain, is_named):
    _, lines = check(
        tmp_path, f"{SMALL}publicURL: https://login.example.com\ncookies: {{domain: {domain}}}\n"
    )

    assert any(f"cookies.domain: is {domain}, which does not cover" in line for line in lines) == is_named
    assert len(lines) == 1 + is_named


def test_a_base_address_that_holds_the_added_path_is_named(tmp_path):
    _, [warning, _] = check(tmp_path, SMALL + "people: {baseURL: 'https://example.com/person-profile/v1'}\n")

    assert "people.baseURL: should end before /person-profile" in warning


def test_the_version_is_the_distributions():
    result = CliRunner().invoke(app, ["--version"])

    assert (result.exit_code, result.output) == (0, f"stagedoor {version('stagedoor')}\n")
