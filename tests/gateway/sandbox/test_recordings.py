"""The sandbox's replies have the shapes of those recorded from real AM servers."""

import base64
import json
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

from gateway.sandbox import Variant
from tests.gateway.sandbox.walker import JSON, VERSION, Walker, redirected

RECORDINGS = Path(__file__).resolve().parents[4] / "shared/reference/am-responses"
pytestmark = pytest.mark.skipif(not RECORDINGS.is_dir(), reason="the recordings are not here")


def recording(name):
    return json.loads((RECORDINGS / f"{name}.json").read_text())


def shape(value):
    """Keys and types all the way down, and the names and types of callbacks."""
    if isinstance(value, dict):
        return {key: item if key in {"name", "type"} else shape(item) for key, item in value.items()}
    if isinstance(value, list):
        return [item for index, item in enumerate(map(shape, value)) if isinstance(item, dict) or not index]
    return type(value).__name__


def claims(token):
    return json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))


def assert_like(reply, name, *, only_ours=(), only_theirs=()):
    ours, theirs = shape(reply.json()), shape(recording(name)["body"])
    assert reply.status_code == recording(name)["status"]
    assert {key: ours[key] for key in ours.keys() - only_ours} == {
        key: theirs[key] for key in theirs.keys() - only_theirs
    }


async def test_the_first_steps():
    assert_like(await Walker(Variant.modern()).start(), "step-page-server-side-authid")
    am = Walker(Variant.spec(asks_metadata=False, device_print="profile"))
    assert_like(await am.start(), "step-name")
    assert_like(await am.answer("otp"), "step-password")
    assert_like(await am.answer("sandbox"), "step-device-profile")


async def test_the_later_callbacks_have_the_recorded_outputs():
    am = Walker()
    await am.credentials(device_print=None)  # refused, so the step before it is in the log
    hidden = am.sandbox.calls[-1].json["callbacks"][1]
    await am.credentials()
    choice = am.step["callbacks"][0]
    passcode = (await am.answer("OTP")).json()["callbacks"][0]

    for ours, name in ((hidden, "step-hidden-value-am8"), (choice, "step-choice"), (passcode, "step-otp")):
        theirs = recording(name)["body"]["callbacks"][0]
        assert (ours["type"], shape(ours["output"])) == (theirs["type"], shape(theirs["output"]))


async def test_the_auth_id_has_the_recorded_claims_and_size():
    ours, theirs = (await Walker().start()).json()["authId"], recording("step-name")["body"]["authId"]

    assert shape(claims(ours)) == shape(claims(theirs))
    assert len(theirs) <= len(ours) < 2 * len(theirs)


async def test_journeys_that_fail():
    am = Walker(Variant.modern())
    replies = {"error-unknown-tree": await am.start("nosuch")}
    await am.credentials(password="wrong")
    replies["error-login-failure"] = am.reply
    await am.start()
    am.now += 300
    replies["error-timeout-110"] = await am.answer("otp", "sandbox")
    replies["error-access-denied"] = await am.http.get(f"{JSON}/users/otp")
    await am.sign_in()
    replies["error-forbidden"] = await am.http.get(f"{JSON}/users/otp")

    for name, reply in replies.items():
        assert (reply.status_code, reply.json()) == (recording(name)["status"], recording(name)["body"])


async def test_success_and_the_tokens():
    am = Walker(Variant.spec(tokens="jwt", rotates_refresh_token=False))
    await am.sign_in()
    assert_like(am.reply, "success-am8")
    location = dict(recording("authorize-302-issuer-port-443")["headers"])["location"]
    assert redirected(await am.authorize(state=None)).keys() == parse_qs(urlsplit(location).query).keys()
    page = await am.authorize(client_id="nosuch")
    assert (page.status_code, page.headers["content-type"][:9]) == (400, "text/html")

    tokens = await am.exchange()
    assert_like(tokens, "token-success-jwt", only_ours={"nonce"})
    assert_like(await am.refresh(tokens.json()["refresh_token"]), "token-refresh-no-rotation")
    assert_like(await am.refresh("nosuch"), "token-invalid-grant")
    assert_like(await am.exchange(method="post", secret="wrong"), "token-invalid-client")
    assert_like(await am.userinfo("nosuch"), "userinfo-invalid-token")
    assert_like(await am.as_client("/token/revoke", token="nosuch"), "revoke-success")
    assert_like(await am.http.post(f"{JSON}/sessions/?_action=logout", headers=VERSION), "sessions-logout")


async def test_server_info_and_users():
    am = Walker()
    info = (await am.http.get("/am/json/serverinfo/*")).json()
    found = await am.read_user("", _queryFilter='uid eq "otp"', _fields="username,realm,mail,inetUserStatus")

    assert_like(found, "users-query", only_ours={"result"}, only_theirs={"result"})
    for ours, theirs in (
        (info, recording("serverinfo-am7")["body"]),
        (found.json()["result"][0], recording("users-query")["body"]["result"][0]),
    ):
        assert shape(ours) == {key: shape(theirs[key]) for key in ours}
