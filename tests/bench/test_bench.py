"""The measuring tools work, and their detectors can fire. No time is judged here."""

import asyncio
import random
from xml.etree import ElementTree

import pytest

from bench._am import Am
from bench._chart import chart
from bench._client import STAGES, Client
from bench._footprint import critical_path_seconds, unneeded
from bench._load import measure
from bench._processes import running
from bench._report import PAGE, excesses, fill_page, report
from bench.soak._failing_am import FailingAm
from bench.soak._judge import Judge


async def test_every_stack_signs_in_with_its_number_of_calls():
    async def calls_of(stack):
        async with Am(0) as am, running(stack, am) as server:
            with Client(server.port) as client:
                await client.advance()
                before = am.calls
                await client.advance()
                return am.calls - before

    *calls, measured = await asyncio.gather(
        *map(calls_of, ("floor", "original")), measure("memory", 1, 0.2, warm_up=0.1, am_delay=0)
    )

    assert calls == [11, 14]
    assert measured["failures"] == {}
    assert measured["am_calls"] == pytest.approx(11, abs=2)  # A window may cut through a sign-in.
    load = {1: {"memory": [measured]}}
    assert "| 1 | Stagedoor, memory |" in report({"load": load, "hardware": ""})
    assert "Stagedoor, memory" in ElementTree.fromstring(chart(load)).itertext()


async def test_each_of_the_soaks_detectors_fires():
    """The floor limits nothing, so AM really sees the extra guesses."""
    judge = Judge()

    async def walk(client, wrong_guesses):
        sign_in = judge.begin(client.user)
        reply = await client.post(client.move_after(None) | {"devicePrint": {"label": sign_in.label}})
        (reply,) = await client.advance(STAGES[1:2], reply)
        for passcode in ["0"] * wrong_guesses + [sign_in.passcode]:
            reply = await client.post({"authId": reply.body["authId"], "passcode": passcode})
        sign_in.has_typed_passcode = True
        (reply,) = await client.advance(STAGES[3:], reply)
        judge.user_got(sign_in, reply)
        return reply

    def counts():
        return list(judge.violations.values())[:3]

    async with FailingAm(judge, random.Random(0)) as am, running("floor", am) as server:
        am.delay = 0
        with Client(server.port) as client:
            for _ in range(5):
                tokens = await walk(client, wrong_guesses=2)
            assert counts() == [0, 0, 0]

            await walk(client, wrong_guesses=1)
            assert counts() == [0, 0, 1]  # The account's eleventh wrong guess.

            judge.user_got(judge.begin(client.user), tokens)
            assert counts() == [0, 1, 1]

            client.become(1)
            await walk(client, wrong_guesses=3)
            assert counts() == [0, 1, 2]  # A sign-in's fourth guess.

            tokens.body["userId"] = client.user
            judge.user_got(judge.begin(client.user), tokens)
            assert counts() == [1, 2, 2]


@pytest.mark.parametrize(("cpu_ms", "mib", "count"), [(2.5, 99, 0), (2.6, 99, 1), (2.6, 100, 2)])
def test_too_high_a_cost_is_reported(cpu_ms, mib, count):
    load = {256: {"floor": [{"cpu_ms": 1}], "memory": [{"cpu_ms": cpu_ms}]}}

    assert len(list(excesses({"load": load, "rest": {"memory": {"used_rss_mib": mib}}}))) == count


def test_the_page_has_a_place_for_each_table_and_a_second_run_replaces_the_first(tmp_path):
    page, names = tmp_path / "page.md", ("load", "footprint", "latency", "hardware", "soak")
    page.write_bytes(PAGE.read_bytes())

    for run in ("first-run", "second-run"):
        fill_page(dict.fromkeys(names, run), page)

    assert [page.read_text().count(run) for run in ("first-run", "second-run")] == [0, len(names)]


def test_unneeded_imports_are_named():
    modules = [
        "gateway.sandbox._am",
        "gateway.authenticators.nevis",
        "gateway.authenticators._context",
        "redis",
    ]

    assert unneeded(modules, "redis") == ["gateway.sandbox", "gateway.authenticators.nevis"]


def test_a_call_beside_the_chain_is_not_counted_as_ams_time():
    assert critical_path_seconds([(1, 21), (2, 30), (23, 43)], end=45) == 40
