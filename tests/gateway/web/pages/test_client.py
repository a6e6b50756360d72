"""/stagedoor.js in Chromium, imported by a page of another origin."""

import pytest
import pytest_asyncio
from playwright.async_api import Error

from gateway.sandbox import Fault
from tests.support.browser import IN_BROWSER

pytestmark = IN_BROWSER

# Stands between the client and the browser's fetch. Each mishap befalls one request.
SET_UP = """async (url) => {
    Object.assign(window, await import(`${url}/stagedoor.js`), { sent: [], mishaps: [] });
    const tap = async (to, request) => {
        sent.push(request.body);
        return (mishaps.shift() ?? ((send) => send()))(() => fetch(to, request));
    };
    window.lost = async (send) => { await send(); throw new TypeError("Failed to fetch") };
    window.connect = (options) => (window.client = new Stagedoor({ fetch: tap, ...options }));
    window.toPasscode = async () => {
        const [{ id }] = (await client.credentials("otp", "sandbox")).otp.contactOptions;
        await client.otp({ contactId: id, channel: "email" });
        sent.length = 0;
    };
    connect();
}"""


@pytest_asyncio.fixture(loop_scope="session")
async def run(site, tab, portal):
    site.configure(allowedOrigins=[portal], failures={"bsy": {"code": "wait", "httpStatus": 200}})
    await tab.goto(portal)
    await tab.evaluate(SET_UP, site.url)
    return lambda body, it=None: tab.evaluate(f"async (it) => {{ {body} }}", it)


def guesses(site):
    return [call for call in site.harness.calls() if "passcode" in call.answered]


async def test_an_origin_that_is_not_listed_cannot_import_it(site, tab, portal):
    await tab.goto(portal)

    with pytest.raises(Error, match="Failed to fetch dynamically imported module"):
        await tab.evaluate(SET_UP, site.url)


async def test_a_lost_reply_is_asked_for_again_and_costs_one_attempt(site, run):
    await run("await toPasscode()")
    await run("mishaps.push(lost, async () => Response.json({ message: 'Bad Gateway' }, { status: 502 }))")

    reply = await run("return client.passcode('1')")

    assert reply["failureReasons"][0]["code"] == "iop"
    assert await run("return [sent.length, new Set(sent).size]") == [3, 1]
    assert len(guesses(site)) == 1


async def test_credentials_are_sent_once_and_a_move_outlives_its_retries(site, run):
    with pytest.raises(Error, match="StagedoorError: The gateway could not be reached"):
        await run("mishaps.push(lost); await client.credentials('otp', 'sandbox')")
    with pytest.raises(Error, match="No sign-in is under way"):
        await run("await client.kba()")
    assert await run("return sent.length") == 1

    await run("connect({ retries: 1 }); await toPasscode(); mishaps.push(lost, lost)")
    with pytest.raises(Error, match="could not be reached"):
        await run("await client.passcode(it)", site.sandbox.last_passcode())

    assert (await run("return client.passcode(it)", site.sandbox.last_passcode()))["stage"] == "device"


async def test_it_waits_out_bsy_under_any_name_but_not_a_wrong_move(site, run):
    await run("await toPasscode()")
    assert await run("return [(await client.poll()).failureReasons[0].code, sent.length]") == ["wst", 1]
    site.sandbox.inject(Fault(kind="delay", seconds=0.5))
    # Of two at once, the one that is refused comes back first.
    await run("mishaps.push((send) => Promise.race([send(), send()]))")

    reply = await run("return client.passcode(it)", site.sandbox.last_passcode())

    assert reply["stage"] == "device"
    assert len(guesses(site)) == 1


async def test_it_waits_as_long_as_an_overloaded_gateway_asks(run):
    await run("""await toPasscode();
        const refusal = { status: "fail", stage: "credentials" };
        mishaps.push(async () => Response.json(refusal, { status: 503, headers: { "Retry-After": "1" } }))""")

    stage, waited = await run(
        "const began = Date.now(); return [(await client.resendOtp()).stage, Date.now() - began]"
    )

    assert stage == "otp"
    assert waited >= 990


async def test_moves_made_together_each_get_the_right_auth_id(run):
    stages = await run("""await toPasscode();
        return (await Promise.all([client.resendOtp(), client.cancel()])).map((reply) => reply.status)""")

    assert stages == ["success", "success"]


async def test_callers_share_one_refresh_and_an_outage_is_no_sign_out(site, run):
    await run("await toPasscode()")
    await run("await client.passcode(it); await client.saveDevice(false)", site.sandbox.last_passcode())

    await run("sent.length = 0")
    users = await run(
        "return (await Promise.all([1, 2, 3].map(() => client.refresh()))).map((r) => r.userId)"
    )
    assert users == ["otp"] * 3
    assert await run("await client.refresh(); return sent.length") == 2

    # A token just issued needs no word from AM.
    site.harness.clock.advance(31)
    site.sandbox.inject(Fault.status(502), times=None)
    with pytest.raises(Error, match="The session could not be checked"):
        await run("await client.session()")
    site.sandbox.clear_faults()
    assert (await run("return client.session()"))["userId"] == "otp"
    assert await run("client.refresh(); await client.logout(); return client.session()") is None


async def test_tokens_in_the_body_need_no_cookies(site, tab, portal, run):
    site.configure(allowedOrigins=[portal], clients=[{"id": "app", "tokens": "body"}])
    signed_in = await run("""connect({ clientId: "app" });
        return client.credentials("trusted", "sandbox", { devicePrint: { identifier: "sample-device" } })""")
    await tab.context.clear_cookies()

    renewed = await run(
        "return client.refresh({ refreshToken: it })", signed_in["accessInfo"]["refresh_token"]
    )
    tokens = {f"{kind}Token": renewed["accessInfo"][f"{kind}_token"] for kind in ("access", "refresh")}

    assert (await run("return client.session(it)", tokens))["userId"] == "trusted"
    assert await run("await client.logout(it); return client.session(it)", tokens) is None


async def test_a_new_client_resumes_unless_it_was_told_to_store_nothing(site, run):
    await run("await toPasscode(); connect()")

    reply, contacts = await run("return [await client.resume(), client.offered.otp.contactOptions]")

    assert (reply["status"], reply["stage"]) == ("success", "otp")
    assert reply["delivery"]["contactId"] == contacts[0]["id"]
    assert len(site.sandbox.inbox) == 1
    assert await run("await client.cancel(); return connect().resume()") is None
    assert await run("connect({ storage: null }); await toPasscode(); return sessionStorage.length") == 0


async def test_a_reply_that_never_comes_is_given_up_on_and_a_refused_origin_is_suggested(run, portal):
    await run("""const never = (to, { signal }) => new Promise((_, reject) => (signal.onabort = reject));
        connect({ fetch: never, timeoutSeconds: 0.01 })""")

    with pytest.raises(Error, match=f"could not be reached.*allowedOrigins lists {portal}"):
        await run("await client.credentials('otp', 'sandbox')")


async def test_it_warns_of_a_gateway_under_another_loopback_name(site, tab, run):
    async with tab.expect_console_message() as said:
        await run("connect({ baseUrl: it })", site.url.replace("localhost", "127.0.0.1"))

    assert "a page on localhost cannot keep the cookies of a gateway on 127.0.0.1" in (await said.value).text


async def test_the_device_print_is_stable_and_random(run):
    first, again, other = await run(
        "return [devicePrint(), devicePrint(), (localStorage.clear(), devicePrint())]"
    )

    assert first == again != other
    assert len(first["identifier"]) == 64
