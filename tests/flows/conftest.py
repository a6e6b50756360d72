import ssl

import pytest

from gateway.sandbox import Variant
from gateway.web.sessions import Sessions
from tests.support.harness import Harness


@pytest.fixture(autouse=True)
def _without_the_systems_certificates(monkeypatch):
    """Nothing here speaks TLS, and reading them takes longer than most of these tests."""
    monkeypatch.setattr(ssl.SSLContext, "load_default_certs", lambda *arguments: None)


@pytest.fixture(params=["spec", "modern"])
def variant(request):
    return getattr(Variant, request.param)()


@pytest.fixture
def world(variant):
    """A gateway before each of the two kinds of tree."""
    return Harness(variant)


@pytest.fixture
def grants(monkeypatch):
    """What each sign-in is said to have been earned by."""
    seen, remember = [], Sessions.remember
    monkeypatch.setattr(Sessions, "remember", lambda self, grant: seen.append(grant) or remember(self, grant))
    return seen
