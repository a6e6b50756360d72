"""Only a real browser shows which of two cookies of one name it keeps, sends and deletes."""

from tests.support.browser import IN_BROWSER, chromium, opened  # noqa: F401
from tests.support.harness import PASSWORD, Harness
from tests.support.sandbox_server import serve

pytestmark = IN_BROWSER

POST = """async ([path, body]) => (await fetch(path,
    {method: "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify(body)})).json()"""


async def test_after_a_domain_is_added_a_logout_leaves_nobody_signed_in(chromium, monkeypatch):  # noqa: F811
    world = Harness(cookies={"secure": False}, policy={"rememberDevice": "never"})
    apps = [world.app]
    # The store outlasts the restart that a new domain needs.
    monkeypatch.setattr("gateway.app._wiring.open_store", lambda *_: world.app.state.components.store)

    async def gateway(scope, receive, send):
        await apps[-1](scope, receive, send)

    async def sign_in(user):
        reply = await tab.evaluate(POST, ["/authenticate", {"userId": user, "password": PASSWORD}])
        delivery = {"contactId": reply["otp"]["contactOptions"][0]["id"], "channel": "email"}
        move = {"authId": reply["authId"], "secondFactor": "otp", "delivery": delivery}
        move = {"authId": (await tab.evaluate(POST, ["/authenticate", move]))["authId"]}
        await tab.evaluate(POST, ["/authenticate", move | {"passcode": world.sandbox.last_passcode(user)}])

    async def standing():
        domains = {cookie["domain"] for cookie in await tab.context.cookies()}
        return (await tab.evaluate(POST, ["/session", {}])).get("userId"), domains

    # As the browser's proxy, the gateway can have a name with a parent domain and still be on loopback.
    with serve(gateway, http="httptools") as url:
        async with opened(chromium, proxy={"server": url}) as tab:
            await tab.goto("http://login.bank.test/healthz")
            await sign_in("otp")
            assert await standing() == ("otp", {"login.bank.test"})
            apps.append(world.replica(cookies={"domain": "bank.test"}))

            await sign_in("everything")
            assert await standing() == ("everything", {".bank.test"})

            await tab.evaluate(POST, ["/logout", {}])
            assert (await standing(), len(world.calls("logout"))) == ((None, set()), 2)
