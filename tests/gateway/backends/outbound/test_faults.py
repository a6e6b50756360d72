"""Services that misbehave: what the caller is told, and what is repeated."""

import asyncio
import gzip
import traceback

import httpx
import pytest

from tests.support.ports import free_port
from tests.support.raw_http import hang, reply, reset, then_close, until

NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
MARKER = "hunter2"


async def drip(writer, request):
    writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: 900\r\n\r\n")
    while not writer.is_closing():
        writer.write(b"x")
        await asyncio.sleep(0.03)


def endless(head, piece):
    async def answer(writer, request):
        writer.write(head)
        while True:
            writer.write(piece)
            await writer.drain()
            await asyncio.sleep(0)

    return answer


async def fault_of(call):
    with pytest.raises(httpx.TransportError) as caught:
        await call
    assert str(caught.value).startswith("am: ")
    assert MARKER not in "".join(traceback.format_exception(caught.value))
    return caught.value


@pytest.mark.parametrize("answer", [hang, drip])
async def test_the_deadline_covers_the_whole_reply(serve, caller, outcomes, answer):
    server = await serve(reply(), answer)
    call = caller()
    await call(server.url)  # The connection is open, however busy the machine.

    assert isinstance(await fault_of(call(server.url, timeout=0.1)), httpx.ReadTimeout)
    assert outcomes == ["ok", "timeout"]
    await until(lambda: not server.writers)


@pytest.mark.parametrize(
    "answer",
    [
        pytest.param(reset, id="reset"),
        pytest.param(then_close(b""), id="closed"),
        pytest.param(then_close(reply(b"12345")[:-2]), id="cut short"),
        pytest.param(
            then_close(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n"), id="cut chunks"
        ),
        pytest.param(f"<html>{MARKER}</html>\r\n\r\n".encode(), id="not HTTP"),
        pytest.param(reply(b"12345", "Content-Length: 2"), id="two lengths"),
        pytest.param(reply(b"plain", "Content-Encoding: gzip"), id="bad gzip"),
        pytest.param(reply(gzip.compress(b"hello")[:-4], "Content-Encoding: gzip"), id="cut gzip"),
        pytest.param(reply(b"x", f"Content-Encoding: {MARKER}"), id="unknown encoding"),
        pytest.param(endless(b"HTTP/1.1 200 OK\r\n", b"A: b\r\n" * 5000), id="endless headers"),
    ],
)
async def test_a_broken_post_may_have_arrived_and_is_not_repeated(serve, caller, outcomes, answer):
    server = await serve(reply(), answer, reply())
    call = caller(max_bytes=1000)
    await call(server.url)  # On a reused connection, where libraries like to try again.

    error = await fault_of(call(f"{server.url}/{MARKER}?a={MARKER}", content=MARKER, headers={"A": MARKER}))
    assert not isinstance(error, NEVER_SENT)
    assert (len(server.requests), outcomes) == (2, ["ok", "broken"])
    assert (await call(server.url)).content == b"ok"


@pytest.mark.parametrize(
    "answer",
    [
        pytest.param(reply(b"x" * 1001), id="one over"),
        pytest.param(endless(b"HTTP/1.1 200 OK\r\n\r\n", b"x" * 300), id="endless"),
        pytest.param(reply(gzip.compress(bytes(500_000)), "Content-Encoding: gzip"), id="gzip bomb"),
    ],
)
async def test_the_size_cap_holds_and_does_not_open_the_breaker(serve, caller, answer):
    server = await serve(answer, reply(b"x" * 1000))
    call = caller({"maxReplyBytes": 1000, "breaker": {"minFaults": 1}})
    assert str(await fault_of(call(server.url, "GET"))) == "am: the reply is longer than 1000 bytes"
    assert len((await call(server.url)).content) == 1000


async def test_a_refused_connection_never_left(caller, outcomes):
    error = await fault_of(caller()(f"http://127.0.0.1:{free_port()}/{MARKER}"))
    assert isinstance(error, httpx.ConnectError)
    assert (str(error), outcomes) == ("am: could not connect (Connection refused)", ["unreachable"])


async def test_a_full_pool_never_left_and_holds_up_no_other_service(serve, caller, short_timeout):
    server = await serve(hang, reply())
    call = caller({"maxConnections": 1})
    first = asyncio.create_task(call(server.url))
    await until(lambda: server.requests)

    assert isinstance(await fault_of(call(server.url, timeout=short_timeout)), httpx.PoolTimeout)
    assert len(server.requests) == 1
    assert (await call(server.url, service="people")).content == b"ok"
    first.cancel()
    await asyncio.wait([first])


@pytest.mark.parametrize(
    ("method", "extensions", "sends"),
    [
        ("GET", {}, 3),
        ("GET", {"repeatable": False}, 1),
        ("POST", {}, 1),
        ("POST", {"repeatable": True}, 3),
        ("PUT", {}, 1),
        ("DELETE", {}, 1),
    ],
)
async def test_only_what_is_safe_to_repeat_is_repeated(serve, caller, outcomes, method, extensions, sends):
    server = await serve(reply(status=503), reset, reply())
    response = await caller({"retries": 5})(server.url, method, content="body", extensions=extensions)
    assert server.requests == server.requests[:1] * sends
    assert (response.status_code, outcomes) == ((200, ["ok"]) if sends > 1 else (503, ["server_error"]))


async def test_retries_end(serve, caller):
    server = await serve(reset)
    await fault_of(caller({"retries": 2})(server.url, "GET"))
    assert len(server.requests) == 3


async def test_a_retry_that_cannot_connect_does_not_claim_that_nothing_was_sent(serve, caller):
    async def crash(writer, request):
        server.stop_listening()
        await reset(writer, request)

    server = await serve(crash)
    assert not isinstance(await fault_of(caller()(server.url, "GET")), NEVER_SENT)


async def test_the_breaker_opens_for_one_service_and_recovers(serve, caller, outcomes):
    server = await serve(reset, reply(status=502), reply(status=504), reply())
    call = caller({"breaker": {"minFaults": 3, "windowSeconds": 600, "openSeconds": 0.2}})
    await fault_of(call(server.url))
    await call(server.url)
    await call(server.url)

    assert isinstance(await fault_of(call(server.url)), httpx.ConnectError)
    assert (len(server.requests), outcomes[-1]) == (3, "breaker_open")
    assert (await call(server.url, service="people")).status_code == 200
    await asyncio.sleep(0.25)
    assert [(await call(server.url)).status_code for _ in range(10)] == [200] * 10


@pytest.mark.parametrize("status", [400, 401, 429, 500])
async def test_statuses_that_one_user_can_cause_leave_the_breaker_closed(serve, caller, status):
    server = await serve(reply(status=status))
    call = caller({"breaker": {"minFaults": 1}})
    assert [(await call(server.url)).status_code for _ in range(3)] == [status] * 3
