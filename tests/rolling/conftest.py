"""The last release and this code, as real processes on one Redis and before one AM."""

import io
import subprocess
import tarfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.rolling.fleet import Fleet
from tests.support.browser import chromium, tab  # noqa: F401

LAST_RELEASE = "f841b04"


@pytest.fixture(scope="session")
def last_release(tmp_path_factory):
    """Its packages, which run on this environment's dependencies."""
    command = ["git", "archive", LAST_RELEASE, "flows", "forgerock", "gateway", "maskers"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"this checkout does not have the commit {LAST_RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def _fleet(last_release, tmp_path_factory):
    with ExitStack() as stack:
        yield Fleet(stack, last_release, tmp_path_factory.mktemp("fleet"))


@pytest.fixture
def fleet(_fleet):
    _fleet.reset()
    return _fleet
