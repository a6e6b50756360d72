"""The pytest plugin. It loads in runs that never use it, so it imports nothing of ours until asked."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from gateway.testing import Stagedoor


@pytest.fixture
def stagedoor_factory() -> Iterator[Callable[..., "Stagedoor"]]:
    """Start gateways with the arguments of `gateway.testing.Stagedoor`. They stop with the test."""
    from gateway.testing import Stagedoor

    with ExitStack() as started:

        def start(**options: Any) -> Stagedoor:
            return started.enter_context(Stagedoor(**options))

        yield start


@pytest.fixture
def stagedoor(stagedoor_factory: Callable[..., "Stagedoor"]) -> "Stagedoor":
    """A fresh gateway in front of the sandbox, with the sample users."""
    return stagedoor_factory()
