"""The page's side of guarding an application: going back, renewing, demands, and signing out. In Chromium."""

from urllib.parse import urlencode

from playwright.async_api import expect

from tests.support.browser import IN_BROWSER, accessibility_violations
from tests.support.harness import PASSWORD, RIGHT_DETAILS

pytestmark = IN_BROWSER


def login(address, **more):
    return "/login?" + urlencode({"continue": address, **more}, doseq=True)


async def sign_in(visitor, path="/login"):
    await visitor.start("nppi", path)
    await visitor.enter_details()
    await visitor.click("Not now")


async def test_it_returns_to_the_very_address_and_later_renews_unseen(site, tab, visitor, portal):
    site.configure(allowedOrigins=[portal])
    await sign_in(visitor, login(f"{portal}/orders?a=1&b=%26") + "#row-3")
    await expect(tab).to_have_url(f"{portal}/orders?a=1&b=%26#row-3")

    await tab.context.clear_cookies(name="access_token")
    await visitor.open(login("/session"))
    await expect(tab.locator("body")).to_contain_text('"userId":"nppi"')

    # An application that sends the browser straight back would otherwise loop with the page.
    await visitor.open(login("/session", renew=1))
    await visitor.sees("Sign in")
    await visitor.open(login("/healthz", renew=1))
    await visitor.arrives("/healthz")


async def test_a_demand_for_a_fresh_or_stronger_sign_in_is_explained_and_met(site, tab, visitor):
    await visitor.start()
    await visitor.click("Confirm your personal details")
    await visitor.enter_details()
    await visitor.click("Remember this device")
    await visitor.arrives()
    site.harness.clock.advance(61)

    await visitor.open(login("/healthz", renew=1, maxAge=60))
    await expect(tab.get_by_role("status")).to_contain_text("sign in again to open that page")
    await visitor.open(login("/healthz", renew=1, factor=["passkey", "app"]))
    await expect(tab.get_by_role("status")).to_contain_text("with a passkey or your authenticator app")
    await visitor.submit({"Username": "everything", "Password": PASSWORD})
    await visitor.click("Confirm your personal details")
    await visitor.enter_details()
    await visitor.sees("Confirm it’s you", "that page needs a sign-in with a passkey", checked=True)

    await visitor.start(path=login("/healthz", renew=1, factor="kba"))
    await expect(tab.get_by_role("listitem")).to_have_text(["Answer a security question"])
    await visitor.click("Answer a security question")
    question = await tab.locator("label").inner_text()
    answers = {each.question: each.answer for each in site.sandbox.user("everything").kba}
    await visitor.submit({question: answers[question]})
    await visitor.arrives("/healthz")


async def test_signing_out_is_confirmed_first_and_can_reach_every_device(site, tab, visitor, portal):
    site.configure(allowedOrigins=[portal], publicURL=site.url, cookies={"secure": False})
    elsewhere = site.harness.browser()
    await elsewhere.start("nppi")
    await elsewhere.move(nppi=RIGHT_DETAILS)
    await elsewhere.move(saveDevice=False)
    await sign_in(visitor)
    await visitor.arrives()

    await visitor.open("/logout?" + urlencode({"continue": f"{portal}/bye"}))
    assert await accessibility_violations(tab) == []
    assert len(await tab.context.cookies()) == 3
    await tab.get_by_role("button", name="Sign out", exact=True).click()
    await expect(tab).to_have_url(f"{portal}/bye")
    assert await tab.context.cookies() == []
    assert (await elsewhere.client.get("/session")).status_code == 200

    await sign_in(visitor, "/login?rd=/healthz")
    await visitor.arrives("/healthz")
    await visitor.open("/logout?continue=https://a.example/")
    await tab.get_by_role("button", name="Sign out everywhere").click()
    await expect(tab.get_by_role("heading")).to_have_text("You’re signed out")
    assert (await elsewhere.client.get("/session")).status_code == 401


async def test_signing_out_everywhere_can_forget_remembered_devices(tab, visitor):
    await visitor.start("nppi")
    await visitor.enter_details()
    await visitor.click("Remember this device")
    await visitor.arrives()

    await visitor.open("/logout?lang=en")
    await tab.get_by_label("Also forget the devices").check()
    await tab.get_by_role("button", name="Sign out everywhere").click()
    await expect(tab.get_by_role("link", name="Sign in again")).to_have_attribute("href", "/login?lang=en")
    await visitor.start("nppi")

    await visitor.sees("Confirm your personal details")
