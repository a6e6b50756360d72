import asyncio
from unittest.mock import ANY

import pytest

from gateway.sandbox import AGGREGATOR_TOKEN, Fault, User, Variant
from tests.support.harness import Harness, Reply
from tests.support.sessions import NAMES, holding, set_cookies, signed_in

APP = [{"id": "APP", "tokens": "body"}]


async def test_cookies_are_secure_and_logout_repeats_their_attributes():
    world = Harness(
        cookies={"sameSite": "strict", "domain": "example.com", "prefix": "x_", "refreshMaxAge": 99}
    )
    client, final = await signed_in(world)
    common = {"Path=/", "Domain=example.com", "Secure", "HttpOnly", "SameSite=Strict"}

    given, cleared = set_cookies(final.response), set_cookies(await client.post("/logout"))

    assert set(given) == set(cleared) == {f"x_{name}" for name in NAMES}
    assert given["x_access_token"] > common | {"Max-Age=3599"}
    assert given["x_refresh_token"] > common | {"Max-Age=99"}
    assert all(any(attribute.startswith("Expires=") for attribute in each) for each in given.values())
    assert all(
        each == common | {"Max-Age=0", "Expires=Thu, 01 Jan 1970 00:00:00 GMT"} for each in cleared.values()
    )


async def test_long_tokens_are_split_joined_and_cleared():
    client, final = await signed_in(Harness(Variant.spec(tokens="oversized")))

    assert {"access_token", "access_token.1", "refresh_token.1"} <= set(final.response.cookies)
    assert max(map(len, final.response.headers.get_list("set-cookie"))) <= 4096
    assert (await client.post("/refresh")).status_code == 200
    assert (await client.get("/session")).status_code == 200
    await client.post("/logout")
    assert not client.cookies


async def test_a_sign_in_clears_what_an_earlier_one_left():
    world = Harness()
    browser = world.browser(Cookie="access_token.1=old; refresh_token=old; other=kept")
    await browser.start()

    final = await browser.move(secondFactor="aggregator", superToken=AGGREGATOR_TOKEN)

    cleared = {name for name, attributes in set_cookies(final.response).items() if "Max-Age=0" in attributes}
    assert cleared == {"access_token.1", "refresh_token"}


async def test_session_by_cookie_or_bearer_with_names_kept_as_text():
    user = User(user_id="zoë, jr", password="sandbox", emails=["z@example.com"], roles=["a,Admin", "b"])
    world = Harness(Variant.spec(roles_claim="roles"), [user])
    client, final = await signed_in(world, user.user_id)
    bearer = world.browser(Authorization=f"bearer {final.response.cookies['access_token']}").client

    for response in (await client.get("/session"), await bearer.get("/session")):
        assert response.json() == {
            "userId": "zoë, jr",
            "roles": ["a,Admin", "b"],
            "factor": "otp",
            "factors": ["otp"],
            "signedInAt": ANY,
            "accessExpiresIn": pytest.approx(3599, abs=60),
        }
        assert (response.headers["X-Auth-User"], response.headers["X-Auth-Roles"]) == (
            "zo%C3%AB%2C%20jr",
            "a%2CAdmin,b",
        )


async def test_session_passes_only_a_live_access_token_of_this_gateway():
    world = Harness(failures={"exp": {"httpStatus": 200}})
    client, final = await signed_in(world)
    cookies = final.response.cookies
    others = [
        holding(world, {"access_token": value})
        for value in ("", "x", cookies["id_token"], cookies["refresh_token"])
    ]
    others.append(holding(world, cookies, world.replica()))  # AM knows the token, but this store does not.

    assert [(await other.get("/session")).status_code for other in others] == [401] * 5
    assert (await client.get("/session")).status_code == 200
    world.clock.advance(3600)
    assert (await client.get("/session")).status_code == 401


async def test_session_notices_a_revocation_at_am_and_fails_closed_without_it():
    world = Harness()
    client, final = await signed_in(world)
    world.clock.advance(30)
    world.sandbox.inject(Fault.status(401), operation="userinfo")
    assert [(await client.get("/session")).status_code for _ in range(2)] == [502, 200]

    await world.app.state.components.am.oauth.revoke(final.response.cookies["access_token"])
    world.clock.advance(31)

    assert (await client.get("/session")).status_code == 401


@pytest.mark.parametrize("rotates", [True, False])
async def test_five_tabs_on_two_replicas_cause_one_refresh(redis_url, rotates):
    world = Harness(Variant.spec(rotates_refresh_token=rotates), store=redis_url)
    apps = [world.app, world.replica()]
    _, final = await signed_in(world)
    world.sandbox.inject(Fault.delay(0.3), operation="refresh")
    tabs = [holding(world, final.response.cookies, apps[n % 2]) for n in range(5)]

    responses = await asyncio.gather(*(tab.post("/refresh") for tab in tabs))

    new = dict(responses[0].cookies)
    assert len(world.calls("refresh")) == 1
    assert [dict(response.cookies) for response in responses] == [new] * 5
    assert ("refresh_token" in new) == rotates
    assert not any(token in response.text for response in responses for token in new.values())
    assert (await holding(world, new).get("/session")).status_code == 200
    again = await holding(world, {**final.response.cookies, **new}).post("/refresh")
    assert again.cookies["access_token"] != new["access_token"]
    for app in apps:
        await app.state.components.store.aclose()


async def test_a_replayed_token_is_dead_and_its_cookies_cleared():
    world = Harness()
    client, final = await signed_in(world)
    await client.post("/refresh")
    await client.post("/refresh")
    world.clock.advance(60)

    reply = Reply(await holding(world, final.response.cookies).post("/refresh"))

    assert reply.summary == (401, "credentials", "exp")
    assert set(set_cookies(reply.response)) == NAMES


async def test_an_outage_keeps_the_cookies():
    world = Harness()
    client, _ = await signed_in(world)
    world.sandbox.inject(Fault.status(503), operation="refresh")

    reply = Reply(await client.post("/refresh"))

    assert (reply.code, set_cookies(reply.response), len(world.calls("refresh"))) == ("exc", {}, 1)
    assert (await client.post("/refresh")).status_code == 200


async def test_a_cookies_token_never_leaves_in_a_body_even_for_a_body_client():
    client, _ = await signed_in(Harness(clients=APP), X_Client_Id="APP")

    response = await client.post("/refresh", json={})

    assert set(response.cookies) == NAMES
    assert not NAMES & set(response.json()["accessInfo"])


async def test_body_in_body_out():
    world = Harness(clients=APP)
    _, final = await signed_in(world, X_Client_Id="APP")
    app = world.browser().client

    response = await app.post("/refresh", json={"refreshToken": final["accessInfo"]["refresh_token"]})
    tokens = response.json()["accessInfo"]
    await app.post("/logout", json={"refreshToken": tokens["refresh_token"]})

    assert not response.cookies
    assert (
        await app.get("/session", headers={"Authorization": f"Bearer {tokens['access_token']}"})
    ).status_code == 401
    assert Reply(await app.post("/refresh", json={"refreshToken": 7})).code == "irq"


async def test_logout_ends_every_token_of_the_sign_in_at_once():
    world = Harness()
    client, final = await signed_in(world)
    older = holding(world, final.response.cookies)
    assert (await older.get("/session")).status_code == 200
    newer = dict((await client.post("/refresh")).cookies)

    response = await client.post("/logout")

    assert response.json() == {"status": "success", "stage": "credentials"}
    assert [call.status for call in world.calls("logout")] == [200]
    assert {call.form["token"] for call in world.calls("revoke")} == {
        newer["access_token"],
        newer["refresh_token"],
    }
    for each in (older, holding(world, newer)):
        assert [(await each.get("/session")).status_code, (await each.post("/refresh")).status_code] == [
            401,
            401,
        ]
    assert (await client.post("/logout")).status_code == 200


async def test_logout_counts_here_though_am_is_down():
    world = Harness()
    client, final = await signed_in(world)
    await client.get("/session")
    world.sandbox.inject(Fault.status(503), times=None)

    assert Reply(await client.post("/logout")).code == "exc"
    assert not client.cookies
    assert (await holding(world, final.response.cookies).get("/session")).status_code == 401


async def test_refreshing_in_a_loop_keeps_only_the_latest_access_tokens():
    world = Harness()
    client, final = await signed_in(world)
    issued = [final.response.cookies] + [(await client.post("/refresh")).cookies for _ in range(6)]

    statuses = [(await holding(world, cookies).get("/session")).status_code for cookies in issued]

    assert statuses == [401] * 2 + [200] * 5
