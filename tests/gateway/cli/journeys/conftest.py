import pytest


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    """Where no stagedoor.yaml lies about."""
    monkeypatch.chdir(tmp_path)
