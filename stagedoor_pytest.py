"""Stagedoor's pytest plugin.

pytest loads it in every project of this environment, and a project may have its own `gateway` or `flows`.
So it stands outside those packages, and imports none of them until a fixture is used.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from gateway.testing import Stagedoor

_STARTED = pytest.StashKey[list["Stagedoor"]]()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    gateways = item.stash.get(_STARTED, []) if report.failed else []
    if problems := [problem for gateway in gateways for problem in gateway.problems()]:
        report.sections.append(("the sandbox says", "\n".join(problems)))
    return report


def _is_ours(module: Path) -> bool:
    """Ours are packages with this file beside them, whether installed or in a checkout."""
    return module.name == "__init__.py" and (module.parents[1] / Path(__file__).name).exists()


@pytest.fixture
def stagedoor_factory(request: pytest.FixtureRequest) -> Iterator[Callable[..., "Stagedoor"]]:
    """Start gateways with the arguments of `gateway.testing.Stagedoor`. They stop with the test."""
    for name in ("gateway", "flows", "forgerock", "maskers"):
        spec = find_spec(name)
        if spec and spec.origin and not _is_ours(Path(spec.origin)):
            problem = f"{spec.origin} hides Stagedoor's own package `{name}`."
            pytest.fail(f"{problem} Run these tests from a folder and an environment of their own.", False)
    from gateway.testing import Stagedoor

    with ExitStack() as started:

        def start(**options: Any) -> Stagedoor:
            gateway = started.enter_context(Stagedoor(**options))
            request.node.stash.setdefault(_STARTED, []).append(gateway)
            started.callback(request.node.stash[_STARTED].remove, gateway)
            return gateway

        yield start


@pytest.fixture
def stagedoor(stagedoor_factory: Callable[..., "Stagedoor"]) -> "Stagedoor":
    """A fresh gateway in front of the sandbox, with the sample users."""
    return stagedoor_factory()
