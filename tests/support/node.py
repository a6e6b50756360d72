"""Node, and the packages that `npm install` puts in the repository."""

import shutil
import subprocess
from pathlib import Path

import pytest

NODE_MODULES = Path(__file__).resolve().parents[2] / "node_modules"


def find_node():
    """The path of `node`. Without it the test is skipped."""
    return shutil.which("node") or pytest.skip("node is not installed")


def find_package(name):
    """The folder of an npm package. Without it the test is skipped."""
    folder = NODE_MODULES / name
    if not folder.is_dir():
        pytest.skip(f"{name} is not installed: run `npm install`")
    return folder


def run_node(script, *arguments, needs=(), seconds=120):
    """Run a script, which must succeed, and return what it printed."""
    for name in needs:
        find_package(name)
    command = [find_node(), str(script), *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=seconds)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout
