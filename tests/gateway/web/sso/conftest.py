import pytest

from gateway.sandbox import Variant
from tests.support.harness import Harness

SSO = {"cookieDomain": "example.com", "amURL": "https://am.example.com/am"}


@pytest.fixture
def world():
    """AM's cookie has a name of its own here, so that a guess at it would show."""
    return Harness(Variant.spec(sso=True, sso_cookie="amSession", access_seconds=86400), sso=SSO)
