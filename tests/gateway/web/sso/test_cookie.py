"""Who gets AM's SSO cookie, and when it is taken back."""

import httpx
import pytest

from forgerock import Login
from gateway import SettingsError, load_settings
from gateway.sandbox import AGGREGATOR_TOKEN, Fault, Variant
from tests.gateway.sandbox.walker import JSON, VERSION
from tests.gateway.web.sso.conftest import SSO
from tests.support.harness import SANDBOX_URL, Harness, merged
from tests.support.sessions import DEAD, LIVE, NAMES, cookies_of, holding, set_cookies, signed_in, standing

ATTRIBUTES = {"Domain=example.com", "Path=/", "Secure", "HttpOnly", "SameSite=Lax"}


async def ask_am(world, token, action="getSessionInfo", body=None):
    async with httpx.AsyncClient(transport=world.transport, base_url=SANDBOX_URL) as am:
        headers = VERSION | {"amSession": token}
        return await am.post(f"{JSON}/sessions", params={"_action": action}, headers=headers, json=body)


def is_cleared(response):
    return set_cookies(response)["amSession"] >= ATTRIBUTES | {"Max-Age=0"}


async def test_final_sets_ams_own_session_and_nothing_else_does(world):
    replies = []

    async def note(response):
        replies.append(response)

    browser = world.browser()
    browser.client.event_hooks["response"] = [note]
    final = await browser.sign_in(world.sandbox)
    assert (await browser.client.post("/refresh")).status_code == 200
    token = final.response.cookies["amSession"]

    assert set_cookies(final.response)["amSession"] == ATTRIBUTES
    assert (await ask_am(world, token)).json()["username"] == "otp"
    assert [reply for reply in replies if token in str(reply.headers.raw)] == [final.response]
    assert token not in final.response.text


async def test_on_localhost_the_cookie_names_no_domain():
    _, final = await signed_in(Harness(sso={"cookieDomain": "localhost", "secure": False}))

    assert set_cookies(final.response)["iPlanetDirectoryPro"] == {"Path=/", "HttpOnly", "SameSite=Lax"}


async def test_a_token_too_long_for_a_cookie_leaves_no_earlier_one_in_its_place(world, caplog):
    token = "t" * 4096

    [cookie] = world.app.state.web().sso_cookie.set(Login(token, {"amlbcookie": "01", "amSession": token}))

    assert cookie.startswith("amSession=; Max-Age=0")
    assert "too long" in caplog.text


async def test_without_the_section_the_token_stays_in_the_gateway():
    client, final = await signed_in(Harness())

    assert set(set_cookies(final.response)) == NAMES
    assert set(set_cookies(await client.post("/logout"))) == NAMES


async def test_an_app_that_holds_its_tokens_gets_none(world):
    world.reload(clients=[{"id": "app", "tokens": "body"}])

    _, final = await signed_in(world, X_Client_Id="app")

    assert "amSession" not in set_cookies(final.response)


async def test_an_aggregator_gets_none(world):
    browser = world.browser()
    await browser.start()
    final = await browser.move(secondFactor="aggregator", superToken=AGGREGATOR_TOKEN)

    assert (final["stage"], final["roles"]) == ("final", ["Aggregator"])
    assert "amSession" not in set_cookies(final.response)


@pytest.mark.parametrize("operation", ["session_info", "authorize", "token", "keys"])
async def test_a_sign_in_that_fails_after_the_journey_gets_none(world, operation):
    world.reload(tree={"proof": "session"}, policy={"allowPasswordOnly": True})
    world.sandbox.inject(Fault.status(500), operation=operation, times=None)

    reply = await world.browser().start("trusted", devicePrint={"identifier": "sample-device"})

    assert (reply.code, set_cookies(reply.response)) == ("exc", {})
    assert world.calls(operation)


async def test_a_session_without_the_mark_that_tokens_need_is_not_handed_out():
    world = Harness(Variant.spec(session_properties=()), sso=SSO, tree={"proof": "session"})

    reply = await world.browser().start("trusted", devicePrint={"identifier": "sample-device"})

    assert (reply["status"], set_cookies(reply.response)) == ("fail", {})


async def test_a_session_that_a_browser_has_held_proves_nothing(world):
    world.reload(tree={"proof": "session"})
    cookies = await cookies_of(world)
    token = cookies["amSession"]
    forged = await ask_am(world, token, "updateSessionProperties", {"stagedoor.factor.passkey": "true"})
    assert forged.status_code == 200
    world.sandbox.calls.clear()

    assert (await holding(world, {"amSession": token}).get("/session")).status_code == 401
    assert (await world.browser(Cookie=f"amSession={token}").start("otp"))["stage"] == "secondFactor"
    assert not any(token in str(call.headers) for call in world.calls())
    client = holding(world, (await holding(world, cookies).post("/refresh")).cookies)
    assert (await client.get("/session")).json()["factors"] == ["otp"]


async def test_a_logout_ends_the_session_once_and_clears_the_cookie(world):
    cookies = await cookies_of(world)

    assert is_cleared(await holding(world, cookies).post("/logout"))
    assert len(world.calls("logout")) == 1
    assert (await ask_am(world, cookies["amSession"])).status_code == 401


async def test_a_logout_with_nothing_but_that_cookie_still_ends_its_session(world):
    cookies = await cookies_of(world)

    assert is_cleared(
        await holding(world, {"amSession": cookies["amSession"]}, world.replica()).post("/logout")
    )
    assert await standing(world, cookies) == DEAD


async def test_an_apps_logout_leaves_the_session_of_other_cookies_in_its_jar(world):
    own, others = await cookies_of(world), await cookies_of(world, "everything")

    await holding(world, others, Authorization=f"Bearer {own['access_token']}").post("/logout")

    assert [await standing(world, each) for each in (own, others)] == [DEAD, LIVE]


async def test_a_replica_that_never_reached_am_clears_the_right_cookie(redis_url):
    world = Harness(Variant.spec(sso_cookie="amSession"), sso=SSO, store=redis_url)
    replica = world.replica()
    async with world.app.state.components.running(), replica.state.components.running():
        cookies = await cookies_of(world)
        world.sandbox.inject(Fault.status(503), times=None)

        response = await holding(world, cookies, replica).post("/logout")

    assert response.status_code >= 500
    assert is_cleared(response)


async def test_renewing_and_logging_out_work_after_ams_session_has_timed_out(world):
    client, _ = await signed_in(world)
    assert await world.sandbox.am.end_sessions("otp", "SESSION_IDLE_TIMEOUT") == 1

    assert (await client.post("/refresh")).status_code == 200
    cookies = dict(client.cookies)
    response = await client.post("/logout")

    assert (response.status_code, is_cleared(response)) == (200, True)
    assert await standing(world, cookies) == DEAD


async def test_a_second_sign_in_survives_the_logout_token_for_the_first(world):
    browser = world.browser()
    first = dict((await browser.sign_in(world.sandbox)).response.cookies)
    second = dict((await browser.sign_in(world.sandbox)).response.cookies)

    assert [sent.status for sent in world.sandbox.am.sent_logouts] == [200]
    assert browser.client.cookies["amSession"] == second["amSession"] != first["amSession"]
    assert [await standing(world, each) for each in (first, second)] == [DEAD, LIVE]


@pytest.mark.parametrize(
    ("sso", "cause"),
    [
        ({"cookieDomain": None}, "sso.cookieDomain"),
        ({"cookieDomain": "example.com; Path=/x"}, "sso.cookieDomain"),
        ({"cookieDomain": "https://example.com"}, "sso.cookieDomain"),
        ({"amURL": "am.example.com"}, "sso.amURL"),
        ({"secure": False}, "that is this machine"),
        ({"cookieDomain": "localhost", "secure": False, "sameSite": "none"}, "needs secure: true"),
    ],
)
def test_a_mistake_in_the_section_is_named(world, sso, cause):
    with pytest.raises(SettingsError, match=cause):
        load_settings(merged(world.settings, {"sso": sso}))


@pytest.mark.parametrize(
    ("domain", "url", "is_covered"),
    [
        ("example.com", "https://am.example.com:8443/am", True),
        (".Example.com", "https://EXAMPLE.com", True),
        ("xn--bcher-kva.example", "https://am.bücher.example", True),
        ("127.0.0.1", "http://127.0.0.1:8081", True),
        ("example.com", "https://am.notexample.com", False),
        ("login.example.com", "https://example.com", False),
        ("localhost", "http://localhost:8081", True),
        ("localhost", "http://am.localhost", False),
        ("com", "https://example.com", False),
        ("0.0.1", "http://127.0.0.1", False),
    ],
)
def test_a_domain_covers_what_a_browser_would_send_it_to(world, domain, url, is_covered):
    settings = load_settings(merged(world.settings, {"sso": {"cookieDomain": domain}}))

    assert settings.sso.covers(url) is is_covered
