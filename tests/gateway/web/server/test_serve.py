"""`stagedoor serve` as an operator meets it: real processes, real signals."""

import json
import os
import signal
import socket
import tempfile
import time
from contextlib import ExitStack, contextmanager

import httpx
import psutil
import pytest
from typer.testing import CliRunner

from gateway.cli import app
from gateway.web.server import ServerSettings, StartError, listen, listen_for_workers
from tests.support.gateway_process import GatewayProcess, wait_until

pytestmark = pytest.mark.slow

CREDENTIALS = {"userId": "kba", "password": "sandbox"}
RELOADED = "Reloaded the settings"
NOT_RELOADED = "Not reloaded: the old settings stay"
NEW_ORIGIN = "https://new.example.com"


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def ask(gateway, client, body, **headers):
    return client.post(f"{gateway.url}/authenticate", json=body, headers=headers)


@contextmanager
def paused(pid):
    """Leave all new connections to the other worker, which soon stands in."""
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def stop_in_mid_request(gateway, number=signal.SIGTERM):
    body = json.dumps(CREDENTIALS).encode()
    with socket.create_connection(("127.0.0.1", gateway.port), timeout=60) as connection:
        connection.sendall(
            b"POST /authenticate HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
            b"Expect: 100-continue\r\nContent-Length: %d\r\n\r\n" % len(body)
        )
        assert b"100 Continue" in connection.recv(100)
        gateway.signal(number)
        wait_until(lambda: not is_listening(gateway.port))
        connection.sendall(body)
        assert b'"secondFactor"' in connection.makefile("rb").read()
    assert gateway.wait() == 0


def test_one_process_serves_reloads_and_stops(settings, tmp_path, client):
    with GatewayProcess(settings, tmp_path) as gateway:
        started = ask(gateway, client, CREDENTIALS)
        connection = started.extensions["network_stream"]
        assert gateway.logs("Listening", pid=gateway.process.pid, url=gateway.url)
        assert "verdictKey" in str(gateway.logs(level="warning"))
        assert gateway.wait_for_log(
            "request", request_id=started.headers["X-Request-Id"], stage="secondFactor"
        )
        assert gateway.metric("stagedoor_requests_total", stage="secondFactor") == 1
        assert gateway.metric("stagedoor_upstream_requests_total", outcome="ok") > 0
        assert client.get(f"{gateway.url}/metrics").status_code == 404

        gateway.write(settings | {"allowedOrigin": [NEW_ORIGIN]})
        gateway.signal(signal.SIGHUP)
        assert "allowedOrigins" in str(gateway.wait_for_log(NOT_RELOADED))
        assert ask(gateway, client, CREDENTIALS, Origin=NEW_ORIGIN).status_code == 403

        changes = {"allowedOrigins": [NEW_ORIGIN], "logging": {"level": "debug"}, "metrics": {}}
        gateway.write(settings | changes | {"secretKeys": [os.urandom(32).hex(), *settings["secretKeys"]]})
        gateway.signal(signal.SIGHUP)
        gateway.wait_for_log("Changes to metrics need a restart")
        move = {"authId": started.json()["authId"], "secondFactor": "kba"}
        continued = ask(gateway, client, move, Origin=NEW_ORIGIN)
        assert continued.json()["stage"] == "kba"
        assert continued.extensions["network_stream"] is connection
        client.get(f"{gateway.url}/healthz")
        assert gateway.wait_for_log("request", route="/healthz")

        stop_in_mid_request(gateway)
        assert len(gateway.logs()) == len(gateway.output.splitlines())


def test_workers_all_reload_are_replaced_and_count_together(settings, redis, tmp_path, client):
    settings["store"] = redis.url
    headers = {"Origin": NEW_ORIGIN, "Connection": "close"}
    with GatewayProcess(settings, tmp_path, workers=2) as gateway:
        first, second = (line["pid"] for line in gateway.wait_for_log("Worker started", count=2))

        # The store needs a restart, so a replacement must not take it up either.
        gateway.write(settings | {"allowedOrigins": [NEW_ORIGIN], "store": "memory://"})
        gateway.signal(signal.SIGHUP)
        assert {line["pid"] for line in gateway.wait_for_log(RELOADED, count=2)} == {first, second}
        with paused(second):
            reply = ask(gateway, client, CREDENTIALS, **headers).json()
            assert gateway.metric("stagedoor_requests_total", route="/authenticate") == 1
        with paused(first):
            reply = ask(gateway, client, {"authId": reply["authId"], "secondFactor": "kba"}, **headers).json()

        gateway.write("policy: [")
        gateway.signal(signal.SIGHUP)
        gateway.wait_for_log(NOT_RELOADED)
        os.kill(first, signal.SIGKILL)
        assert gateway.wait_for_log("Worker started", count=3)[-1]["worker"] == 0
        assert f"{first}) was sent SIGKILL" in str(gateway.logs(level="error"))
        with paused(second):
            reply = ask(gateway, client, {"authId": reply["authId"], "kbaAnswer": "blue"}, **headers).json()
            assert reply["status"] == "success"
            assert gateway.metric("stagedoor_requests_total", route="/authenticate") == 3
        assert gateway.metric("process_resident_memory_bytes", worker="1") > 0

        stop_in_mid_request(gateway, signal.SIGINT)
        assert len(gateway.logs()) == len(gateway.output.splitlines())


def test_a_burst_of_connections_is_spread_over_the_workers_and_their_port_is_theirs(
    settings, redis, tmp_path
):
    with (
        GatewayProcess(settings | {"store": redis.url}, tmp_path, workers=2) as gateway,
        ExitStack() as stack,
    ):
        first, second = (line["pid"] for line in gateway.wait_for_log("Worker started", count=2))
        with paused(second):  # On one socket, the first would now take them all.
            address = "127.0.0.1", gateway.port
            clients = [stack.enter_context(socket.create_connection(address, timeout=60)) for _ in range(64)]
            time.sleep(0.05)
        for each in clients:
            each.sendall(b"GET /healthz HTTP/1.1\r\n\r\n")
            assert each.recv(12) == b"HTTP/1.1 200"

        held = [
            each for each in psutil.Process(first).net_connections() if each.laddr == address and each.raddr
        ]
        assert 10 <= len(held) <= 54
        with pytest.raises(StartError, match="already in use"):
            listen_for_workers(*address, ServerSettings(), 2)

        gateway.process.kill()

        assert gateway.wait_for_log("The supervisor has gone", count=2)
        # A worker closes this port last of all.
        wait_until(lambda: not is_listening(settings["metrics"]["port"]))


def test_a_worker_whose_loop_is_stuck_is_replaced(settings, redis, tmp_path, client):
    stuck = "import time, gateway.backends.stores._redis as r; r.RedisStore.ping = lambda _: time.sleep(600)"
    settings |= {"store": redis.url, "server": {"workerTimeoutSeconds": 2}}
    with GatewayProcess(settings, tmp_path, workers=2, python=after(stuck)) as gateway:
        gateway.wait_for_log("Worker started", count=2)

        with pytest.raises(httpx.TransportError):
            client.get(f"{gateway.url}/readyz")

        assert "gateway.web" in str(gateway.logs("A worker hangs and will be replaced"))
        gateway.wait_for_log("Worker started", count=3)
        assert client.get(f"{gateway.url}/healthz").status_code == 200


def test_it_finds_its_file_serves_a_unix_socket_logs_refusals_and_is_unready_while_draining(
    settings, tmp_path
):
    with tempfile.TemporaryDirectory() as short, socket.socket(socket.AF_UNIX) as left_behind:
        left_behind.bind(path := f"{short}/s")
        settings["server"] = {"drainSeconds": 60}
        gateway = GatewayProcess(settings, tmp_path, options=["--host", f"unix:{path}"])
        with ExitStack() as stack:
            stack.callback(gateway.kill)
            client = stack.enter_context(httpx.Client(transport=httpx.HTTPTransport(uds=path, verify=False)))
            gateway.wait_for_log("Listening", url=f"unix:{path}")
            assert client.get("http://gateway/readyz").status_code == 200
            with pytest.raises(StartError, match="already in use"):
                listen(f"unix:{path}", 0, ServerSettings())

            for line, status in ((b"Cookie: " + b"marker" * 12_000, 431), (b"marker marker", 400)):
                with socket.socket(socket.AF_UNIX) as raw:
                    raw.connect(path)
                    raw.sendall(b"GET /marker HTTP/1.1\r\n%b\r\n\r\n" % line)
                    assert gateway.wait_for_log("The HTTP parser refused a request", status=status)[0][
                        "reason"
                    ]
            with socket.socket(socket.AF_UNIX) as raw:
                raw.connect(path)
                raw.sendall(b"GET http://[marker HTTP/1.1\r\n\r\n")
                assert gateway.wait_for_log("The HTTP parser refused a request", reason="Invalid URL")
            assert "marker" not in gateway.output

            gateway.signal(signal.SIGTERM)
            gateway.wait_for_log("Stopping once the requests in flight are answered")
            assert [client.get(f"http://gateway/{probe}").status_code for probe in ("readyz", "healthz")] == [
                503,
                200,
            ]


@pytest.mark.parametrize(
    ("changes", "options", "explanation"),
    [
        ({"polcy": {}}, [], "policy"),
        ({}, ["--config", "absent.yaml"], "absent.yaml"),
        ({}, ["--workers", "2"], "memory store"),
        ({"metrics": {"port": 8080}}, [], "port of their own"),
    ],
)
def test_a_mistake_is_explained(settings, tmp_path, changes, options, explanation):
    config = tmp_path / "stagedoor.yaml"
    config.write_text(json.dumps(settings | changes))
    held = signal.pthread_sigmask(signal.SIG_BLOCK, [])

    result = CliRunner().invoke(app, ["serve", "--config", str(config), *options], catch_exceptions=False)

    signal.pthread_sigmask(signal.SIG_SETMASK, held)
    assert result.exit_code == 1
    assert explanation in result.stderr


def test_a_busy_port_is_explained(settings, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        gateway = GatewayProcess(settings, tmp_path, port=busy.getsockname()[1])

        assert gateway.wait() == 1
    assert gateway.output.endswith(
        f"Cannot listen on port {gateway.port} of 127.0.0.1: it is already in use.\n"
    )
    assert "Traceback" not in gateway.output


def after(statement):
    return "-c", f"{statement}; from gateway.cli import main; main()"


def test_a_missing_extra_is_named(settings, sandbox_url, tmp_path):
    settings["tracing"] = {"endpoint": sandbox_url}

    gateway = GatewayProcess(
        settings, tmp_path, python=after("import sys; sys.modules['opentelemetry'] = None")
    )

    assert gateway.wait() == 1
    assert "pip install 'stagedoor[otel]'" in gateway.output
    assert "Traceback" not in gateway.output


def test_a_worker_that_cannot_start_ends_the_command_with_one_explanation(settings, redis, tmp_path):
    python = after("import sys; sys.modules['uvloop'] = None")

    gateway = GatewayProcess(settings | {"store": redis.url}, tmp_path, workers=2, python=python)

    assert gateway.wait() == 1
    assert gateway.output.count("Cannot start: import of uvloop") == 1
    assert "Traceback" not in gateway.output
