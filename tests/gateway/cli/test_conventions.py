"""What all commands have in common."""

import runpy
from pathlib import Path

import pytest
import typer

from gateway.cli import app
from tests.support.commands import run
from tests.support.config_files import SMALL


def commands_in(command, words=()):
    yield " ".join(words), command
    for word, child in getattr(command, "commands", {}).items():
        yield from commands_in(child, (*words, word))


COMMANDS = dict(commands_in(typer.main.get_command(app)))


@pytest.mark.parametrize("name", COMMANDS)
def test_it_takes_h_and_where_it_reads_a_configuration_c(name):
    result = run(*name.split(), "-h")

    assert (result.status, result.output) == (0, run(*name.split(), "--help").output)
    assert all("-c" in each.opts for each in COMMANDS[name].params if "--config" in each.opts)


@pytest.mark.parametrize(
    "command",
    ["check", "serve", "logout sam", "status sam", "unlock sam", "tree export", "login --record out.yaml"],
)
def test_it_finds_stagedoor_yml(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.pthread_sigmask", lambda *_: None)
    monkeypatch.setenv("PYDANTIC_DISABLE_PLUGINS", "1")
    Path("stagedoor.yml").write_text(SMALL + "zebra: 1")

    result = run(*command.split())

    assert result.status != 0
    assert "stagedoor.yml:15: zebra: is not a known key" in result.output


def test_of_two_usual_files_the_one_that_was_always_read_wins_and_that_is_said(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stagedoor.yaml").write_text(SMALL)
    Path("stagedoor.yml").write_text("zebra: 1")

    result = run("check")

    assert result.status == 0
    assert result.output.count("stagedoor.yaml is read and stagedoor.yml is not") == 1


def test_the_page_of_commands_is_current():
    script = runpy.run_path(str(Path(__file__).parents[3] / "docs" / "commands.py"))

    assert script["PAGE"].read_text(encoding="utf-8") == script["reference"](), "run `make docs`"
