"""Sign-ins that release 0.1 left in the store, one at each stage, go on to their tokens."""

import base64
import json
from pathlib import Path

import httpx
import pytest

from flows import Entry
from gateway import create_app
from tests.support.harness import GATEWAY_URL, RIGHT_DETAILS, Browser, merged
from tests.support.scripted_am import REMEMBER, SETTINGS, SUCCESS, callback, question

SAVED = json.loads((Path(__file__).parents[1] / "releases/sign-ins-0.1.json").read_text())
VENDOR = {"baseURL": "https://mfa.example.com", "apiKey": "key", "deviceIdAttribute": "device"}
WAYS_ON = {
    "secondFactor": ([question(), REMEMBER], [{"secondFactor": "kba"}, {"kbaAnswer": "a"}], "kba"),
    "otp": ([[callback("Password", prompt="Type the digits")], REMEMBER], [{"passcode": "1"}] * 2, "otp"),
    "kba": ([REMEMBER], [{"kbaAnswer": "a"}], "kba"),
    "nppi": ([REMEMBER], [{"nppi": RIGHT_DETAILS}], "nppi"),
    "approval": ([REMEMBER], [{"poll": True}], "approval"),
    "device": ([], [], "otp"),
}


@pytest.mark.parametrize("allow_forms", [False, True])
@pytest.mark.parametrize("stage", WAYS_ON)
async def test_a_stored_sign_in_goes_on(am, grants, stage, allow_forms):
    saved, (script, moves, factor) = SAVED["stages"][stage], WAYS_ON[stage]
    changes = {"authenticators": {"os2faktor": VENDOR}, "tree": {"allowForms": allow_forms}}
    app = create_app(merged(SETTINGS, changes), clock=lambda: SAVED["now"])
    await app.state.components.store.put(Entry(saved["key"], base64.b64decode(saved["value"]), 60))
    browser = Browser(httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=GATEWAY_URL))
    browser.auth_id, am.script = saved["reply"]["authId"], [*script, SUCCESS]
    am.claims = {"exp": SAVED["now"] + 600}
    am.router.get(url__startswith=VENDOR["baseURL"]).respond(json={"clientAuthenticated": True})

    again = await browser.move(repeat=True)
    assert all(
        again[key] == saved["reply"][key] for key in saved["reply"].keys() - {"status", "failureReasons"}
    )
    for move in moves:
        await browser.move(**move)

    assert (await browser.move(saveDevice=True)).summary == (200, "final", None)
    assert (grants[0].factor, grants[0].may_enrol, am.answers[-1]) == (factor, True, 1)
