"""What a refresh refuses, and what it carries over."""

import base64
import json
import logging
import re
from pathlib import Path

import httpx
import pytest

from flows import Entry
from gateway import create_app
from gateway.sandbox import Fault, User, Variant
from gateway.testing._hosting import Clock
from tests.support.harness import GATEWAY_URL, Harness
from tests.support.scripted_am import JSON, OAUTH, SETTINGS, SUCCESS, TO_PASSWORD, failure
from tests.support.sessions import (
    DEAD,
    LIVE,
    cookies_of,
    holding,
    logout_reasons,
    revoked,
    signed_in,
    standing,
)

DAY = 86400
SAVED = json.loads((Path(__file__).parents[3] / "releases" / "sessions-0.1.json").read_text())
READER = User(user_id="reader", password="sandbox", emails=["r@example.com"], roles=["ReadOnly"])


def change(world, name, **changes):
    account = world.sandbox.directory.require(name)
    account.user = account.user.model_copy(update=changes)


@pytest.mark.parametrize("uuid_ids", [False, True])
async def test_a_disabled_account_is_refused_and_signed_out(caplog, uuid_ids):
    caplog.set_level(logging.INFO)
    world = Harness(Variant.spec(uuid_ids=uuid_ids))
    client, _ = await signed_in(world)
    cookies = dict((await client.post("/refresh")).cookies)
    change(world, "otp", status="Inactive")

    response = await client.post("/refresh")

    assert (response.status_code, dict(client.cookies), len(world.calls("refresh"))) == (401, {}, 1)
    assert logout_reasons(caplog) == ["disabled"]
    change(world, "otp", status="Active")
    assert await standing(world, cookies) == DEAD


async def test_a_strangers_wrong_passwords_sign_nobody_out():
    world = Harness()
    cookies = await cookies_of(world)
    codes = [(await world.browser().start("otp", "wrong")).code for _ in range(6)]

    assert (codes[-1], await standing(world, cookies)) == ("slk", LIVE)


async def test_an_outage_of_the_directory_spends_no_token():
    world = Harness()
    client, _ = await signed_in(world)
    world.sandbox.inject(Fault.status(503), operation="read_user", times=None)

    assert ((await client.post("/refresh")).status_code, world.calls("refresh")) == (502, [])
    world.sandbox.clear_faults()
    assert await standing(world, client.cookies) == LIVE


@pytest.mark.parametrize("in_id_token", [True, False])
@pytest.mark.parametrize(("now_at_am", "roles"), [([], ["Consumer"]), (["Auditor"], ["Auditor"])])
async def test_roles_are_those_of_a_new_sign_in(in_id_token, now_at_am, roles):
    world = Harness(Variant.spec(roles_claim="roles", claims_in_id_token=in_id_token), [READER])
    client, _ = await signed_in(world, "reader")
    change(world, "reader", roles=now_at_am)

    replies = [await client.post("/refresh"), await client.get("/session")]

    assert [reply.json()["roles"] for reply in replies] == [roles, roles]


@pytest.mark.parametrize(("in_userinfo", "roles"), [(None, ["Consumer"]), (["Auditor"], ["Auditor"])])
async def test_a_role_that_leaves_the_id_token_is_gone_though_the_file_names_no_claim(
    deployment, in_userinfo, roles
):
    world = deployment(Variant.spec(roles_claim="roles", claims_in_id_token=True), [READER])
    del world.settings["policy"]["roles"]["claim"]
    world.reload()
    client, final = await signed_in(world, "reader")
    change(world, "reader", roles=[])
    userinfo = httpx.Response(200, json={"sub": "reader", "roles": in_userinfo})
    world.ingress.instead = lambda request: request.url.path.endswith("/userinfo") and userinfo

    assert (final["roles"], (await client.post("/refresh")).json()["roles"]) == (["ReadOnly"], roles)


async def test_a_failure_of_userinfo_loses_neither_the_roles_nor_the_new_tokens():
    world = Harness(Variant.spec(roles_claim="roles"), [READER])
    client, _ = await signed_in(world, "reader")
    change(world, "reader", roles=[])
    world.sandbox.inject(Fault.status(503), operation="userinfo", times=None)

    assert (await client.post("/refresh")).json()["roles"] == ["ReadOnly"]


@pytest.mark.parametrize("further_rotations", [1, 25])
async def test_a_rotated_token_that_comes_back_after_its_grace_ends_the_sign_in(caplog, further_rotations):
    caplog.set_level(logging.INFO)
    world = Harness()
    thief, final = await signed_in(world)
    user, elsewhere = holding(world, final.response.cookies), await cookies_of(world)
    await thief.post("/refresh")
    assert (await user.post("/refresh")).status_code == 200
    for _ in range(further_rotations):
        await thief.post("/refresh")
    world.clock.advance(60)

    assert (await user.post("/refresh")).status_code == 401

    assert thief.cookies["refresh_token"] in revoked(world)
    assert [await standing(world, each) for each in (thief.cookies, elsewhere)] == [DEAD, LIVE]
    assert logout_reasons(caplog) == ["replayed"]


@pytest.mark.parametrize(("session", "days"), [({"lifetimeSeconds": 2 * DAY}, 2), ({}, 30)])
async def test_no_refresh_carries_a_sign_in_past_its_lifetime(session, days):
    world = Harness(session=session)
    client, _ = await signed_in(world)
    for seconds in [DAY] * (days - 1) + [DAY - 100]:
        world.clock.advance(seconds)
        last = await client.post("/refresh")
    assert 0 < last.json()["accessExpiresIn"] <= 100
    assert 0 < (await client.get("/session")).json()["accessExpiresIn"] <= 100

    world.clock.advance(100)

    assert await standing(world, last.cookies) == DEAD
    assert last.cookies["refresh_token"] in revoked(world)


async def with_the_first_releases_records(am, clock, **changes):
    app = create_app(SETTINGS | changes, clock=clock)
    await app.state.components.store.put(
        *(Entry(k, base64.b64decode(v), 60) for k, v in SAVED["store"].items())
    )
    am.router.get(f"{OAUTH}/userinfo").respond(json={})
    am.router.post(url__regex=f"{OAUTH}/token/revoke|{JSON}/sessions").respond(json={})
    am.token.mock(httpx.Response(200, json={"access_token": "new", "expires_in": 60}))
    return httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=GATEWAY_URL)


@pytest.mark.parametrize(
    ("session", "statuses"), [({}, [200, 200, 401]), ({"lifetimeSeconds": 100}, [401] * 3)]
)
async def test_the_default_lifetime_of_the_first_releases_sign_ins_starts_later(
    am, monkeypatch, session, statuses
):
    monkeypatch.setattr("gateway.web.sessions._sessions._USUAL_LIFETIME_SECONDS", 100)
    clock, seen = Clock(lambda: SAVED["now"] + 200), []
    client = await with_the_first_releases_records(am, clock, session=session, cookies={"refreshMaxAge": 100})

    for seconds in (0, 99, 1):
        clock.advance(seconds)
        seen.append((await client.post("/refresh", json={"refreshToken": "fresh-refresh"})).status_code)

    assert seen == statuses


async def test_an_access_token_of_the_first_release_that_was_checked_can_log_out_once_expired(am):
    clock, bearer = Clock(lambda: SAVED["now"] + 1), {"Authorization": "Bearer fresh-access"}
    client = await with_the_first_releases_records(am, clock)
    assert (await client.get("/session", headers=bearer)).status_code == 200
    assert (await client.post("/refresh", json={"refreshToken": "fresh-refresh"})).status_code == 200
    clock.advance(DAY)

    await client.post("/logout", headers=bearer)

    assert (await client.post("/refresh", json={"refreshToken": "fresh-refresh"})).status_code == 401


async def test_the_first_releases_records_can_be_checked_refreshed_and_ended(am):
    client = await with_the_first_releases_records(am, lambda: SAVED["now"] + 1)

    async def check(token):
        return await client.get(
            "/session?role=ReadOnly&factor=otp", headers={"Authorization": f"Bearer {token}"}
        )

    async def refresh(token):
        return (await client.post("/refresh", json={"refreshToken": token})).json()

    assert (await refresh("rotated-refresh"))["accessInfo"]["refresh_token"] == "rotated-refresh-2"
    assert (await refresh("fresh-refresh"))["roles"] == ["ReadOnly"]
    assert (await refresh("ended-refresh"))["status"] == "fail"
    tokens = ("fresh-access", "new", "rotated-access", "rotated-access-2")
    assert [(await check(token)).status_code for token in tokens] == [200] * 4

    await client.post("/logout", json={"refreshToken": "fresh-refresh", "everywhere": True})

    assert [(await check(token)).status_code for token in tokens] == [401] * 4
    assert (await refresh("rotated-refresh-2"))["status"] == "fail"


@pytest.mark.parametrize(
    ("allowance", "seconds_later", "outcome"), [(None, DAY, DEAD), (2, 500, DEAD), (2, 700, LIVE)]
)
async def test_a_late_rotation_is_noted_too_but_an_endless_loops_only_briefly(
    monkeypatch, allowance, seconds_later, outcome
):
    if allowance:
        monkeypatch.setattr("gateway.web.sessions._renewal_entries._FIRST_ROTATIONS", allowance)
    world = Harness()
    client, _ = await signed_in(world)
    issued = [dict((await client.post("/refresh")).cookies) for _ in range(25)]
    world.clock.advance(seconds_later)
    await client.post("/refresh")

    assert (await holding(world, issued[-2]).post("/refresh")).status_code == 401
    assert await standing(world, client.cookies) == outcome


@pytest.mark.parametrize(("id_now", "status"), [("id-1", 200), ("id-2", 401)])
async def test_an_account_that_is_found_only_by_name_must_still_be_the_same(am, id_now, status):
    am.account["_id"] = "id-1"
    am.read.side_effect = lambda request: (
        httpx.Response(200, json=am.account) if request.url.path.endswith("/sam") else failure(status=404)
    )
    am.router.post(url__regex=f"{OAUTH}/token/revoke|{JSON}/sessions").respond(json={})
    browser = am.browser(*TO_PASSWORD, SUCCESS, policy={"allowPasswordOnly": True})
    assert (await browser.start("sam"))["stage"] == "final"
    am.account["_id"] = id_now

    assert (await browser.client.post("/refresh")).status_code == status


async def test_no_reply_or_cookie_promises_more_than_the_lifetime():
    def promises(response):
        ages = re.findall(r"Max-Age=(\d+)", response.headers["set-cookie"])
        body = response.json()
        return {body["accessExpiresIn"], body["accessInfo"]["expires_in"], *map(int, ages)}

    world = Harness(session={"lifetimeSeconds": 900})
    client, final = await signed_in(world)
    world.clock.advance(600)

    assert promises(final.response) == {900}
    assert promises(await client.post("/refresh")) <= set(range(240, 301))
