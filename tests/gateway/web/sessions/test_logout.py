import asyncio
import logging

import pytest

from flows import Entry
from gateway.sandbox import AGGREGATOR_TOKEN, Fault, Variant
from gateway.web.sessions._records import key_of
from tests.support.harness import Harness, Reply
from tests.support.sessions import (
    DEAD,
    DEVICE,
    LIVE,
    NAMES,
    cookies_of,
    holding,
    logout_reasons,
    remembered,
    revoked,
    set_cookies,
    signed_in,
    standing,
)

JSON, TEXT = {"Content-Type": "application/json"}, {"Content-Type": "text/plain;charset=UTF-8"}
AS_PAGE = {"Accept": "text/html,*/*"}


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({}, 200),
        ({"data": {"csrf": "x"}}, 200),
        ({"files": {"csrf": (None, "x")}}, 200),
        ({"content": "bye", "headers": TEXT}, 200),
        ({"content": b"\xff\x00"}, 200),
        ({"content": " ", "headers": JSON}, 200),
        ({"json": {"refreshToken": ""}}, 200),
        ({"json": {"refreshToken": "someone else's"}}, 200),
        ({"headers": {"X-Client-Id": "RETIRED"}}, 200),
        ({"headers": {"Origin": "null", "Sec-Fetch-Site": "same-origin"}}, 200),
        ({"json": {"refreshToken": 7}}, 400),
        ({"json": {"everywhere": "perhaps"}}, 400),
        ({"content": "{", "headers": JSON}, 400),
    ],
    ids=str,
)
async def test_whatever_is_posted_signs_out(request_, status):
    world = Harness(clients=[{"id": "WEB"}])
    client, final = await signed_in(world)
    cookies = dict(final.response.cookies)

    response = await client.post("/logout", **request_)

    assert (response.status_code, dict(client.cookies)) == (status, {})
    assert cookies["refresh_token"] in revoked(world)
    assert await standing(world, cookies) == DEAD


async def test_neither_a_foreign_origin_nor_a_get_signs_out():
    world = Harness()
    client, _ = await signed_in(world)

    responses = [
        await client.get("/logout"),
        await client.post("/logout", headers={"Origin": "https://evil.example"}),
        await client.post("/logout", headers={"Origin": "null", "Sec-Fetch-Site": "cross-site"}),
    ]

    assert [(each.status_code, set_cookies(each)) for each in responses] == [(200, {}), (403, {}), (403, {})]
    assert await standing(world, client.cookies) == LIVE


@pytest.mark.parametrize(
    ("onward", "location"),
    [
        ("/bye?a=1", "/bye?a=1"),
        ("https://app.example.com/", "https://app.example.com/"),
        ("//evil.example", None),
    ],
)
async def test_a_browsers_form_gets_a_page_or_goes_on(onward, location):
    client, _ = await signed_in(Harness(allowedOrigins=["https://app.example.com"]))

    response = await client.post("/logout", data={"continue": onward}, headers=AS_PAGE)

    assert (response.headers.get("Location"), dict(client.cookies)) == (location, {})
    assert response.status_code == 303 if location else "<h1" in response.text


async def test_a_page_does_not_claim_a_logout_that_am_missed():
    world = Harness()
    client, _ = await signed_in(world)
    world.sandbox.inject(Fault.status(503), times=None)

    response = await client.post("/logout", data={"continue": "/bye"}, headers=AS_PAGE)

    assert (response.status_code, dict(client.cookies)) == (502, {})
    assert "<h1" in response.text


@pytest.mark.parametrize("refreshes", [0, 2])
async def test_an_expired_access_token_is_enough(refreshes):
    world = Harness()
    client, final = await signed_in(world)
    for _ in range(refreshes):
        await client.post("/refresh")
    world.clock.advance(3600)

    await world.browser(Authorization=f"Bearer {final.response.cookies['access_token']}").client.post(
        "/logout"
    )

    assert client.cookies["refresh_token"] in revoked(world)
    assert len(world.calls("logout")) == 1
    assert await standing(world, client.cookies) == DEAD


async def test_the_applications_own_bearer_token_is_not_shown_to_am():
    world = Harness()
    cookies = await cookies_of(world)

    await holding(world, cookies, Authorization="Bearer the-applications").post("/logout")

    assert revoked(world) == {cookies["access_token"], cookies["refresh_token"]}


async def test_the_marker_alone_ends_a_token_on_a_replica_that_has_cached_it(redis_url):
    """A refresh that is under way at a logout writes its records after the logout has deleted the others."""
    world = Harness(store=redis_url)
    other, cookies = world.replica(), await cookies_of(world)
    store, key = world.app.state.components.store, key_of("access", cookies["access_token"])
    assert (await holding(world, cookies, other).get("/session")).status_code == 200
    record = await store.get(key)

    await holding(world, cookies).post("/logout")
    await store.put(Entry(key, record, 60))

    assert (await holding(world, cookies, other).get("/session")).status_code == 401
    for app in (world.app, other):
        await app.state.components.store.aclose()


async def test_tokens_that_are_issued_during_a_logout_are_revoked_and_withheld():
    world = Harness()
    cookies = await cookies_of(world)
    world.sandbox.inject(Fault.status(503), operation="revoke", times=None)
    world.sandbox.inject(Fault.delay(0.1), operation="refresh")
    refreshing = asyncio.create_task(holding(world, cookies).post("/refresh"))
    while not world.calls("refresh"):
        await asyncio.sleep(0.001)

    await holding(world, cookies).post("/logout")

    assert (await refreshing).status_code == 401
    assert len(revoked(world) - set(cookies.values())) == 2


@pytest.mark.parametrize("tokens", ["opaque", "oversized"])
async def test_cookies_from_before_a_domain_was_set_go_too(tokens):
    world = Harness(Variant.spec(tokens=tokens))
    first = await cookies_of(world)
    second = await cookies_of(world, "everything")
    with_domain = world.replica(cookies={"domain": "example.com"})
    both = "; ".join(f"{name}={value}" for cookies in (first, second) for name, value in cookies.items())

    await world.browser(Cookie=both).client.post("/logout")
    response = await world.browser(app=with_domain, Cookie=both).client.post("/logout")

    assert [await standing(world, cookies) for cookies in (first, second)] == [DEAD, DEAD]
    cleared = {
        (each.partition("=")[0], "Domain=" in each) for each in response.headers.get_list("set-cookie")
    }
    assert cleared == {(name, has_domain) for name in first for has_domain in (True, False)}


async def test_a_new_sign_in_ends_the_one_whose_cookies_it_replaces(caplog):
    caplog.set_level(logging.INFO)
    world = Harness()
    browser, elsewhere = world.browser(), await cookies_of(world)
    first = dict((await browser.sign_in(world.sandbox)).response.cookies)
    await browser.start("everything", "wrong")
    assert not revoked(world)

    await browser.sign_in(world.sandbox, "everything")

    assert revoked(world) == {first["access_token"], first["refresh_token"]}
    assert logout_reasons(caplog) == ["replaced"]
    assert [await standing(world, each) for each in (first, browser.client.cookies, elsewhere)] == [
        DEAD,
        LIVE,
        LIVE,
    ]


async def test_a_failure_to_end_the_replaced_one_does_not_cost_the_new_one():
    world = Harness()
    browser = world.browser()
    first = dict((await browser.sign_in(world.sandbox)).response.cookies)
    world.sandbox.inject(Fault.status(503), operation="revoke", times=None)

    await browser.sign_in(world.sandbox)

    assert [await standing(world, each) for each in (first, browser.client.cookies)] == [DEAD, LIVE]


@pytest.mark.parametrize(
    "request_",
    [
        {"json": {"everywhere": True}},
        {"data": {"everywhere": "on"}},
        {"files": {"everywhere": (None, "true")}},
        {"content": '{"everywhere": true}', "headers": TEXT},
    ],
    ids=str,
)
async def test_everywhere_ends_all_of_that_users_sign_ins_and_no_later_one(request_):
    world = Harness()
    here, phone, stranger = [await cookies_of(world, user) for user in ("otp", "otp", "everything")]
    assert (await holding(world, phone).get("/session")).status_code == 200

    response = await holding(world, here).post("/logout", **request_)

    assert (response.status_code, len(world.calls("logout"))) == (200, 2)
    assert phone["refresh_token"] in revoked(world)
    later = await cookies_of(world)
    assert [await standing(world, each) for each in (here, phone, stranger, later)] == [
        DEAD,
        DEAD,
        LIVE,
        LIVE,
    ]


async def test_everywhere_needs_no_index_and_outlasts_a_change_of_keys():
    old, new = "o" * 16 + "0123456789abcdef", "n" * 16 + "0123456789abcdef"
    world = Harness(secretKeys=[old])
    phone, here = await cookies_of(world), await cookies_of(world)
    components = world.app.state.components
    await components.store.delete(*components.web().sessions._records.account_keys("signins", "otp"))
    assert (await holding(world, phone).get("/session")).status_code == 200

    await holding(world, here).post("/logout", json={"everywhere": True})
    assert phone["refresh_token"] not in revoked(world)
    assert (await holding(world, phone).get("/session")).status_code == 401
    world.reload(secretKeys=[new, old])

    assert await standing(world, phone) == DEAD
    assert phone["refresh_token"] in revoked(world)
    assert await standing(world, await cookies_of(world)) == LIVE


async def test_only_the_user_may_sign_out_everywhere():
    world = Harness()
    users, ended = await cookies_of(world, "everything"), await cookies_of(world, "everything")
    await holding(world, ended).post("/logout")
    aggregator = world.browser()
    await aggregator.start()
    await aggregator.move(secondFactor="aggregator", superToken=AGGREGATOR_TOKEN)

    for client in (aggregator.client, holding(world, ended), world.browser().client):
        reply = Reply(await client.post("/logout", json={"everywhere": True}))
        assert (reply.summary, set(set_cookies(reply.response))) == ((401, "credentials", "exp"), NAMES)
    assert await standing(world, users) == LIVE


async def test_everywhere_ends_a_sign_in_that_is_under_way():
    world = Harness()
    here, waiting = await cookies_of(world), world.browser()
    await waiting.start("otp")
    await waiting.send_otp()
    await waiting.move(passcode=world.sandbox.last_passcode())
    await holding(world, here).post("/logout", json={"everywhere": True})
    before = revoked(world)

    reply = await waiting.move(saveDevice=False)

    assert (reply.summary, dict(waiting.client.cookies)) == ((401, "credentials", "exp"), {})
    assert (len(revoked(world) - before), len(world.calls("logout"))) == (1, 2)
    assert await standing(world, await cookies_of(world)) == LIVE


async def test_a_sign_out_by_a_clock_that_runs_ahead_keeps_nobody_out():
    world = Harness()
    world.clock.advance(86400)
    await world.app.state.web().sessions.end_account("otp")
    world.clock.advance(-86400)

    assert await standing(world, await cookies_of(world)) == LIVE


@pytest.mark.parametrize(
    ("request_", "status", "stage"),
    [
        ({"json": {"everywhere": True, "forgetDevices": True}}, 200, "secondFactor"),
        ({"data": {"everywhere": "true", "forgetDevices": "on"}}, 200, "secondFactor"),
        ({"json": {"everywhere": True, "forgetDevices": False}}, 200, "final"),
        ({"json": {"everywhere": True, "forgetDevices": "perhaps"}}, 400, "final"),
        ({"json": {"forgetDevices": True}}, 400, "final"),
    ],
    ids=str,
)
async def test_forgetting_devices_goes_with_everywhere_and_is_that_users_alone(
    caplog, request_, status, stage
):
    caplog.set_level(logging.INFO)
    world = Harness()
    client = await remembered(world)
    await remembered(world, "everything")

    response = await client.post("/logout", **request_)

    assert (response.status_code, dict(client.cookies)) == (status, {})
    stages = [(await world.browser().start(user, **DEVICE))["stage"] for user in ("otp", "everything")]
    assert stages == [stage, "final"]
    noted = [record.user for record in caplog.records if record.msg == "devices_forgotten"]
    assert noted == ["otp"] * (stage != "final")
