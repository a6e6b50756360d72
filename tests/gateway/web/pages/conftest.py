import pytest
from starlette.responses import HTMLResponse

from tests.gateway.web.pages.site import Site, Visitor
from tests.support.browser import chromium, tab  # noqa: F401
from tests.support.sandbox_server import serve


@pytest.fixture(scope="session")
def _served_site():
    site = Site()
    with serve(site, lifespan="off") as site.url:
        yield site


@pytest.fixture
def site(_served_site):
    _served_site.configure()
    return _served_site


@pytest.fixture(scope="session")
def portal():
    """The URL of a blank page on another origin of the same site."""
    with serve(HTMLResponse("<!doctype html><title>Portal</title>"), lifespan="off") as url:
        yield url


@pytest.fixture
def visitor(site, tab):  # noqa: F811
    return Visitor(site, tab)
