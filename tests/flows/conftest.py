import pytest

from gateway.sandbox import Variant
from tests.support.harness import Harness


@pytest.fixture(params=["spec", "modern"])
def variant(request):
    return getattr(Variant, request.param)()


@pytest.fixture
def world(variant):
    """A gateway before each of the two kinds of tree."""
    return Harness(variant)
