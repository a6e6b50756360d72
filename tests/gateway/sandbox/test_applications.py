"""AM's side of single sign-on: other clients, and where their users are sent."""

from urllib.parse import urlsplit

import pytest

from gateway.sandbox import Variant
from tests.gateway.sandbox.walker import OAUTH, Walker, redirected

CALLBACK = "https://cards.example.com/callback"


def with_application(**variant):
    am = Walker(Variant.spec(**{"sso": True, **variant}))
    am.sandbox.am.add_application("cards", "secret", CALLBACK)
    return am


async def authorize(am, **more):
    query = {"client_id": "cards", "redirect_uri": CALLBACK, "response_type": "code", "scope": "openid"}
    return await am.http.get(f"{OAUTH}/authorize", params=query | more)


async def exchange(am, code, auth=("cards", "secret")):
    grant = {"grant_type": "authorization_code", "code": code, "redirect_uri": CALLBACK}
    return await am.http.post(f"{OAUTH}/access_token", data=grant, auth=auth)


async def test_a_stranger_is_sent_to_the_gateway_and_comes_back_for_a_code():
    am = with_application()
    sent = await authorize(am, state="a&b", ui_locales="de", acr_values="unmapped", prompt="login")
    query = redirected(sent)
    goto = query.pop("goto")
    assert sent.headers["location"].startswith("http://127.0.0.1:8080/login?goto=")
    assert query == {"acr_values": "unmapped", "realm": "/consumers", "locale": "de"}

    await am.sign_in()
    back = redirected(await am.http.get(goto))

    assert back["state"] == "a&b"
    assert "id_token" in (await exchange(am, back["code"])).json()


async def test_without_a_template_am_shows_its_own_page():
    assert urlsplit((await authorize(with_application(sso=False))).headers["location"]).path == "/am/UI/Login"


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        ({"acr_values": "signIn", "max_age": "100"}, "code"),
        ({"acr_values": "menu"}, "service"),
        ({"max_age": "10"}, "goto"),
        ({"prompt": "login"}, "goto"),
        ({"prompt": "none", "max_age": "10"}, "error"),
    ],
)
async def test_a_session_must_meet_what_the_application_demands(demand, expected):
    am = with_application()
    await am.sign_in()
    am.now += 50

    assert expected in redirected(await authorize(am, **demand))


async def test_a_code_is_only_its_own_clients():
    am = with_application()
    await am.sign_in()
    code = redirected(await authorize(am))["code"]

    assert (await exchange(am, code, ("cards", "wrong"))).json()["error"] == "invalid_client"
    assert (await am.exchange(code, redirect_uri=CALLBACK)).json()["error"] == "invalid_grant"


@pytest.mark.parametrize("uri", ["http://cards.example.com/", "http://localhost@example.com/", "file:///x"])
async def test_logout_tokens_go_to_no_other_machine(uri):
    body = {"clientId": "cards", "clientSecret": "secret", "redirectUri": CALLBACK, "logoutUri": uri}

    reply = await Walker().http.post("/sandbox/applications", json=body)

    assert (reply.status_code, "logoutUri must be" in reply.text) == (400, True)
