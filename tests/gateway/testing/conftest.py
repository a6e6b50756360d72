from textwrap import dedent

import pytest

from tests.support.commands import run


@pytest.fixture
def replay(tmp_path, monkeypatch):
    """Runs a scenario's text as the file `s.yaml`."""
    monkeypatch.chdir(tmp_path)

    def run_text(text, *options, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(dedent(text).lstrip("\n").encode(encoding))
        return run("replay", "s.yaml", *options)

    return run_text
