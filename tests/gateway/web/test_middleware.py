import asyncio
import logging
import socket
from tempfile import TemporaryDirectory

import httpx
import pytest
import uvicorn

from gateway import load_settings
from gateway.app import build_app
from gateway.backends.telemetry import Telemetry
from gateway.sandbox import AGGREGATOR_TOKEN, Fault
from tests.support.harness import GATEWAY_URL, Browser, Harness, Reply

APP = "https://app.example.com"


@pytest.mark.parametrize(
    ("public_url", "origin", "is_allowed"),
    [
        (None, GATEWAY_URL, True),
        (None, "http://login.example.com", False),
        (None, APP, True),
        (None, f"{APP}.evil.example", False),
        (None, f"{APP}:8443", False),
        (None, "null", False),
        (None, "", False),
        ("https://Public.example.com:443/gateway/", "https://public.example.com", True),
        ("https://public.example.com", GATEWAY_URL, False),
    ],
)
async def test_origins(public_url, origin, is_allowed):
    world = Harness(publicURL=public_url, allowedOrigins=[f"{APP}/"])

    reply = await world.browser(Origin=origin).start()

    assert reply.summary == ((200, "secondFactor", None) if is_allowed else (403, "credentials", "icl"))
    assert reply.response.headers.get("Access-Control-Allow-Origin") == (origin if is_allowed else None)
    assert bool(world.calls()) == is_allowed


@pytest.mark.parametrize("path", ["/authenticate", "/refresh", "/logout"])
async def test_preflight(path):
    world = Harness(allowedOrigins=[APP])
    asking = {"Access-Control-Request-Method": "POST"}

    allowed = await world.browser(Origin=APP).client.options(path, headers=asking)
    refused = await world.browser(Origin="https://evil.example").client.options(path, headers=asking)

    assert (allowed.status_code, refused.status_code) == (204, 403)
    assert allowed.headers["Access-Control-Allow-Credentials"] == "true"
    assert "X-Client-Id" in allowed.headers["Access-Control-Allow-Headers"]


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("POST", "/authenticate", 415),
        ("GET", "/authenticate", 405),
        ("GET", "/nothing", 404),
        ("GET", "/healthz", 200),
    ],
)
async def test_every_reply_has_an_id_and_is_not_cached(method, path, status):
    response = await Harness().browser(X_Request_Id="chosen-by-the-caller").client.request(method, path)

    assert (response.status_code, response.headers["Cache-Control"]) == (status, "no-store")
    assert len(bytes.fromhex(response.headers["X-Request-Id"])) == 16
    assert response.json()["status"]


async def test_the_request_id_reaches_am_and_may_come_from_a_trusted_proxy():
    world = Harness(trustedProxies=["127.0.0.1"])

    await world.browser(X_Request_Id="from-the-proxy").start()

    assert {call.transaction_id for call in world.calls()} == {"from-the-proxy"}


@pytest.mark.parametrize(
    ("peer", "forwarded", "address"),
    [
        ("10.0.0.1", "203.0.113.9", "203.0.113.9"),
        ("10.0.0.1", "127.0.0.1, 203.0.113.9:4711, 10.0.0.2", "203.0.113.9"),
        ("::ffff:10.0.0.1", "[2001:db8::1]:443", "2001:db8::1"),
        ("10.0.0.1", "127.0.0.1, unknown", None),
        ("198.51.100.7", "127.0.0.1", "198.51.100.7"),
    ],
)
async def test_the_address_is_the_nearest_hop_that_is_not_our_proxy(caplog, peer, forwarded, address):
    caplog.set_level(logging.INFO)
    browser = Harness(trustedProxies=["10.0.0.0/8"]).browser(peer, X_Forwarded_For=forwarded)

    replies = [await browser.start(token={"type": "supertoken", "value": AGGREGATOR_TOKEN}) for _ in range(2)]

    assert [reply.code for reply in replies] == ["ist"] * 2
    assert [record.address for record in caplog.records if record.msg == "attempt"] == [address] * 2
    assert caplog.text.count("not in trustedProxies") == (peer == "198.51.100.7")


async def test_overload_is_a_quick_503_that_spares_the_probes():
    world = Harness(server={"maxConcurrentRequests": 1})
    world.sandbox.inject(Fault.delay(60), operation="authenticate")
    slow = asyncio.create_task(world.browser().start())
    while not world.calls("authenticate"):
        await asyncio.sleep(0.001)

    refused = await world.browser().start()
    health = await world.browser().client.get("/healthz")
    slow.cancel()
    await asyncio.wait([slow])

    assert (refused.summary, refused.response.headers["Retry-After"]) == ((503, "credentials", "exc"), "1")
    assert health.status_code == 200
    assert (await world.browser().start()).code is None


async def test_a_body_that_never_ends_is_given_up():
    async def stalled():
        yield b"{"
        await asyncio.sleep(60)

    client = Harness(server={"readTimeoutSeconds": 0.05}).browser().client

    assert Reply(await client.post("/authenticate", content=stalled())).summary == (408, "credentials", "irq")


async def test_a_bug_is_exc_with_no_traceback_in_the_reply(am, caplog):
    reply = await am.browser(ZeroDivisionError("a bug")).start("sam")

    assert reply.summary == (500, "credentials", "exc")
    assert "ZeroDivisionError" in caplog.text
    assert "ZeroDivisionError" not in reply.response.text


async def test_readiness_follows_am():
    world = Harness()
    client = world.browser().client
    assert (await client.get("/readyz")).status_code == 200

    world.sandbox.inject(Fault.status(503), times=None)
    response = await client.get("/readyz")

    assert (response.status_code, response.json()) == (503, {"status": "down", "am": "down", "store": "ok"})


async def test_a_draining_gateway_is_alive_but_not_ready():
    world = Harness()
    world.app.state.is_draining = True

    ready, health = [await world.browser().client.get(path) for path in ("/readyz", "/healthz")]

    assert (ready.status_code, ready.json(), health.status_code) == (503, {"status": "draining"}, 200)


@pytest.mark.parametrize("declared", [{}, {"Content-Length": str(2**20)}])
async def test_a_long_body_is_refused_before_it_is_all_read(declared):
    kibibytes = iter(range(1024))

    async def body():
        for _ in kibibytes:
            yield b" " * 1024

    headers = {"Content-Type": "application/json", **declared}
    response = await Harness().browser().client.post("/authenticate", content=body(), headers=headers)

    assert Reply(response).summary == (413, "credentials", "irq")
    assert next(kibibytes) == (0 if declared else 65)


@pytest.mark.parametrize(("site", "status"), [("same-origin", 200), ("same-site", 403), ("cross-site", 403)])
async def test_origin_null_passes_only_from_our_own_page(site, status):
    reply = await Harness().browser(Origin="null", Sec_Fetch_Site=site).start()

    assert (reply.http_status, reply.response.headers.get("Access-Control-Allow-Origin")) == (status, None)


async def test_a_refused_origin_is_named_in_the_log_as_text(caplog):
    await Harness().browser(Origin="http://localhost:5173\t" + "x" * 9000).start()

    assert "'http://localhost:5173\\txxx" in caplog.text
    assert len(caplog.text) < 1000


async def test_the_demo_can_allow_every_loopback_origin():
    world = Harness()
    settings, transport = load_settings(world.settings), world.transport
    app = build_app(settings, telemetry=Telemetry(), transport=transport, allow_loopback_origins=True)
    expected = dict.fromkeys(["http://localhost:5173", "https://127.0.0.1", "http://[::1]:3000"], 200)
    expected |= dict.fromkeys(["http://localhost.evil.example", "http://127.0.0.1@evil.example", "null"], 403)

    for origin, status in expected.items():
        assert (await world.browser(app=app, Origin=origin).client.get("/healthz")).status_code == status
    assert (await world.browser(Origin="http://localhost:5173").client.get("/healthz")).status_code == 403


@pytest.mark.parametrize(
    ("trusted", "address"),
    [("unix", "203.0.113.9"), ("unix:{}", "203.0.113.9"), ("unix:/other", None), ("::/0", None)],
)
async def test_a_proxy_on_a_unix_socket_can_be_trusted(caplog, trusted, address):
    caplog.set_level(logging.INFO)
    with TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(path := f"{folder}/socket")
        listener.listen()
        app = Harness(trustedProxies=[trusted.format(path)]).app
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
        serving = asyncio.create_task(server.serve([listener]))
        transport, headers = (
            httpx.AsyncHTTPTransport(uds=path, verify=False),
            {"X-Forwarded-For": "203.0.113.9"},
        )
        async with httpx.AsyncClient(
            transport=transport, base_url="http://gateway", headers=headers
        ) as client:
            await Browser(client).start()
        server.should_exit = True
        await serving

    assert [record.address for record in caplog.records if record.msg == "attempt"] == [address]


async def test_the_sign_in_is_told_who_calls(monkeypatch):
    world, callers = Harness(publicURL=GATEWAY_URL, allowedOrigins=[APP]), []
    handle = (flow := world.app.state.web().flow).handle
    monkeypatch.setattr(flow, "handle", lambda body, caller: callers.append(caller) or handle(body, caller))

    await world.browser(
        Origin=APP, Accept_Language="da, en;q=0.5", User_Agent=b"Saf\xe5ri/" + b"1" * 999
    ).start()
    await world.browser().start()

    assert [(each.origin, each.language) for each in callers] == [(APP, "da, en;q=0.5"), (GATEWAY_URL, None)]
    assert callers[0].user_agent == "Safri/" + "1" * 505
