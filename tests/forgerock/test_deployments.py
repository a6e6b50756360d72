"""Whole sign-ins against the ways in which one AM differs from the next."""

import base64
import re

import httpx
import pytest
from joserfc.jwk import ECKey

from forgerock import ForgeRock, ForgeRockError, ForgeRockSettings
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


def refusal(status, error):
    return httpx.Response(status, json={"error": error})


@pytest.mark.parametrize(
    ("replies", "forms", "said"),
    [
        ([refusal(401, "invalid_client"), refusal(429, "slow_down")], ["a%2B", "a+", "a%2B"], "429"),
        ([refusal(401, "invalid_client"), httpx.Response(401, text="<p>")], ["a%2B", "a+", "a%2B"], "401"),
        ([refusal(401, "invalid_client"), refusal(400, "invalid_grant")], ["a%2B", "a+", "a+"], "_grant"),
        (
            [refusal(401, "invalid_client"), refusal(400, "invalid_request")],
            ["a%2B", "a+", "a%2B"],
            "_client",
        ),
        ([refusal(400, "invalid_request")], ["a%2B", "a%2B"], "_request"),
    ],
)
async def test_the_form_of_basic_changes_only_once_am_has_accepted_the_other(replies, forms, said):
    world, sent, replies = Harness(Variant.spec(client_secret="a+")), [], list(replies)

    async def answer(request):
        if request.method == "GET":
            return await world.transport.handle_async_request(request)
        sent.append(base64.b64decode(request.headers["Authorization"][6:]).decode().partition(":")[2])
        return replies.pop(0) if replies else refusal(400, "invalid_grant")

    am = ForgeRock(client(world).settings, httpx.MockTransport(answer), clock=world.clock)
    with pytest.raises(ForgeRockError, match=said):
        await am.oauth.refresh("token")
    await am.oauth.try_client()

    assert sent == forms


@pytest.mark.parametrize("claims", [{}, {"error": "busy"}, {"sub": "another", "roles": ["Admin"]}])
async def test_userinfo_must_name_the_id_tokens_user(claims):
    transport = httpx.MockTransport(lambda request: httpx.Response(200, json=claims))

    with pytest.raises(ForgeRockError, match="its sub"):
        await ForgeRock(client(Harness()).settings, transport).oauth.userinfo("token", "otp")


async def test_a_failed_early_renewal_leaves_the_service_accounts_token_in_use():
    world, is_down = Harness(Variant.spec(cloud=True)), False

    async def answer(request):
        if is_down and request.url.path.endswith("/access_token"):
            return httpx.Response(503)
        return await world.transport.handle_async_request(request)

    am = ForgeRock(client(world).settings, httpx.MockTransport(answer), clock=world.clock)
    await am.accounts.read("otp")
    is_down = True
    world.clock.advance(850)

    assert await am.accounts.read("otp")
    world.clock.advance(100)
    with pytest.raises(ForgeRockError, match="service account: AM answered 503"):
        await am.accounts.read("otp")


async def test_a_tree_that_asks_the_admin_again_is_not_tried_without_end():
    logins = []

    def answer(request):
        logins.extend(request.headers.get_list("X-OpenAM-Username"))
        name = {"type": "NameCallback", "output": [], "input": [{"value": ""}]}
        return httpx.Response(200, json={"cookieName": "sso", "authId": "id", "callbacks": [name]})

    am = ForgeRock(client(Harness()).settings, httpx.MockTransport(answer), clock=lambda: 0)
    for _ in range(10):
        with pytest.raises(ForgeRockError):
            await am.accounts.read("otp")

    assert len(logins) == 3


@pytest.mark.parametrize("purpose", [{"use": "enc"}, {"key_ops": ["verify"]}])
def test_a_key_that_may_not_sign_is_refused_at_the_start(purpose):
    settings = Harness(Variant.spec(client_auth="private_key_jwt")).settings["forgerock"]
    settings["oauth"]["privateKey"] = ECKey.generate_key("P-256").as_dict(private=True) | purpose

    with pytest.raises(ValueError, match="is not for signing"):
        ForgeRockSettings.model_validate(settings)
