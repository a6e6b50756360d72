"""Writes commands.md from the commands' own help."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from gateway.cli import app

PAGE = Path(__file__).with_name("commands.md")
_HEAD = """\
<!-- Generated from the commands' help by `make docs`. -->
# Commands

Every command takes `-h` or `--help`, and `stagedoor --version` prints the version.
A wrong argument gives the exit status 2.
"""


def reference() -> str:
    commands = list(_commands(typer.main.get_command(app), "stagedoor"))
    index = ["| Command | Does |", "| --- | --- |"]
    index += [f"| [`{name}`](#{name.replace(' ', '-')}) | {_about(each)[0]} |" for name, each in commands]
    return "\n".join([_HEAD, *index, *(line for each in commands for line in _section(*each))]) + "\n"


def _commands(command: Any, name: str) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
        return
    for word, child in command.commands.items():
        if not child.hidden:
            yield from _commands(child, f"{name} {word}")


def _section(name: str, command: Any) -> Iterator[str]:
    context = typer.Context(command)
    yield f"\n## {name}\n\n```text\n{' '.join([name, *command.collect_usage_pieces(context)])}\n```"
    yield from (f"\n{paragraph}" for paragraph in _about(command))
    records = list(filter(None, (parameter.get_help_record(context) for parameter in command.params)))
    if records:
        yield "\n| Argument | Meaning |\n| --- | --- |"
    for spelling, meaning in records:
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in (f"`{spelling}`", _text(meaning))) + " |"


def _about(command: Any) -> list[str]:
    return [_text(paragraph) for paragraph in inspect.cleandoc(command.help).split("\n\n")]


def _text(words: str) -> str:
    """As Markdown, with flags as code."""
    parts = " ".join(words.split()).split("`")
    parts[::2] = [
        re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", part).replace("<", "&lt;") for part in parts[::2]
    ]
    return "`".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
