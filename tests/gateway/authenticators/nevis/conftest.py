import pytest

from tests.support.nevis import World


@pytest.fixture
def world():
    return World()
