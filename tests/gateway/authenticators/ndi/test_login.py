"""Mode 2: signing in at the ASP."""

import asyncio

import httpx
import pytest

from gateway.sandbox import Fault, Variant
from tests.support.harness import Reply
from tests.support.ndi import DENIED, Ndi

LOGIN, CALLBACK = "/authenticators/ndi/login", "/authenticators/ndi/callback"
REFUSED = (401, "credentials", "icr")


async def token_for(ndi, client=None, **claims):
    """Start a login, and make the token that the ASP would."""
    location = httpx.URL((await (client or ndi.client).get(LOGIN)).headers["location"])
    assert (location.path, location.params["response_type"]) == ("/ndi/asp/auth", "id_token")
    return ndi.id_token(**{"aud": "sandbox-gateway", "nonce": location.params["nonce"], **claims})


async def come_back(ndi, token, **request):
    return Reply(await ndi.client.post(CALLBACK, json={"id_token": token}, **request))


async def test_a_verified_id_token_signs_its_user_in_once(evidence):
    ndi = Ndi()
    token = await token_for(ndi)
    cookie = f"__Host-ndi_login={ndi.client.cookies['__Host-ndi_login']}"

    reply = await come_back(ndi, token)

    assert (reply.summary, reply["userId"], evidence()) == ((200, "final", None), "ndi", "idToken")
    assert (await ndi.client.get("/session")).json()["userId"] == "ndi"
    assert (await come_back(ndi, token)).code == "exp"
    assert (await come_back(ndi, token, headers={"Cookie": cookie})).summary == REFUSED


async def test_a_token_in_the_query_leads_on_to_the_destination():
    ndi = Ndi(destinations={"url": None, "map": {"home": "/welcome"}})

    response = await ndi.client.get(CALLBACK, params={"id_token": await token_for(ndi)})

    assert (response.status_code, response.headers["location"]) == (303, "/welcome")
    assert (await ndi.client.get("/session")).status_code == 200


async def test_the_asps_error_is_a_denial_and_is_not_echoed():
    ndi = Ndi()
    await token_for(ndi)

    response = await ndi.client.get(CALLBACK, params={"error": "<b>planted</b>"})

    assert response.status_code == 401
    assert "Approval Denied" in response.text
    assert "planted" not in response.text


async def test_a_token_that_another_browser_got_signs_nobody_in():
    ndi = Ndi()
    theirs = await token_for(ndi, ndi.browser().client)

    assert (await come_back(ndi, theirs)).code == "exp"
    await token_for(ndi)
    assert (await come_back(ndi, theirs)).summary == REFUSED


@pytest.mark.parametrize("claims", [{"nonce": None}, {"aud": "sandbox-app"}, {"sub": "nobody"}])
async def test_a_wrong_token_is_refused(claims):
    ndi = Ndi()

    assert (await come_back(ndi, await token_for(ndi, **claims))).summary == REFUSED


async def test_a_login_runs_out():
    ndi = Ndi()
    token = await token_for(ndi)
    ndi.clock.advance(301)

    assert (await come_back(ndi, token)).code == "exp"


async def test_a_locked_account_stays_locked():
    ndi = Ndi()
    ndi.sandbox.add_user(ndi.sandbox.user("ndi").model_copy(update={"status": "Inactive"}))

    assert (await come_back(ndi, await token_for(ndi))).code == "hlk"


async def call_directly(ndi, ndi_id="sample-ndi", approve=None):
    waiting = asyncio.create_task(ndi.client.post(LOGIN, json={"ndiId": ndi_id}))
    if approve is not None:
        while not waiting.done() and not (await ndi.sandbox.phones("ndi"))[0].prompts:
            await asyncio.sleep(0.005)
        await ndi.sandbox.phone("ndi").answer("ndi", approve)
    return Reply(await waiting)


async def test_the_gateway_can_call_the_asp_itself_and_prompts_are_limited():
    ndi = Ndi(limits={"sendsPerAccount": "2/hour"})

    assert (await call_directly(ndi, approve=True))["userId"] == "ndi"
    assert (await call_directly(ndi, "unknown")).summary == DENIED
    assert [(await call_directly(ndi, approve=False)).summary for _ in range(2)] == [DENIED] * 2
    assert (await call_directly(ndi, " Sample-NDI")).code == "tmr"
    assert (await call_directly(ndi, 7)).reason["field"] == "ndiId"
    assert len(ndi.ndi_calls("auth")) == 4


async def test_a_direct_call_is_never_repeated():
    ndi = Ndi()
    ndi.sandbox.inject(Fault.status(503), service="ndi", operation="auth")

    assert (await call_directly(ndi)).code == "exc"
    assert len(ndi.ndi_calls("auth")) == 1


async def test_a_direct_call_that_nobody_answers_expires():
    ndi = Ndi({"login": {"directTimeoutSeconds": 0.05}})

    assert (await call_directly(ndi)).summary == (401, "credentials", "aex")


async def test_direct_calls_are_off_by_default():
    assert "allowDirect" in (await call_directly(Ndi({"login": {"allowDirect": None}}))).reason["problem"]


@pytest.mark.parametrize("path", [LOGIN, CALLBACK])
async def test_without_the_tree_the_refusal_names_the_key(path):
    reply = Reply(await Ndi(variant=Variant.spec()).client.get(path))

    assert reply.http_status == 403
    assert "forgerock.passwordlessTree" in reply.reason["problem"]
