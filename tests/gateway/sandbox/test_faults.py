"""Injected faults, in process and over a socket."""

import asyncio
import socket

import httpx
import pytest

from gateway.sandbox import Fault, Sandbox
from tests.gateway.sandbox.walker import Walker
from tests.support.sandbox_server import serve

HEALTH = "/am/json/health/ready"


@pytest.fixture(scope="module")
def _server():
    sandbox = Sandbox()
    with serve(sandbox.app) as url, httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
        yield sandbox, http


@pytest.fixture
def served(_server):
    _server[0].clear_faults()
    return _server


def test_a_fault_waits_its_turn_and_spares_other_calls(served):
    sandbox, http = served
    sandbox.inject(Fault.status(502), operation="health", after=1, times=2)

    paths = [HEALTH, "/am/json/serverinfo/*", "/destinations/map.json", HEALTH, HEALTH, HEALTH]

    assert [http.get(path).status_code for path in paths] == [200, 200, 200, 502, 502, 200]
    assert [call.status for call in sandbox.calls[-3:]] == [502, 502, 200]


def test_replies_that_are_no_use(served):
    sandbox, http = served
    for fault in (
        Fault.status(503),
        Fault.status(500, html=False),
        Fault.garbage(),
        Fault.oversized(100_000),
    ):
        sandbox.inject(fault)

    page, error, garbage, oversized = (http.get(HEALTH) for _ in range(4))

    assert page.headers["content-type"].startswith("text/html")
    assert error.json()["code"] == 500
    with pytest.raises(ValueError, match="utf-8"):
        garbage.json()
    assert len(oversized.json()["padding"]) == 100_000


def test_a_reset_drops_the_socket(served):
    sandbox, http = served
    sandbox.inject(Fault.reset())

    with socket.create_connection((http.base_url.host, http.base_url.port), timeout=60) as connection:
        connection.sendall(f"GET {HEALTH} HTTP/1.1\r\nHost: x\r\n\r\n".encode())
        with pytest.raises(ConnectionResetError):
            connection.recv(1)
    assert http.get(HEALTH).status_code == 200


def test_a_hang_lasts_until_the_caller_leaves(served):
    sandbox, http = served
    sandbox.inject(Fault.hang(), service="destinations")

    with pytest.raises(httpx.ReadTimeout):
        http.get("/destinations/map.json", timeout=httpx.Timeout(60, read=0.1))
    assert http.get(HEALTH).status_code == 200


def test_a_delay_ends_in_the_usual_reply(served):
    sandbox, http = served
    sandbox.inject(Fault.delay(0.1))

    reply = http.get(HEALTH)

    assert reply.status_code == 200
    assert reply.elapsed.total_seconds() > 0.09


@pytest.mark.parametrize("after_effect", [False, True])
async def test_a_lost_reply_may_still_have_sent_the_passcode(after_effect):
    am = Walker()
    await am.credentials()
    am.sandbox.inject(Fault.reset(after_effect=after_effect))

    with pytest.raises(httpx.ReadError):
        await am.answer("OTP")

    assert (len(am.sandbox.inbox), am.sandbox.calls[-1].status) == (after_effect, None)


async def test_a_hang_in_process_can_be_cancelled():
    am = Walker()
    am.sandbox.inject(Fault.hang())
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(am.start(), 0.05)


def test_another_process_injects_and_clears(served):
    _, http = served
    injection = {"fault": {"kind": "status", "httpStatus": 504}, "operation": "health", "times": None}

    assert http.post("/sandbox/faults", json=injection).status_code == 204
    assert [http.get(HEALTH).status_code for _ in range(3)] == [504] * 3
    http.delete("/sandbox/faults")
    assert http.get(HEALTH).status_code == 200


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"service": "ldap"}, "there are am, people"),
        ({"operation": "login"}, "it has admin_login"),
        ({"times": 0}, "at least 1"),
        ({"fault": {"kind": "fire"}}, "fault.kind"),
        ({"fault": {"kind": "status", "status": 500}}, "fault.status"),
    ],
)
def test_a_mistaken_injection_names_the_cause(served, mistake, message):
    reply = served[1].post("/sandbox/faults", json={"fault": {"kind": "hang"}} | mistake)

    assert reply.status_code == 400
    assert message in reply.json()["message"]
