"""What release 0.2 left in the store goes on, and ends as it ended there.

Each sample is a whole sign-in as that release ran it: after every step, the reply and the store's entries.
A step's `move` and `am` are what the user and AM said to get there.
"""

import base64
import json
from pathlib import Path

import httpx
import pytest

from flows import Entry
from gateway import create_app
from tests.support.harness import GATEWAY_URL, Browser, Clock, merged
from tests.support.scripted_am import JSON, OAUTH, SETTINGS

SIGN_INS, SESSIONS = (
    json.loads((Path(__file__).parents[1] / f"releases/{kind}-0.2.json").read_text())
    for kind in ("sign-ins", "sessions")
)
STORED = [(name, at) for name, each in SIGN_INS.items() for at, s in enumerate(each["steps"]) if s["store"]]


async def holding(am, entries, clock, changes):
    am.router.get(f"{OAUTH}/userinfo").respond(json={})
    am.router.post(url__regex=f"{OAUTH}/token/revoke|{JSON}/sessions").respond(json={})
    app = create_app(merged(SETTINGS, {"publicURL": GATEWAY_URL, **changes}), clock=clock)
    await app.state.components.store.put(*(Entry(k, base64.b64decode(v), 300) for k, v in entries.items()))
    return httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=GATEWAY_URL)


def gist(reply):
    return reply["stage"], [reason["code"] for reason in reply.get("failureReasons", [])]


def test_every_stage_has_a_sample():
    stages = {SIGN_INS[name]["steps"][at]["reply"]["stage"] for name, at in STORED}

    assert stages == {
        "secondFactor",
        "otp",
        "kba",
        "nppi",
        "approval",
        "passkey",
        "form",
        "redirect",
        "device",
    }


@pytest.mark.parametrize(("name", "at"), STORED)
async def test_a_stored_sign_in_ends_as_it_did(am, name, at):
    sample = SIGN_INS[name]
    saved, *rest = sample["steps"][at:]
    user, clock = sample["user"], Clock(lambda: saved["at"])
    browser = Browser(await holding(am, saved["store"], clock, sample["settings"]))
    am.account = {"username": user, "mail": [f"{user}@example.com"], "kbaUser": ["true"]}
    am.claims = {"sub": user, "exp": saved["at"] + 600}
    am.router.get(url__startswith="https://mfa.example.com").respond(json={"clientAuthenticated": True})
    am.admin_login.mock(side_effect=lambda request: _admin_or_step(am, request))
    if auth_id := saved["reply"].get("authId"):
        again = await browser.post({"authId": auth_id, "repeat": True})
        shown = saved["reply"].keys() - {"status", "failureReasons", "expiresIn"}
        assert {key: again.get(key) for key in shown} == {key: saved["reply"][key] for key in shown}

    for step in rest:
        clock.advance(step["at"] - clock())
        am.script = list(step["am"])
        move = step["move"]
        reply = await (browser.post(move) if "start" in move else browser.move(**move))
        assert (gist(reply), am.script) == (gist(step["reply"]), [])

    session, grant = (await browser.client.get("/session")).json(), sample["grant"]
    # That release named a factor even where it knew that a wrong answer may have been let by.
    expected = grant and (user, grant["factor"] if grant["mayEnrol"] else "none")
    assert (session.get("userId"), session.get("factor")) == (expected or (None, None))


def _admin_or_step(am, request):
    """Side journeys and mailed links do not name the main tree."""
    if "x-openam-username" in request.headers:
        return httpx.Response(200, json={"tokenId": "admin.token"})
    return am.authenticate.side_effect(request)


@pytest.fixture
async def client(am):
    am.token.mock(httpx.Response(200, json={"access_token": "new", "expires_in": 60}))
    return await holding(am, SESSIONS["store"], lambda: SESSIONS["now"] + 1, {})


async def check(client, token, query=""):
    return await client.get(f"/session{query}", headers={"Authorization": f"Bearer {token}"})


@pytest.mark.parametrize(
    ("name", "factors"),
    [("passcode", ["otp"]), ("device", ["trustedDevice"]), ("password", []), ("unconfirmed", [])],
)
async def test_a_stored_session_claims_the_same_before_and_after_a_refresh(client, name, factors):
    before = await check(client, f"{name}-access", "?role=ReadOnly")
    await client.post("/refresh", json={"refreshToken": f"{name}-refresh"})

    for session in (before.json(), (await check(client, "new")).json()):
        assert (session["userId"], session["roles"], session["factors"]) == ("sam", ["ReadOnly"], factors)
    assert (await check(client, "new", "?factor=otp")).is_success == (factors == ["otp"])


@pytest.mark.parametrize("name", ["ended", "everywhere"])
async def test_one_that_had_ended_stays_so(client, name):
    refreshed = await client.post("/refresh", json={"refreshToken": f"{name}-refresh"})

    assert ((await check(client, f"{name}-access")).status_code, refreshed.status_code) == (401, 401)


async def test_a_stored_renewal_is_repeated_and_signing_out_everywhere_ends_all(client):
    again = await client.post("/refresh", json={"refreshToken": "rotated-refresh"})
    assert again.json()["accessInfo"]["refresh_token"] == "rotated-refresh-2"
    tokens = ("rotated-access-2", "passcode-access", "device-access")
    assert [(await check(client, token)).status_code for token in tokens] == [200] * 3

    await client.post("/logout", json={"refreshToken": "rotated-refresh-2", "everywhere": True})

    assert [(await check(client, token)).status_code for token in tokens] == [401] * 3
