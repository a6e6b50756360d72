"""The benchmark of `/session` works, and counts no refusal as a pass. No time is judged here."""

import shutil

import pytest

from bench._client import BenchError
from bench.session import measure

pytestmark = pytest.mark.skipif(not shutil.which("wrk"), reason="wrk is not installed")


async def test_a_refused_request_spoils_the_measurement():
    with pytest.raises(BenchError, match="not every request"):
        await measure("memory", users=2, connections=1, seconds=1, rounds=1, path="/session?role=Admin")
