"""Replies of real AM servers, each put to the call that would receive it."""

import json
from pathlib import Path

import httpx
import pytest

from forgerock import (
    ForgeRock,
    ForgeRockError,
    ForgeRockSettings,
    GrantRefusedError,
    JourneyTimedOutError,
    Login,
    LoginFailedError,
    UnavailableError,
    UnexpectedReplyError,
)
from tests.support.scripted_am import AM, JSON, OAUTH, SETTINGS

FOLDER = Path(__file__).parents[3] / "shared" / "reference" / "am-responses"
NAMES = sorted(path.stem for path in FOLDER.glob("*.json"))
LOGIN = Login("sso", {"iPlanetDirectoryPro": "sso"})

pytestmark = pytest.mark.skipif(not NAMES, reason="the recordings of real servers are not at hand")


def recorded(name):
    recording = json.loads((FOLDER / f"{name}.json").read_text())
    body = recording["body"]
    content = body if isinstance(body, str) else json.dumps(body)
    return httpx.Response(
        recording["status"], headers=list(map(tuple, recording.get("headers", []))), text=content
    )


@pytest.fixture
def client(am):
    by_query = {"amAdminUserInfoURL": JSON + '/users?_queryFilter=uid+eq+"{{username}}"'}
    settings = ForgeRockSettings.model_validate(SETTINGS["forgerock"] | by_query)
    return ForgeRock(settings, httpx.MockTransport(am.router.async_handler))


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("step-")])
async def test_a_step_goes_back_whole_with_only_its_inputs_changed(am, client, name):
    am.script = [recorded(name), recorded("success-am8")]
    expected, cookies = recorded(name).json(), {}
    for callback in expected["callbacks"]:
        if callback.get("input"):
            callback["input"][0]["value"] = "answer"

    step = await client.tree.start(cookies)
    login = await client.tree.submit(step, {c: "answer" for c in step.callbacks if c.takes_input}, cookies)

    assert am.posted == [expected]
    assert login.cookies == {
        "amlbcookie": "01",
        "iPlanetDirectoryPro": recorded("success-am8").json()["tokenId"],
    }


ENDINGS = {
    "error-login-failure": (LoginFailedError, "login failure"),
    "error-timeout-110": (JourneyTimedOutError, "timed"),
    "error-unknown-tree": (UnexpectedReplyError, "No Configuration found"),
    "error-access-denied": (UnexpectedReplyError, "Access Denied"),
    "error-forbidden": (UnexpectedReplyError, "User not permitted"),
    "success-no-session": (UnexpectedReplyError, "neither a step nor an SSO token"),
}


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith(("step-", "success-am8"))])
async def test_nothing_else_passes_for_a_step_or_a_login(am, client, name):
    am.script = [recorded(name)]
    kind, cause = ENDINGS.get(name, ((UnexpectedReplyError, UnavailableError), "authenticate"))

    with pytest.raises(ForgeRockError, match=cause) as raised:
        await client.tree.start({})
    assert isinstance(raised.value, kind)


async def test_server_info_and_users(am, client):
    am.router.get(f"{AM}/json/serverinfo/*").mock(recorded("serverinfo-am7"))
    am.read.mock(recorded("users-query"))
    user = recorded("users-query").json()["result"][0]

    account = await client.accounts.read("anyone")

    assert await client.cookie_name() == "iPlanetDirectoryPro"
    assert (account.id, account.username, account.emails) == (user["_id"], user["username"], user["mail"])
    assert not account.is_hard_locked


@pytest.mark.parametrize(
    ("name", "cause"),
    [("authorize-400-html", "invalid_client"), ("authorize-302-issuer-port-443", "another state")],
)
async def test_authorize(am, client, name, cause):
    am.authorize.mock(recorded(name))

    with pytest.raises(ForgeRockError, match=cause):
        await client.oauth.issue(LOGIN)


@pytest.mark.parametrize(
    ("name", "kind", "cause"),
    [
        ("token-invalid-grant", GrantRefusedError, "invalid_grant"),
        ("token-invalid-client", UnexpectedReplyError, "invalid_client"),
        # It is read to the end, where its blanked signature fails.
        ("token-refresh-no-rotation", UnexpectedReplyError, "not signed by any"),
    ],
)
async def test_token_endpoint(am, client, name, kind, cause):
    am.token.mock(recorded(name))

    with pytest.raises(kind, match=cause):
        await client.oauth.refresh("refresh")


async def test_rotated_tokens_outlast_an_id_token_that_cannot_be_verified(am, client, caplog):
    am.token.mock(recorded("token-success-jwt"))

    tokens = await client.oauth.refresh("refresh")

    assert tokens.refresh_token not in (None, "refresh")
    assert (tokens.id_token, tokens.claims) == (None, {})
    assert "not signed by any" in caplog.text


@pytest.mark.parametrize("name", ["sessions-logout", "error-access-denied"])
async def test_logging_out(am, client, name):
    logout = am.router.post(f"{JSON}/sessions/?_action=logout").mock(recorded(name))
    revoke = am.router.post(f"{OAUTH}/token/revoke").mock(recorded("revoke-success"))
    am.router.get(f"{OAUTH}/userinfo").mock(recorded("userinfo-invalid-token"))

    await client.log_out(LOGIN)
    await client.oauth.revoke("access")

    assert logout.called
    assert revoke.called
    assert await client.oauth.is_live("access") is False
