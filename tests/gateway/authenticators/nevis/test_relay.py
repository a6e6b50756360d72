"""The open routes, and everything that is not on the list."""

import json
from pathlib import Path

import httpx
import pytest

from gateway.authenticators.nevis._messages import Message
from gateway.sandbox import Sandbox
from gateway.sandbox.nevis._signing import sign
from tests.support.gateway_process import GatewayProcess
from tests.support.harness import Browser, Reply
from tests.support.nevis import RESPONSE, TARGETS, UAF
from tests.support.sandbox_server import serve

VECTORS = Path(__file__).parents[5] / "shared/reference/vectors/uaf"
MESSAGES = '[{"header": {"serverData": "a"}}]'
OPEN = [
    ("GET", "/uaf/1.1/facets"),
    ("POST", "/uaf/1.1/authentication"),
    ("POST", "/uaf/1.1/registration"),
    ("POST", "/token/redeem/authentication"),
    ("POST", "/token/redeem/registration"),
    ("POST", "/token/redeem/deregistration"),
    ("PATCH", f"{TARGETS}/some-id"),
]


async def test_open_routes_relay_bytes_and_nothing_else_under_each_spelling(world):
    client = world.browser(
        Cookie="access_token=mine", Authorization="Bearer mine", X_Forwarded_For="::1"
    ).client

    for method, path in OPEN:
        body = (
            b"" if method == "GET" else f'{{ "token" :"é", "uafResponse": {json.dumps(MESSAGES)} }}'.encode()
        )
        for spelling in (path, f"{path}/", f"/nevisfido{path}", f"/nevisfido{path}/"):
            world.sandbox.calls.clear()
            response = await client.request(method, f"{spelling}?username=other", content=body)

            (call,) = world.sent()
            assert (call.method, call.path, call.query) == (method, f"/nevis/nevisfido{path}", "")
            assert (call.body, call.status) == (body, response.status_code)
            assert call.status in {200, 401}
            assert not {"cookie", "authorization", "x-forwarded-for"} & set(call.headers)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/token/redeem/registration", '{"token": "a", "token": "b"}'),
        ("/token/redeem/registration", '{"token": "a"} trailing'),
        ("/token/redeem/registration", '{"token": ["a"]}'),
        ("/token/redeem/registration", '{"token": "a"}'.encode("utf-16")),
        ("/uaf/1.1/registration", "\ufeff" + json.dumps({"uafResponse": MESSAGES})),
        ("/uaf/1.1/registration", json.dumps({"uafResponse": json.loads(MESSAGES)})),
        ("/uaf/1.1/registration", json.dumps({"uafResponse": MESSAGES[1:-1]})),
        ("/uaf/1.1/registration", json.dumps({"uafResponse": json.dumps(json.loads(MESSAGES) * 2)})),
        ("/uaf/1.1/registration", json.dumps({"uafResponse": '[{"header": {"serverData": 1}}]'})),
        ("/uaf/1.1/registration", json.dumps({"uafResponse": '[{"header": {}, ' + MESSAGES[2:]})),
    ],
)
async def test_a_registration_that_we_cannot_read_is_not_relayed(world, path, body):
    response = await world.browser().client.post(path, headers=UAF, content=body)

    assert (response.status_code, response.json(), world.sent()) == (400, {"statusCode": 1400}, [])


async def test_nothing_else_reaches_nevisfido_even_when_signed_in(world):
    client = await world.by_approval()
    world.sandbox.calls.clear()
    closed = [("POST", "/status"), ("GET", f"{TARGETS}?username=other"), ("PUT", f"{TARGETS}/x")]
    closed += [("POST", "/token/create/registration"), ("POST", "/token/dispatch/authentication")]
    closed += [("POST", "/uaf/1.1/request/authentication"), ("POST", "/token/redeem/..%2Fcreate")]
    for method in ("PATCH", "DELETE"):
        closed += [(method, f"{TARGETS}/{odd}") for odd in ("%2E%2E", "%252E%252E", "..;", "a%3Fb", "a%0A")]

    for method, path in closed:
        for prefix in ("", "/nevisfido"):
            assert (await client.request(method, prefix + path, json={})).status_code in {404, 405}, path
    assert not world.sent()


async def test_a_phone_renames_its_target_with_a_signature_that_counts_once(world):
    client, path = world.browser().client, f"{TARGETS}/{world.target_of('owner')}"
    own, foreign = (sign({"name": "Renamed"}, world.nevis.apps(user)[0].key) for user in ("owner", "other"))

    replies = [await client.patch(path, content=token) for token in (foreign, own, own)]

    assert [reply.status_code for reply in replies] == [401, 204, 401]
    assert (await world.browser().start("owner"))["authenticators"][0]["description"] == "Renamed"


async def test_nevisfidos_pages_cookies_and_redirects_stay_behind(world):
    client = world.browser().client

    world.replies["/facets"] = httpx.Response(200, html="<script>", headers={"Set-Cookie": "a=b"})
    page = await client.get("/uaf/1.1/facets")
    assert (page.headers["content-type"], page.cookies) == ("text/plain", {})

    for status in (302, 500):
        world.replies["/facets"] = httpx.Response(status, text="internal.example.com")
        assert Reply(await client.get("/uaf/1.1/facets")).summary == (502, "credentials", "exc")


@pytest.mark.parametrize(
    "text",
    [
        None,
        7,
        "",
        "{}",
        "[7]",
        '[{"header": 7, "policy": {"accepted": [7, [7]]}}]',
        '[{"header": {"exts": 7}}]',
    ],
)
def test_a_malformed_message_reads_as_empty(text):
    message = Message.inside({"uafRequest": text}, "uafRequest")

    assert (message.server_data, message.extension("any"), message.key_criteria) == ("", "", [])


@pytest.mark.skipif(not VECTORS.is_dir(), reason="the reference vectors are absent")
async def test_messages_that_we_did_not_write(world):
    def wrapped(name):
        return f"[{(VECTORS / f'authentication-{name}.json').read_text()}]"

    envelope = {"uafRequest": wrapped("request"), "uafResponse": wrapped("response")}
    request, response = (Message.inside(envelope, key) for key in envelope)
    assert request.server_data == response.server_data != ""
    assert request.key_criteria == []

    body = json.dumps({"uafResponse": wrapped("response")}, indent=3).encode()
    refused = await world.browser().client.post(RESPONSE, headers=UAF, content=body)
    assert (world.sent()[0].body, refused.json()) == (body, {"statusCode": 1400})  # They are UAF 1.0.


async def test_approval_and_deletion_over_real_sockets(tmp_path):
    sandbox = Sandbox()
    with serve(sandbox.app) as url:
        settings = sandbox.gateway_settings(url, vendors=["nevis"]) | {"cookies": {"secure": False}}
        with GatewayProcess(settings, tmp_path) as gateway:
            sandbox.gateway_url = gateway.url
            async with sandbox.gateway_client() as client:
                browser = Browser(client)
                push = (await browser.start("nevis"))["authenticators"][0]
                await browser.move(secondFactor="approval", authenticatorId=push["id"])
                await sandbox.phone("nevis").answer("nevis", True)
                await browser.move(poll=True)
                assert (await browser.move(saveDevice=False))["stage"] == "final"

                target = next(c for c in sandbox.calls if c.operation == "dispatch").json["dispatchTargetId"]
                assert (await client.patch(f"{TARGETS}/{target}/", content="a.b.c")).status_code == 401
                assert (await client.delete(f"{TARGETS}/{target}/")).status_code == 204
                assert [each["type"] for each in (await browser.start("nevis"))["authenticators"]] == ["qr"]
