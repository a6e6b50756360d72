"""What goes on the wire, what comes back, and what becomes of connections."""

import asyncio
import gzip
import os
import select
import socket
import zlib

import httpx
import pytest
import respx

from gateway.backends.outbound import Outbound, OutboundSettings
from gateway.backends.telemetry import request_id
from tests.support.raw_http import hang, reply, then_close, until

CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n3\r\nllo\r\n0\r\nA: b\r\n\r\n"


async def echo(writer, request):
    writer.write(reply(request.partition(b"\r\n\r\n")[2]))


@pytest.mark.parametrize(
    "target", ["/users/a%2Fb%2Bc*?_queryFilter=uid+eq+%22o'n*%22", "/users/%2E%2E/x?a=%2f"]
)
async def test_the_url_reaches_the_wire_unchanged(serve, caller, target):
    server = await serve()
    await caller()(server.url + target, "GET")
    assert server.requests[0].startswith(f"GET {target} HTTP/1.1\r\n".encode())


async def test_headers_body_and_request_id_are_sent(serve, caller):
    server = await serve()
    call = caller(request_id_header="X-Transaction")
    await call(server.url)
    request_id.set("id-1")
    await call(server.url, content="ü".encode(), headers={"Cookie": "a=b"})

    assert b"X-Transaction" not in server.requests[0]
    assert b"Content-Length: 0\r\n" in server.requests[0]
    assert b"Content-Type" not in server.requests[0]
    head, _, body = server.requests[1].decode().partition("\r\n\r\n")
    assert body == "ü"
    assert set(head.split("\r\n")[1:]) - {"Accept: */*", "Accept-Encoding: identity"} == {
        f"Host: 127.0.0.1:{server.port}",
        "Content-Length: 2",
        "Cookie: a=b",
        "User-Agent: stagedoor",
        "X-Transaction: id-1",
    }


@pytest.mark.parametrize("value", ["a\r\nX-Admin: yes", "a\nb", "a\rb", "a\0b", "a\r\n\r\nGET / HTTP/1.1"])
async def test_a_header_that_would_break_out_of_its_line_is_not_sent(serve, caller, value):
    server = await serve()
    with pytest.raises(httpx.LocalProtocolError, match=r"^am: the request is not valid HTTP$"):
        await caller()(server.url, headers={"X-Name": value})
    assert server.requests == []


async def test_cookies_stay_apart_and_are_not_kept_and_a_redirect_is_not_followed(serve, caller):
    cookies = ["a=1; Expires=Thu, 01 Jan 2099 00:00:00 GMT", "b=2"]
    server = await serve(reply(b"", "Location: /next", *(f"Set-Cookie: {c}" for c in cookies), status=302))
    call = caller()
    response = await call(server.url, "GET")
    await call(server.url, "GET")

    assert (response.status_code, response.headers["location"]) == (302, "/next")
    assert response.headers.get_list("set-cookie") == cookies
    assert len(server.requests) == 2
    assert server.requests[0] == server.requests[1]


async def byte_by_byte(writer, request):
    for byte in CHUNKED:
        writer.write(bytes([byte]))
        await asyncio.sleep(0)


@pytest.mark.parametrize(
    "answer",
    [
        pytest.param(CHUNKED, id="chunked"),
        pytest.param(byte_by_byte, id="in pieces"),
        pytest.param(then_close(b"HTTP/1.0 200 OK\r\n\r\nhello"), id="ended by closing"),
        pytest.param(b"HTTP/1.1 200 \r\nContent-Length: 5\r\n\r\nhello", id="no reason, as Tomcat"),
        pytest.param(b"HTTP/1.1 103 Early Hints\r\nA: b\r\n\r\n" + reply(b"hello"), id="interim"),
        pytest.param(reply(gzip.compress(b"hello"), "Content-Encoding: gzip"), id="gzip"),
        pytest.param(reply(zlib.compress(b"hello"), "Content-Encoding: deflate"), id="deflate"),
        pytest.param(
            reply(zlib.compress(b"hello", wbits=-15), "Content-Encoding: deflate"), id="raw deflate"
        ),
    ],
)
async def test_each_form_of_reply_comes_back_read(serve, caller, answer):
    server = await serve(answer)
    call = caller()
    for _ in range(2):
        response = await call(server.url)
        assert (response.status_code, response.content, await response.aread()) == (200, b"hello", b"hello")
        assert "a" not in response.headers


async def test_replies_without_a_body_do_not_wait_for_one(serve, caller):
    server = await serve(
        b"HTTP/1.1 204 No Content\r\n\r\n", b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n", reply()
    )
    call = caller()
    assert [(await call(server.url, method)).content for method in ("POST", "HEAD", "GET")] == [
        b"",
        b"",
        b"ok",
    ]


async def test_an_error_page_is_a_response(serve, caller, outcomes):
    server = await serve(reply(b"<html>Oops</html>", "Content-Type: text/html", status=500))
    response = await caller()(server.url, "GET")
    assert (response.status_code, response.text) == (500, "<html>Oops</html>")
    assert (len(server.requests), outcomes) == (1, ["server_error"])


async def test_parallel_calls_share_the_limit_and_each_gets_its_own_reply(serve, caller):
    server = await serve(echo)
    call = caller({"maxConnections": 4})
    responses = await asyncio.gather(*(call(server.url, content=str(n)) for n in range(40)))
    assert [response.text for response in responses] == [str(n) for n in range(40)]
    assert server.accepted == 4


async def test_a_connection_that_the_server_has_just_closed_is_not_used(serve, caller):
    server = await serve()
    call = caller()
    await call(server.url)
    # Straight on the socket, so that the event loop has had no chance to notice.
    with socket.socket(fileno=os.dup(next(iter(server.writers)).get_extra_info("socket").fileno())) as idle:
        idle.shutdown(socket.SHUT_RDWR)
    assert (await call(server.url)).content == b"ok"
    assert (server.accepted, len(server.requests)) == (2, 2)


@pytest.mark.parametrize("fast", [True])
class TestAiohttp:
    @pytest.mark.parametrize("surplus", [reply(b"another user's"), b"HTTP/1.1 2"])
    async def test_never_gives_a_surplus_reply_to_the_next_call(self, serve, caller, surplus):
        server = await serve(reply(b"first") + surplus, reply(b"second"))
        call = caller()
        assert [(await call(server.url)).content for _ in range(2)] == [b"first", b"second"]

    @pytest.mark.parametrize("seconds", [None, 0.05], ids=["unread", "read"])
    async def test_drops_a_connection_that_speaks_unasked(self, serve, caller, seconds):
        server = await serve()
        call = caller({"keepAliveSeconds": 600})
        await call(server.url)
        next(iter(server.writers)).write(reply(b"too slow", status=408))
        if seconds:
            await asyncio.sleep(seconds)
        assert (await call(server.url)).content == b"ok"

    @pytest.mark.parametrize("turns", range(4))
    async def test_sends_a_body_once_whenever_the_server_hangs_up_before_it(self, serve, caller, turns):
        server = await serve(echo)
        call = caller()
        await call(server.url)
        transport = next(iter(server.writers)).transport
        idle = socket.socket(fileno=os.dup(transport.get_extra_info("socket").fileno()))
        transport.pause_reading()  # What has been sent must stay in the socket, where `select` sees it.
        sending = asyncio.ensure_future(call(server.url, content="password"))
        for _ in range(turns):
            await asyncio.sleep(0)
        with idle:
            if not select.select([idle], [], [], 0)[0]:
                idle.shutdown(socket.SHUT_RDWR)
        transport.resume_reading()
        assert ((await sending).text, len(server.requests)) == ("password", 2)

    async def test_closes_idle_connections(self, serve, caller):
        server = await serve()
        await caller({"keepAliveSeconds": 0.02})(server.url)
        await until(lambda: not server.writers)

    async def test_tries_the_next_address_of_a_host(self, serve, caller):
        server = await serve()  # Where localhost is also ::1, nothing listens there.
        assert (await caller()(f"http://localhost:{server.port}")).content == b"ok"


async def test_cancelled_calls_free_their_connections_and_their_places(serve, caller, outcomes):
    server = await serve(hang, hang, echo)
    call = caller({"maxConnections": 2})
    calls = [asyncio.create_task(call(server.url)) for _ in range(2)]
    await until(lambda: len(server.requests) == 2)
    calls.insert(0, asyncio.create_task(call(server.url)))
    await asyncio.sleep(0)
    for task in calls:
        task.cancel()
        await asyncio.wait([task])

    await until(lambda: not server.writers)
    assert outcomes == ["cancelled"] * 3
    responses = await asyncio.gather(call(server.url, content="a"), call(server.url, content="b"))
    assert [response.text for response in responses] == ["a", "b"]


async def test_closing_closes_the_connections(serve, fast):
    server = await serve()
    outbound = Outbound(OutboundSettings(keepAliveSeconds=600), fast=fast)
    await outbound.service("am", timeout=20).handle_async_request(httpx.Request("GET", server.url))
    assert server.writers
    await outbound.aclose()
    await until(lambda: not server.writers)


@pytest.mark.parametrize("fast", [False])
async def test_respx_intercepts_the_default_transport(caller):
    with respx.mock:
        respx.post("http://127.0.0.1:1/a").respond(json={"a": 1})
        respx.post("http://127.0.0.1:1/b").mock(side_effect=httpx.ConnectTimeout)
        assert (await caller()("http://127.0.0.1:1/a")).json() == {"a": 1}
        with pytest.raises(httpx.ConnectTimeout):
            await caller()("http://127.0.0.1:1/b")


async def test_a_given_transport_is_used_guarded_and_left_open():
    class Given(httpx.MockTransport):
        async def aclose(self):
            pytest.fail("the transport is its owner's to close")

    outbound = Outbound(
        OutboundSettings(), transport=Given(lambda _: httpx.Response(200, text="12345")), fast=True
    )
    request = httpx.Request("GET", "http://127.0.0.1:1")
    assert (await outbound.service("am", timeout=20).handle_async_request(request)).text == "12345"
    with pytest.raises(httpx.TransportError, match="longer than 4 bytes"):
        await outbound.service("am", timeout=20, max_bytes=4).handle_async_request(request)
    await outbound.aclose()
