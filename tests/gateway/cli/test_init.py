import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gateway import load_settings
from gateway.cli import app


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def secret_of(name):
    return load_settings(name).secret_keys[0].get_secret_value()


def test_the_starter_is_private_and_fails_check_which_names_each_placeholder():
    made, checked = run("init"), run("check")

    lines = Path("stagedoor.yaml").read_text().splitlines()
    unfilled = {str(number) for number, line in enumerate(lines, 1) if re.match(r" +\w+: .*CHANGE-ME", line)}
    assert (made.exit_code, checked.exit_code) == (0, 1)
    assert "valid" not in checked.output
    assert Path("stagedoor.yaml").stat().st_mode & 0o777 == 0o600
    assert len(unfilled) == 8
    assert set(re.findall(r"yaml:(\d+): .* replace CHANGE-ME", made.output)) == unfilled
    assert set(re.findall(r"yaml:(\d+): .* placeholder", checked.output)) == unfilled
    assert secret_of("stagedoor.yaml") not in made.output


def test_each_file_gets_its_own_secret():
    run("init", "a.yaml")
    run("init", "--output", "b.yaml")

    assert secret_of("a.yaml") != secret_of("b.yaml")


def test_only_force_replaces_a_file_and_makes_it_private():
    path = Path("stagedoor.yaml")
    path.write_text("mine")
    path.chmod(0o644)

    refused = run("init")
    assert (refused.exit_code, path.read_text()) == (1, "mine")
    assert "--force" in refused.output

    assert run("init", "--force").exit_code == 0
    assert len(secret_of(path)) == 64
    assert path.stat().st_mode & 0o777 == 0o600
    assert list(Path().iterdir()) == [path]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent/a.yaml"], "cannot be written: No such file"),
        ([".", "--force"], "not a regular file"),
        (["a.yaml", "--output", "b.yaml"], "not both"),
        (["--from-mule", "absent.yaml"], "absent.yaml: cannot be read"),
    ],
)
def test_a_bad_request_writes_nothing(arguments, cause):
    result = run("init", *arguments)

    assert result.exit_code != 0
    assert cause in result.output
    assert list(Path().iterdir()) == []


def test_each_placeholder_is_a_whole_value():
    run("init")

    assert set(re.findall(r"(?m)^ +\w+: (.*CHANGE-ME.*)", Path("stagedoor.yaml").read_text())) == {
        "'CHANGE-ME'"
    }


def test_a_file_under_the_other_usual_name_is_not_shadowed():
    Path("stagedoor.yml").write_text("mine")

    assert "stagedoor.yml already exists" in run("init").output
    assert not Path("stagedoor.yaml").exists()


def test_check_takes_the_file_as_an_argument():
    run("init", "a.yaml")

    assert "a.yaml cannot be used: 8 mistakes" in run("check", "a.yaml").output
    assert "not both" in run("check", "a.yaml", "-c", "b.yaml").output
