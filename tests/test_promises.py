"""What a release stored or offered keeps working. Add files to releases/, but never rewrite one."""

import base64
import json
from pathlib import Path

import httpx
import pytest

from flows import Entry
from gateway import create_app
from tests.support.harness import GATEWAY_URL, Browser
from tests.support.scripted_am import OAUTH, PASSCODE, SETTINGS, question

RELEASES = Path(__file__).with_name("releases")


@pytest.mark.parametrize("dump", sorted(RELEASES.glob("store-format-*.json")), ids=lambda path: path.stem)
async def test_stored_sign_ins_and_tokens_still_open(am, dump):
    """Each dump holds a finished sign-in, and one that has had a wrong passcode."""
    saved = json.loads(dump.read_text())
    app = create_app(SETTINGS, clock=lambda: saved["now"])
    await app.state.parts.store.put(*(Entry(k, base64.b64decode(v), 60) for k, v in saved["store"].items()))
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=GATEWAY_URL)
    browser = Browser(client)
    browser.auth_id = saved["authId"]
    am.script = [PASSCODE, PASSCODE, question()]
    am.router.get(f"{OAUTH}/userinfo").respond(json={})
    am.token.mock(httpx.Response(200, json={"access_token": "new", "expires_in": 60}))

    repeat = await client.post(
        "/authenticate", content=saved["lastRequest"], headers={"Content-Type": "application/json"}
    )
    codes = [(await browser.move(passcode=guess)).code for guess in "23"]
    session = await client.get("/session", headers={"Authorization": "Bearer access"})
    refreshed = await client.post("/refresh", json={"refreshToken": "refresh"})

    assert repeat.json()["authId"] == saved["authId"]
    assert codes == ["iop", "mop"]
    assert am.posted[0]["authId"] == "head.c2Vjb25kIGFzaw.signature"
    assert session.json()["userId"] == refreshed.json()["userId"] == "sam"
