"""What `/session` and the help desk are told about a sign-in."""

import logging

import pytest

from flows import Factor, Grant
from forgerock import Login, Tokens
from tests.support.harness import Harness
from tests.support.sessions import cookies_of, holding, signed_in


async def with_grant(am, factors):
    am.router.get(url__regex="/userinfo$").respond(json={})
    browser = am.browser()
    web = browser.client._transport.app.state.web()
    tokens, last = Tokens("access", None, None, "openid", 60, {}), (factors or [Factor.NONE])[-1]
    grant = Grant("sam", "sam", [], last, None, tokens, Login("sso", {}), web.clock(), factors=tuple(factors))
    await web.sessions.remember(grant)
    browser.client.headers["Authorization"] = "Bearer access"
    return browser.client


@pytest.mark.parametrize(
    ("factors", "last", "met"),
    [([Factor.PASSKEY, Factor.OTP], "otp", {"passkey", "otp"}), ([], "none", {"none"})],
)
async def test_a_demand_is_met_by_any_factor_that_counts(am, factors, last, met):
    client = await with_grant(am, factors)

    body = (await client.get("/session")).json()

    assert (body["factors"], body["factor"]) == (factors, last)
    assert {each for each in Factor if (await client.get(f"/session?factor={each}")).is_success} == met


async def test_a_missing_role_is_logged_with_the_user(caplog):
    caplog.set_level(logging.INFO)
    client, _ = await signed_in(Harness())

    await client.get("/session?role=Admin")

    lines = [(each.user, each.roles, each.demanded) for each in caplog.records if hasattr(each, "demanded")]
    assert lines == [("otp", ["Consumer"], ["Admin"])]


async def test_an_accounts_sign_ins_are_listed_until_they_end():
    world = Harness()
    await cookies_of(world, "everything")
    await holding(world, await cookies_of(world)).post("/logout")
    client, _ = await signed_in(world, X_Client_Id="WEB")
    await client.post("/refresh")
    await cookies_of(world)
    sessions = world.app.state.web().sessions

    listed = await sessions.sign_ins_of("otp")

    assert [(each.last_factor, each.client_id) for each in listed] == [("otp", "WEB"), ("otp", None)]
    await sessions.end_account("otp")
    assert await sessions.sign_ins_of("otp") == []
