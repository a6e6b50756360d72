"""The HTTP server's limits, with a small application of the tests' own behind `serve_apps`."""

import asyncio
import http.client
import json
import resource
import select
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress

import pytest
from starlette.applications import Starlette

from gateway.web.server import serve_apps
from tests.support.gateway_process import wait_until
from tests.support.ports import free_port

PROGRAM = """
import asyncio, resource, sys
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route
from gateway.web.server import ServerSettings, serve_apps

gate, steps = asyncio.Event(), []

async def echo(request):
    body = (await request.body()).decode()
    return JSONResponse({"body": body, "headers": dict(request.headers), "peer": request.client.host,
                         "scheme": request.url.scheme})

async def slow(request):
    await asyncio.sleep(0.05)
    return await echo(request)

async def wait(request):
    steps.append("waiting")
    await gate.wait()
    steps.append("finished")
    return JSONResponse("waited")

async def look(request):
    if request.method == "DELETE":
        gate.set()
    return JSONResponse(steps)

app = Starlette(routes=[Route("/", echo, methods=["POST"]), Route("/wait", wait),
                        Route("/slow", slow, methods=["POST"]),
                        Route("/steps", look, methods=["GET", "POST", "DELETE"])])
resource.setrlimit(resource.RLIMIT_NOFILE, (1024, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
serve_apps({int(port): app for port in sys.argv[2:]}, limits=ServerSettings.model_validate_json(sys.argv[1]),
           on_ready=lambda: print("ready", flush=True))
"""
READ_SECONDS = 0.4
POST = b"POST / HTTP/1.1\r\nHost: x\r\n"
STEPS = b"GET /steps HTTP/1.1\r\nHost: x\r\n\r\n"


@contextmanager
def serving(ports=1, **limits):
    numbers = [free_port() for _ in range(ports)]
    command = [sys.executable, "-c", PROGRAM, json.dumps(limits), *map(str, numbers)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"ready\n"
            yield process, *numbers
        finally:
            process.kill()


@pytest.fixture(scope="module")
def server():
    with serving() as running:
        yield running


@pytest.fixture
def port(server):
    return server[1]


@pytest.fixture(scope="module")
def impatient_port():
    with serving(readTimeoutSeconds=READ_SECONDS, keepAliveSeconds=1) as (_, port):
        yield port


def connect(port, data=b""):
    client = socket.create_connection(("127.0.0.1", port), timeout=30)
    client.sendall(data)
    return client


def reply_on(client):
    reply = http.client.HTTPResponse(client)
    reply.begin()
    reply.json = json.loads(reply.read() or "null")
    return reply


def ask(port, data):
    with connect(port, data) as client:
        return reply_on(client)


def is_closed(client):
    try:
        return bool(select.select([client], [], [], 0)[0]) and client.recv(1) == b""
    except ConnectionError:
        return True


def test_forwarding_headers_are_left_to_the_application_and_the_server_is_not_named(port):
    reply = ask(port, POST + b"X-Forwarded-For: 203.0.113.9\r\nX-Forwarded-Proto: https\r\n\r\n")

    assert (reply.json["peer"], reply.json["scheme"]) == ("127.0.0.1", "http")
    assert "Server" not in reply.headers


def test_large_cookies_fit_again_and_again_on_one_connection(port):
    with connect(port) as client:
        for _ in range(3):
            client.sendall(POST + b"Cookie: " + b"c" * 60_000 + b"\r\n\r\n")
            assert reply_on(client).status == 200


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        (POST + b"Cookie: " + b"c" * 66_000 + b"\r\n\r\n", 431),
        (POST + b"Cookie: " + b"c" * 66_000, 431),
        (b"GET /" + b"u" * 66_000, 431),
        (b"\x16\x03\x01 not HTTP", 400),
        (b"CONNECT localhost:1 HTTP/1.1\r\n\r\n", 400),
        (POST + b"Content-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 400),
    ],
    ids=["large header", "endless header", "endless URL", "not HTTP", "CONNECT", "two lengths"],
)
def test_an_oversized_or_malformed_request_is_refused(port, request_, status):
    assert ask(port, request_).status == status


def test_a_large_body_does_not_count_as_headers(port):
    assert len(ask(port, POST + b"Content-Length: 200000\r\n\r\n" + b"b" * 200_000).json["body"]) == 200_000


def test_trailers_do_not_become_headers(port):
    reply = ask(port, POST + b"Transfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nX-Forwarded-For: 1\r\n\r\n")

    assert reply.json["body"] == "hi"
    assert "x-forwarded-for" not in reply.json["headers"]


def test_an_offer_to_upgrade_is_passed_over_and_the_body_kept(port):
    with connect(port) as client:
        for _ in range(2):
            client.sendall(POST + b"Connection: Upgrade\r\nUpgrade: h2c\r\nContent-Length: 2\r\n\r\nhi")
            assert reply_on(client).json["body"] == "hi"


@pytest.mark.parametrize(("sent", "replies"), [(1, 1), (2, 2), (0.9, 0)])
def test_a_client_that_closes_its_half_gets_a_reply_to_each_whole_request(port, sent, replies):
    request = b"POST /slow HTTP/1.1\r\nContent-Length: 9\r\n\r\n123456789"
    with connect(port, (request * 2)[: int(len(request) * sent)]) as client:
        client.shutdown(socket.SHUT_WR)

        assert client.makefile("rb").read().count(b'"body":"123456789"') == replies


def test_a_request_goes_on_when_its_client_leaves(port):
    with connect(port, b"GET /wait HTTP/1.1\r\n\r\n"):
        wait_until(lambda: ask(port, STEPS).json == ["waiting"])
    ask(port, STEPS)

    ask(port, STEPS.replace(b"GET", b"DELETE"))

    assert wait_until(lambda: ask(port, STEPS).json[1:]) == ["finished"]


def test_thousands_of_clients_may_connect_at_once(server):
    process, port = server
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))

    with ExitStack() as stack:
        # While the server is paused, only the backlog can hold them.
        process.send_signal(signal.SIGSTOP)
        try:
            clients = [stack.enter_context(connect(port, STEPS)) for _ in range(2560)]
        finally:
            process.send_signal(signal.SIGCONT)

        assert {client.recv(12) for client in clients} == {b"HTTP/1.1 200"}


async def test_slow_and_idle_clients_are_dropped_but_slow_replies_are_not(impatient_port):
    def trickle(answered, start, drip):
        with connect(impatient_port, answered) as client:
            if answered:
                reply_on(client)
            client.sendall(start)
            deadline = time.monotonic() + 20
            while not is_closed(client) and time.monotonic() < deadline:
                with suppress(ConnectionError):
                    client.sendall(drip)
                time.sleep(0.05)
            return is_closed(client)

    unread_body = b"POST /steps HTTP/1.1\r\nContent-Length: 9999\r\n\r\n"
    cases = {
        "silent": (b"", b"", b""),
        "headers": (b"", POST, b"A: b\r\n"),
        "second request": (STEPS, POST, b"A: b\r\n"),
        "blank lines": (STEPS, b"", b"\r\n"),
        "unread body": (unread_body, b"", b"b"),
        "idle": (STEPS, b"", b""),
    }
    with connect(impatient_port, b"GET /wait HTTP/1.1\r\n\r\n") as waiting:
        dropped = await asyncio.gather(*(asyncio.to_thread(trickle, *case) for case in cases.values()))
        ask(impatient_port, STEPS.replace(b"GET", b"DELETE"))

        assert dict(zip(cases, dropped, strict=True)) == dict.fromkeys(cases, True)
        assert reply_on(waiting).json == "waited"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_finishes_requests_in_flight_while_earlier_applications_still_answer(number):
    with (
        serving(ports=2) as (process, first, second),
        connect(second, b"GET /wait HTTP/1.1\r\n\r\n") as waiting,
        connect(second, STEPS) as idle,
    ):
        reply_on(idle)
        wait_until(lambda: ask(first, STEPS).json)

        process.send_signal(number)
        wait_until(lambda: is_closed(idle))
        with pytest.raises(ConnectionRefusedError):
            connect(second)
        ask(first, STEPS.replace(b"GET", b"DELETE"))

        assert reply_on(waiting).json == "waited"
        assert process.wait(30) == 0


def test_while_draining_requests_are_answered_and_told_to_reconnect():
    with serving(drainSeconds=60) as (process, port):
        process.terminate()

        assert wait_until(lambda: ask(port, STEPS).headers["Connection"]) == "close"


def test_a_failed_start_raises_its_cause_closes_what_had_started_and_logs_no_message(caplog):
    closed = []

    @asynccontextmanager
    async def works(_):
        yield
        closed.append(True)

    def fails(_):
        raise LookupError("marker")

    with pytest.raises(LookupError):
        serve_apps({free_port(): Starlette(lifespan=works), free_port(): Starlette(lifespan=fails)})

    assert closed
    assert "marker" not in caplog.text
