import re
from pathlib import Path

import pytest
from starlette.responses import HTMLResponse

from tests.gateway.web.pages.site import Site, Visitor
from tests.support.browser import chromium, tab  # noqa: F401
from tests.support.sandbox_server import serve


def _on_localhost(url):
    """Browsers allow no passkey on an IP address."""
    return url.replace("127.0.0.1", "localhost")


@pytest.fixture(scope="session")
def _served_site():
    site = Site()
    with serve(site, lifespan="off") as url:
        site.url = _on_localhost(url)
        yield site


@pytest.fixture
def site(_served_site):
    _served_site.configure()
    return _served_site


@pytest.fixture(scope="session")
def portal():
    """The URL of a blank page on another origin of the same site."""
    with serve(HTMLResponse("<!doctype html><title>Portal</title>"), lifespan="off") as url:
        yield _on_localhost(url)


@pytest.fixture
def guide_examples(_served_site):
    """The examples of one language in docs/front-end.md, with the test gateway's address."""
    guide = (Path(__file__).parents[4] / "docs/front-end.md").read_text(encoding="utf-8")
    guide = guide.replace("https://signin.example.org", _served_site.url)
    return lambda language: re.findall(rf"^```{language}\n(.*?)^```", guide, re.MULTILINE | re.DOTALL)


@pytest.fixture
def visitor(site, tab):  # noqa: F811
    return Visitor(site, tab)
