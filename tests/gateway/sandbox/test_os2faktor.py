"""The simulated OS2faktor is strict, and odd, where the real one is."""

import base64
import hashlib

import httpx
import pytest

from gateway.sandbox import PhoneError, Sandbox, User
from gateway.testing._hosting import Clock

HEADERS = {"ApiKey": "sandbox-os2faktor-key", "ConnectorVersion": "1"}
CPR = "0000000005"
SSN = base64.b64encode(hashlib.sha256(CPR.encode()).digest()).decode()
CLIENTS = {
    "app": {},
    "locked": {"locked": True},
    "disabled": {"disabled": True},
    "uninstalled": {"uninstalled": True},
    "<key>": {"type": "YUBIKEY", "hasPincode": False},
}
IDS = {name: f"900-000-000-00{number}" for number, name in enumerate(CLIENTS)}


@pytest.fixture
def sandbox():
    clients = [{"deviceId": IDS[name], "name": name, "cpr": CPR, **more} for name, more in CLIENTS.items()]
    users = [User(user_id="owner", password="x", devices={"os2faktor": clients})]
    return Sandbox([*users, User(user_id="other", password="x")], clock=Clock())


@pytest.fixture
def api(sandbox):
    transport = httpx.ASGITransport(sandbox.app)
    return httpx.AsyncClient(transport=transport, base_url="http://localhost/os2faktor/api", headers=HEADERS)


async def found(api, query):
    return [client["name"] for client in (await api.get(f"/server/nsis/clients?{query}")).json()]


async def challenge(api, name="app"):
    return await api.put(f"/server/client/{IDS[name]}/authenticate")


@pytest.mark.parametrize(
    ("header", "value", "statuses"),
    [
        ("ApiKey", None, [401, 401, 401, 200]),
        ("ApiKey", "wrong", [401, 401, 401, 200]),
        ("ConnectorVersion", None, [400, 200, 404, 200]),
        ("ConnectorVersion", "1" * 33, [400, 200, 404, 200]),
    ],
)
async def test_which_call_needs_which_header(api, header, value, statuses):
    del api.headers[header]
    api.headers.update({header: value} if value else {})
    replies = [
        await api.get("/server/nsis/clients"),
        await challenge(api),
        await api.get("/server/notification/unknown/status"),
        await api.get("/notification/unknown/poll"),
    ]

    assert [reply.status_code for reply in replies] == statuses


async def test_the_searches_differ_in_what_they_leave_out(api):
    assert "+" in SSN
    assert await found(api, f"ssn={SSN}") == ["app", "uninstalled", "<key>"]
    assert await found(api, f"ssn={SSN.replace('+', '-')}") == []
    assert await found(api, f"ssn={SSN}&deviceId={IDS['locked']}") == [
        "app",
        "locked",
        "uninstalled",
        "<key>",
    ]
    assert await found(api, f"deviceId={IDS['disabled']}") == ["disabled"]
    assert await found(api, f"deviceId={IDS['app']}&deviceId={IDS['locked']}") == []


async def test_clients_that_cannot_be_challenged(api):
    names = ["locked", "disabled", "uninstalled", "uninstalled"]

    assert [(await challenge(api, name)).status_code for name in names] == [403, 410, 404, 410]


async def test_a_challenge_lives_between_five_and_seven_minutes(api, sandbox):
    started = (await challenge(api)).json()
    status = f"/server/notification/{started['subscriptionKey']}/status"
    sandbox.clock.advance(240)
    assert (await api.get(status)).json() == started

    sandbox.clock.advance(181)
    poll = await api.get(f"/notification/{started['pollingKey']}/poll")
    assert (await api.get(status)).status_code == 404
    assert (poll.json(), poll.headers["Access-Control-Allow-Origin"]) == ({"stateChange": True}, "*")


async def test_the_app_shows_its_newest_challenge_and_its_answer_is_final(api, sandbox):
    await challenge(api)
    newest = (await challenge(api)).json()
    phone = sandbox.phone("os2faktor")
    [prompt] = (await phone.phones("owner"))[0].prompts
    assert prompt.code == newest["challenge"]

    with pytest.raises(PhoneError, match="No such request"):
        await phone.answer("other", True, prompt.id)
    await phone.answer("owner", True, prompt.id)
    with pytest.raises(PhoneError, match="answered already"):
        await phone.answer("owner", False, prompt.id)


async def test_a_security_key_has_a_page_and_cannot_deny(api, sandbox):
    url = (await challenge(api, "<key>")).json()["redirectUrl"]
    page = (await api.post(url, data={"answer": "deny"})).text

    assert "&lt;key&gt;" in page
    assert "Deny" not in page
    with pytest.raises(PhoneError, match="cannot deny"):
        await sandbox.phone("os2faktor").answer("owner", False)
    assert "Approved" in (await api.post(url, data={"answer": "approve"})).text
    assert (await api.get(url + "0")).status_code == 404


async def test_a_mistake_in_a_users_clients_is_named(api, sandbox):
    sandbox.add_user(User(user_id="typo", password="x", devices={"os2faktor": [{"deviceId": "1"}]}))
    reply = await api.get("/server/nsis/clients")

    assert reply.status_code == 400
    assert "'typo', devices.os2faktor.0.deviceId" in reply.text
