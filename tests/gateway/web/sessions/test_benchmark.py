"""The benchmark of `/session` works, and counts no refusal as a pass. No time is judged here."""

import shutil

import pytest

from bench import session_scale
from bench._client import BenchError
from bench.session import measure

pytestmark = pytest.mark.slow


@pytest.mark.skipif(not shutil.which("wrk"), reason="wrk is not installed")
async def test_a_refused_request_spoils_the_measurement():
    with pytest.raises(BenchError, match="not every request"):
        await measure("memory", users=2, connections=1, seconds=1, rounds=1, path="/session?role=Admin")


async def test_the_case_of_many_users_counts_the_calls_to_am():
    results = await session_scale.measure([20], seconds=0.3)

    assert results["pages", 20]["calls"] <= 20 < results["pages", 20]["checks"]
    assert results["lone", 20]["calls"] == 0 < results["lone", 20]["checks"]
