"""`${env:NAME}` and `${file:PATH}` in values."""

import os
import re
from pathlib import Path

from gateway.documents import DocumentError, closest, read_text

# Near misses such as ${ENV:NAME} are caught too: left alone, one would become the password.
_REFERENCE = re.compile(r"(?P<escape>\$?)\$\{(?P<kind>\s*(?:env|file)\s*):(?P<name>[^{}]*)(?P<end>\}?)", re.I)
_VARIABLE = re.compile(r"[A-Za-z_][A-Za-z0-9_.-]*")


def expand(text: str, folder: Path) -> str:
    """Replace each reference once. A `ValueError` names those that lead nowhere."""
    problems: list[str] = []

    def replace(found: re.Match[str]) -> str:
        if found["escape"]:
            return found[0][1:]
        try:
            return _look_up(found, folder)
        except ValueError as error:
            problems.append(str(error))
            return ""

    expanded = _REFERENCE.sub(replace, text)
    if problems:
        raise ValueError("; ".join(dict.fromkeys(problems)))
    return expanded


def _look_up(found: re.Match[str], folder: Path) -> str:
    kind, name = found["kind"], found["name"].strip()
    if found["end"] and kind == "env" and _VARIABLE.fullmatch(name):
        return _variable(name)
    if found["end"] and kind == "file" and name and name.isprintable():
        return _file(folder / name)
    raise ValueError(
        "holds a reference that is not ${env:NAME} or ${file:PATH}. For the text itself, start it with $${"
    )


def _variable(name: str) -> str:
    if name in os.environ:
        return os.environ[name]
    similar = closest(name, os.environ, likeness=0.9)
    hint = f". Did you mean {similar}?" if similar else ""
    raise ValueError(f"the environment variable {name} is not set{hint}")


def _file(path: Path) -> str:
    try:
        return read_text(path).rstrip("\n")
    except DocumentError as error:
        raise ValueError(f"the file {path} {error.mistakes[0].message}") from None
