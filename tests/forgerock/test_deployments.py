"""Whole sign-ins against the ways in which one AM differs from the next."""

import re

import httpx
import pytest

from forgerock import ForgeRock, ForgeRockSettings
from gateway.sandbox import Fault, User, Variant
from tests.support.harness import Harness


def client(world):
    settings = ForgeRockSettings.model_validate(world.settings["forgerock"])
    return ForgeRock(settings, world.transport, clock=world.clock)


async def last_step(world):
    browser = world.browser()
    await browser.start("otp")
    await browser.send_otp()
    await browser.move(passcode=world.sandbox.last_passcode())
    return await browser.move(saveDevice=False)


@pytest.mark.parametrize("secret", ["a+b", "100%", "%41", "sécret", "a b/c=:"])
@pytest.mark.parametrize("is_pingam", [True, False])
async def test_any_secret_works_by_basic_and_the_right_form_is_kept(secret, is_pingam):
    world = Harness(Variant.spec(client_secret=secret, decodes_basic=is_pingam))
    browser = world.browser()

    await browser.sign_in(world.sandbox)
    await browser.client.post("/refresh")
    await browser.client.post("/logout")

    needs_second_try = not is_pingam and secret != "a b/c=:"
    assert [call.status for call in world.calls("token")] == [401] * needs_second_try + [200]
    assert {call.status for call in world.calls("refresh") + world.calls("revoke")} == {200}
    assert "client_id" not in world.calls("token")[-1].form


async def test_a_get_to_authorize_keeps_the_sso_token_out_of_the_url():
    world = Harness(Variant.spec(accepts_token_as_csrf=False))

    await world.browser().sign_in(world.sandbox)

    [call] = world.calls("authorize")
    assert (call.method, "csrf" in call.query, "code_challenge=" in call.query) == ("GET", False, True)


@pytest.mark.parametrize(
    ("ahead", "said"),
    [(600, r"AM's is (59\d|600) seconds ahead of"), (-7200, r"AM's is 720\d seconds behind")],
)
async def test_the_log_says_by_how_much_the_clocks_differ(caplog, ahead, said):
    reply = await last_step(Harness(Variant.spec(clock_ahead_seconds=ahead)))

    assert reply.code == "exc"
    assert re.search(said, caplog.text)


async def test_the_log_names_a_host_name_that_am_refuses(caplog):
    reply = await Harness(Variant.spec(fqdns=("am.example.com",))).browser().start("otp")

    assert reply.code == "exc"
    assert "FQDN is not valid" in caplog.text


@pytest.mark.parametrize(
    ("name", "spellings"),
    [("Sam", ["sam", "SAM", "\uff53am"]), ("jos\u00e9", ["jose\u0301", "JOS\u00c9", "jos\u00e9"])],
)
async def test_every_spelling_is_one_user_with_one_budget(name, spellings):
    user = User(user_id=name, password="sandbox", emails=["someone@example.com"])
    world = Harness(
        Variant.spec(echoes_typed_name=True), [user], limits={"failedFactorsPerAccount": "3/hour"}
    )

    for typed in spellings:
        browser = world.browser()
        await browser.start(typed)
        await browser.send_otp()
        await browser.move(passcode=world.sandbox.last_passcode())
        assert (await browser.move(saveDevice=False))["userId"] == name
        # This is the key under which the first release kept the budgets and the phones of this user.
        assert (await client(world).accounts.read(typed)).id == name.casefold()
    for typed in spellings:
        await browser.start(typed)
        await browser.send_otp()
        await browser.move(passcode="0")

    assert [(await browser.start(typed)).code for typed in spellings] == ["slk"] * 3


@pytest.mark.parametrize(("user", "has_questions"), [("everything", True), ("otp", False)])
async def test_the_stock_attribute_shows_who_has_questions(user, has_questions):
    reply = await Harness(Variant.spec(kba_attribute="kbaInfo")).browser().start(user)

    assert reply["hasKBA"] is has_questions


async def test_a_service_account_serves_the_cloud_and_is_renewed_before_it_expires():
    world = Harness(Variant.spec(cloud=True, client_auth="private_key_jwt"))

    for seconds in (0, 600, 250):
        world.clock.advance(seconds)
        assert (await world.browser().sign_in(world.sandbox))["userId"] == "otp"

    assert [call.form["client_id"] for call in world.calls("admin_login")] == ["service-account"] * 2
    assert {call.status for call in world.calls("read_user")} == {200}
    assert world.calls("read_user")[0].headers["accept-api-version"].startswith("resource=4.0")


@pytest.mark.parametrize("variant", [{}, {"uuid_ids": True}, {"cloud": True}])
async def test_an_account_is_found_by_its_id_and_by_an_id_tokens_subject(variant):
    accounts = client(Harness(Variant.spec(**variant))).accounts
    own = (await accounts.read("otp")).id

    subjects = [{"sub": own}, {"sub": f"(usr!{own})"}, {"sub": "otp"}, {"sub": "pairwise", "subname": "otp"}]
    assert [(await accounts.read_subject(claims)).id for claims in subjects] == [own] * 4
    assert (await accounts.read_by_id(own)).username == "otp"
    assert await accounts.read_by_id("nobody") is await accounts.read_subject({"sub": ".."}) is None


@pytest.mark.parametrize("is_cloud", [False, True])
async def test_the_admins_login_ends_with_the_gateway(is_cloud):
    world = Harness(Variant.spec(cloud=is_cloud))

    async with world.app.router.lifespan_context(world.app):
        await world.browser().start("otp")

    read = world.calls("read_user")[0]
    async with httpx.AsyncClient(transport=world.transport, base_url="http://sandbox.test") as http:
        assert (await http.get(f"{read.path}?{read.query}", headers=read.headers.items())).status_code == 401


async def test_closing_makes_no_login_and_survives_an_outage(caplog):
    world = Harness()
    am = client(world)
    await am.aclose()
    assert world.calls() == []
    await am.accounts.read("otp")
    world.sandbox.inject(Fault.status(503), operation="logout")

    await am.aclose()

    assert "left to expire" in caplog.text
