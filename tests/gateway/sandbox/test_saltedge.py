"""The simulated apps and push service refuse what the real ones would."""

import httpx
import pytest

from gateway.sandbox import PhoneError, Sandbox

GATEWAY = "https://login.example.com"
LINK = f"authenticator://saltedge.com/connect?configuration={GATEWAY}/configuration&connect_query=1"
PROVIDER = {
    "connect_url": GATEWAY,
    "code": "c",
    "name": "n",
    "version": "1",
    "support_email": "a@example.com",
}
CONNECTION = {"id": "1", "access_token": "token"}


def sandbox_meeting(provider=PROVIDER, connection=CONNECTION):
    def gateway(request):
        if request.url.path.endswith("/authorizations"):
            return httpx.Response(401, json={"error_class": "ConnectionNotFound", "error_message": "Gone"})
        return httpx.Response(200, json={"data": provider if request.method == "GET" else connection})

    sandbox = Sandbox()
    sandbox.gateway_url, sandbox.gateway_transport = GATEWAY, httpx.MockTransport(gateway)
    return sandbox


@pytest.mark.parametrize(
    ("replies", "said"),
    [
        ({"provider": PROVIDER | {"support_email": None}}, "no text in support_email"),
        ({"provider": PROVIDER | {"version": 1}}, "no text in version"),
        ({"provider": PROVIDER | {"version": "2"}}, "cannot use this provider"),
        ({"provider": PROVIDER | {"connect_url": f"{GATEWAY}.example.org"}}, "reaches only"),
        ({"connection": CONNECTION | {"id": 1}}, "no text in id"),
        ({"connection": {"id": "1", "connect_url": f"{GATEWAY}/page"}}, "asks you to sign in"),
    ],
)
async def test_the_app_refuses_a_provider_that_the_real_one_would(replies, said):
    with pytest.raises(PhoneError, match=said):
        await sandbox_meeting(**replies).phone("saltedge").scan("saltedge", LINK)


async def test_the_app_drops_a_connection_that_the_provider_no_longer_knows():
    phone = sandbox_meeting().phone("saltedge")
    await phone.scan("saltedge", LINK)
    assert len(phone.apps["saltedge"]) == 1

    assert [each.name for each in await phone.phones("saltedge")] == [
        "Salt Edge Authenticator (not enrolled)"
    ]
    assert await phone.phones("otp") == await phone.phones("nobody") == []


async def test_the_push_service_wants_its_login_and_whole_notifications():
    login = {"App-id": "samplebank", "App-secret": "sandbox-push-secret"}
    transport = httpx.ASGITransport(Sandbox().app)
    async with httpx.AsyncClient(transport=transport, base_url="http://sandbox.test/saltedge") as client:
        anonymous = await client.post("/notification", json={"data": []})
        partial = await client.post("/notification", json={"data": [{"push_token": "t"}]}, headers=login)

    assert (anonymous.status_code, partial.status_code) == (401, 400)
