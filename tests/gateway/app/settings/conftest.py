import traceback

import pytest

from gateway import SettingsError, load_settings


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Save text or bytes as app.yaml and load it."""
    monkeypatch.chdir(tmp_path)

    def load(content):
        (tmp_path / "app.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings("app.yaml")

    return load


@pytest.fixture
def mistakes(load):
    """The lines of the error for this content, after making sure that no marked secret comes with it."""

    def mistakes(content):
        with pytest.raises(SettingsError) as caught:
            load(content)
        error = caught.value
        assert error.__cause__ is None
        assert error.__context__ is None
        assert "marker" not in (repr(error) + "".join(traceback.format_exception_only(error))).lower()
        return str(error).splitlines()

    return mistakes
