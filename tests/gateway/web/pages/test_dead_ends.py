"""Wherever the page could go round in a circle or strand the user, it leads on or says why. In Chromium."""

from urllib.parse import urlencode

import pytest
from playwright.async_api import expect

from gateway.documents.journeys import Export
from gateway.sandbox.journeys.builder import Builder
from tests.gateway.web.pages.site import Visitor, only
from tests.support.browser import IN_BROWSER, add_authenticator
from tests.support.harness import PASSWORD

pytestmark = IN_BROWSER

BY_START = {"beginWith": "start"}
GUARDED = "/login?continue=/healthz&renew=1"


def saml():
    return only("Saml2", {"ACCOUNT_EXISTS": "success", "NO_ACCOUNT": "failure"})


async def test_cookies_that_the_browser_drops_are_named(site, visitor):
    site.configure(cookies={"domain": "elsewhere.example"})
    await visitor.start("nppi", GUARDED)
    await visitor.enter_details()
    await visitor.click("Not now")

    await visitor.sees("Sign in", "isn’t keeping our cookies", checked=True)
    await visitor.arrives(GUARDED)
    await visitor.click("Try again")
    await visitor.sees("Sign in")


async def test_a_browser_that_blocks_cookies_and_storage_is_told_before_it_signs_in(tab, visitor):
    await tab.add_init_script("""Object.defineProperty(navigator, "cookieEnabled", { value: false });
        const get = () => { throw new DOMException("blocked", "SecurityError") };
        Object.defineProperties(window, { localStorage: { get }, sessionStorage: { get } });""")

    await visitor.open(GUARDED)

    await visitor.sees("Sign in", "Allow cookies for this site")


@pytest.mark.parametrize("protocol", ["oauth", "saml"])
async def test_a_provider_may_return_in_a_new_tab(site, tab, visitor, protocol):
    site.run_journey("social" if protocol == "oauth" else saml(), page=BY_START)
    await visitor.can_reach_the_provider()
    await visitor.open("/login?continue=/healthz%3Fa=1&lang=de")
    if protocol == "oauth":
        await visitor.click("Sample Provider")
    address = await tab.get_by_role("link", name="Continue as otp").evaluate("(link) => link.href")
    other = Visitor(site, await tab.context.new_page())
    if protocol == "oauth":
        # Someone else's answer does not use the sign-in up.
        await other.open("/login?code=a&state=another")
        await other.sees("Anmelden", "abgelaufen")

    await other.tab.goto(address)

    await other.arrives("/healthz?a=1")
    assert await other.session("userId") == ["otp"]
    assert "authId" not in await other.stored()


async def test_a_second_tab_is_led_on_once_the_first_has_signed_in(site, tab, visitor):
    site.run_journey("social", page=BY_START)
    other = Visitor(site, await tab.context.new_page())
    await other.open(GUARDED)
    await other.sees("Sign in")
    await visitor.open(GUARDED)
    await visitor.submit({"User Name": "otp", "Password": PASSWORD})
    await visitor.enter_passcode()
    await visitor.arrives("/healthz")

    await other.tab.reload()

    await other.arrives("/healthz")


async def test_after_signing_out_a_provider_is_visited_only_at_a_click(site, tab, visitor):
    site.run_journey(saml(), page=BY_START)
    visits = await visitor.can_reach_the_provider()
    await visitor.open(GUARDED)
    await tab.get_by_role("link", name="Continue as otp").click()
    await visitor.arrives("/healthz")
    visits.clear()

    await visitor.open("/logout?" + urlencode({"continue": GUARDED}))
    await tab.get_by_role("button", name="Sign out", exact=True).click()
    await visitor.sees("Continue at sandbox.test", checked=True)

    assert visits == []
    await visitor.click("Continue")
    await expect(tab.get_by_role("heading")).to_have_text("Sample identity provider")


async def test_beginning_with_start_and_no_forms_falls_back_to_the_credentials(site, visitor):
    site.configure(page=BY_START)
    await visitor.open()
    await visitor.sees("Sign in")
    await visitor.submit({"Username": "otp", "Password": "wrong"})
    await visitor.sees("Sign in", "username or password isn’t right")
    await visitor.submit({"Password": PASSWORD})

    await visitor.sees("Confirm it’s you")


async def test_a_first_passkey_that_does_not_count_yet_is_said_to_be_set_up(site, tab, visitor):
    tree = Builder("enrol")
    tree.page("login", {"UsernameCollector": {}, "PasswordCollector": {}}, "check")
    tree.decide("check", "DataStoreDecision", "create", "failure")
    ways_out = dict.fromkeys(("failure", "error", "unsupported"), "failure")
    tree.add("create", "WebAuthnRegistration", ways_out | {"success": "success"}, generateRecoveryCodes=False)
    site.run_journey(Export({"enrol": tree.build()}), policy={"allowPasswordOnly": False})
    await add_authenticator(tab)
    await visitor.start("otp")

    await visitor.click("Create a passkey")

    await expect(tab.get_by_role("status")).to_have_text("It is set up: sign in with it.")
    await visitor.sees("Sign in")


@pytest.mark.parametrize(
    ("demand", "tries"),
    [
        pytest.param("factor=passkey", 2, id="not-offered"),
        pytest.param("maxAge=0", 1, id="too-old-at-once"),
        pytest.param("factor=nppi", 1, id="passed-but-unconfirmed"),
    ],
)
async def test_a_demand_that_cannot_be_met_ends_with_no_button(site, tab, visitor, demand, tries):
    async def check_later(route):
        site.harness.clock.advance(1)
        await route.continue_(url=route.request.url.replace("nppi", "kba"))

    await tab.route("**/session?*", check_later)
    await visitor.open(f"{GUARDED}&{demand}")
    for again in range(tries):
        if again:
            await visitor.sees("Confirm it’s you", "that page needs a sign-in with a passkey")
            await visitor.click("Sign in again")
        await visitor.submit({"Username": "nppi", "Password": PASSWORD})
        await visitor.enter_details()
        if "maxAge" in demand:
            await visitor.click("Not now")

    await visitor.sees("Confirm it’s you", "can’t confirm the kind of sign-in")
    await expect(tab.get_by_role("button")).to_have_count(0)


async def test_goto_always_asks_and_says_so_if_am_sends_the_user_back(site, tab, visitor, portal):
    site.configure(sso={"cookieDomain": "localhost", "amURL": f"{portal}/am", "secure": False})
    goto = f"{portal}/am/oauth2/authorize?client_id=a"
    login = "/login?" + urlencode({"goto": goto, "renew": 1, "continue": "/healthz", "service": ""})
    await tab.clock.set_fixed_time(site.harness.clock())
    await visitor.start("nppi", login)
    await visitor.enter_details()
    await visitor.click("Not now")
    await expect(tab).to_have_url(goto)

    await visitor.open(login)

    await expect(tab.get_by_role("status")).to_contain_text("that page sent you back here")
    await expect(tab.get_by_label("Username")).to_be_focused()
    await visitor.open(f"{login}&service=Another")
    await expect(tab.get_by_role("heading")).to_have_text("This sign-in isn’t offered here")


async def test_a_person_at_the_root_or_posted_from_another_site_gets_a_page(site, tab, visitor, portal):
    await visitor.open("/")
    await visitor.is_accessible()
    await tab.get_by_role("link", name="Sign in").click()
    await expect(tab.get_by_label("Username")).to_be_focused()

    for path, way_on in (("/login", "Sign in"), ("/logout", "Sign out")):
        await tab.goto(portal)
        await tab.set_content(f'<form method="post" action="{site.url}{path}"><button>Post</button></form>')
        await tab.get_by_role("button").click()
        await expect(tab.get_by_role("heading")).to_have_text("Another site sent you here")
        await tab.get_by_role("link", name=way_on).click()
        await expect(tab.get_by_role("button", name=way_on, exact=True)).to_be_visible()
