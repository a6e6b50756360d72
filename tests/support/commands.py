"""Runs a `stagedoor` command in the test's own process."""

import contextlib
import io
from types import SimpleNamespace
from unittest import mock

import pytest

from gateway.cli import app


def run(*arguments, answers=()):
    """`answers` are piped in. One that is a function is called when its turn comes, and may return bytes."""
    remaining = iter(answers)

    def readline():
        answer = next(remaining, b"")
        answer = answer() if callable(answer) else answer
        return answer if isinstance(answer, bytes) else f"{answer}\n".encode()

    stdin = SimpleNamespace(isatty=lambda: False, buffer=SimpleNamespace(readline=readline))
    output = io.StringIO()
    with (
        mock.patch("sys.stdin", stdin),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(output),
        pytest.raises(SystemExit) as ending,
    ):
        app(list(map(str, arguments)), prog_name="stagedoor")
    return SimpleNamespace(status=ending.value.code, output=output.getvalue(), unread=list(remaining))
