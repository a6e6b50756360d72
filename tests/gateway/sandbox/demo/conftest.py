import pytest

from tests.gateway.sandbox.demo.process import running_demo
from tests.support.browser import chromium, tab  # noqa: F401


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    with running_demo(tmp_path_factory.mktemp("demo"), "--port", "0", "--sandbox-port", "0") as running:
        yield running


@pytest.fixture(scope="session")
def menu_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("menu")
    (folder / "overrides.yaml").write_text("page: {name: My Own Bank}")
    arguments = ["--journey", "menu", "--config", str(folder / "overrides.yaml")]
    with running_demo(folder, "--port", "0", "--sandbox-port", "0", *arguments) as running:
        yield running
