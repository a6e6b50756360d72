"""The simulated nevisFIDO is strict where the real one is."""

import json

import httpx
import pytest

from gateway.sandbox import PhoneError, Sandbox
from gateway.sandbox.nevis._app import App, message_in
from gateway.sandbox.nevis._signing import to_base64url
from gateway.testing._hosting import Clock
from tests.support.nevis import UAF, customer, session_id_in

JSON = {"Content-Type": "application/json", "Accept": "application/json"}
ASK = {"op": "Auth", "context": '{"username": "nevis"}'}


@pytest.fixture
def sandbox():
    return Sandbox(clock=Clock())


@pytest.fixture
def post(sandbox):
    client = httpx.AsyncClient(transport=httpx.ASGITransport(sandbox.app), base_url="http://sandbox.test")
    return lambda path, body, headers=UAF: client.post(
        f"/nevis/nevisfido{path}", headers=headers, content=json.dumps(body)
    )


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (ASK, UAF, 200),
        (ASK, UAF | {"Content-Type": "application/json"}, 415),
        (ASK, UAF | {"Accept": "*/*"}, 406),
        (ASK | {"op": "Reg"}, UAF, 400),
        (ASK | {"context": {"username": "nevis"}}, UAF, 400),
    ],
)
async def test_media_types_and_json_in_a_string_are_mandatory(post, body, headers, status):
    assert (await post("/uaf/1.1/request/authentication", body, headers)).status_code == status


@pytest.mark.parametrize(
    ("flaw", "code"), [(None, 1200), ("challenge", 1491), ("late", 1491), ("key", 1481), ("signature", 1498)]
)
async def test_a_response_is_verified(sandbox, post, flaw, code):
    message = message_in((await post("/uaf/1.1/request/authentication", ASK)).json()["uafRequest"])
    own = sandbox.phone("nevis").apps("nevis")[0]
    app = App(sandbox, "Another") if flaw in {"key", "signature"} else own
    app.key_id = own.key_id if flaw == "signature" else app.key_id
    sandbox.clock.advance(301 if flaw == "late" else 0)
    response = app.response_to(message | ({"challenge": "other"} if flaw == "challenge" else {}))

    assert (await post("/uaf/1.1/authentication", response)).json() == {"statusCode": code}
    status = (await post("/status", {"sessionId": session_id_in(message)}, JSON)).json()
    assert (status["status"], status.get("userId")) == (("failed", None) if flaw else ("succeeded", "nevis"))


@pytest.mark.parametrize(
    ("body", "result"),
    [
        ({"dispatcher": "firebase-cloud-messaging"}, "dispatchTargetNotFound"),
        ({"dispatcher": "pigeon"}, "dispatcherNotFound"),
        ({"getUafRequest": ASK | {"context": '{"username": "nobody"}'}}, "userNotFound"),
    ],
)
async def test_a_failed_dispatch_is_http_200(post, body, result):
    response = await post("/token/dispatch/authentication", {"getUafRequest": ASK} | body, JSON)

    assert (response.status_code, response.json()) == (200, {"dispatchResult": result})


async def test_a_phone_says_what_it_cannot_do(sandbox):
    phone = sandbox.phone("nevis")
    elsewhere = to_base64url({"nma_data": {"token": "t", "redeem_url": "https://elsewhere.invalid/"}})
    sandbox.add_user(customer("misspelt", {"nmae": "Phone"}))

    with pytest.raises(PhoneError, match="Nothing is waiting"):
        await phone.answer("nevis", True)
    for link in ("", "é?", elsewhere):
        with pytest.raises(PhoneError, match="not meant for this app"):
            await phone.scan("nevis", link)
    with pytest.raises(PhoneError, match=r"devices\.nevis"):
        await phone.phones("misspelt")
