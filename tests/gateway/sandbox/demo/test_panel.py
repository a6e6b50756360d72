"""A newcomer's clicks through the demo, in Chromium."""

import re

from playwright.async_api import expect

from flows import Stage
from tests.support.browser import IN_BROWSER, accessibility_violations

pytestmark = IN_BROWSER


async def click(tab, *names):
    for name in names:
        await tab.get_by_role("button", name=re.compile(name)).first.click()


async def start(tab, user):
    await click(tab, f"^{user}$")
    await expect(tab.get_by_label("Username")).to_have_value(user)
    await click(tab, "^Sign in$")


async def test_signing_in_enrolling_and_approving_at_localhost(demo, tab):
    await tab.goto(demo.url.replace("127.0.0.1", "localhost"))
    await start(tab, "saltedge")
    await click(tab, "Email me a code")
    await expect(tab.locator(".diagram .current")).to_have_text("otp")
    assert sorted(await tab.locator(".diagram text").all_text_contents()) == sorted(s.value for s in Stage)
    await tab.get_by_text("otp → 200 otp").first.click()
    await expect(tab.locator("details[open] li")).to_have_text(
        [re.compile("^am authenticate 200 answers")] * 2
    )
    assert await accessibility_violations(tab) == []
    await click(tab, demo.printed(r"Passcode for saltedge, .*: (\d+)\n"), "Continue", "Not now")
    await expect(tab.get_by_role("heading", level=1)).to_have_text("You’re signed in")
    await click(tab, "Enrol with saltedge")
    await expect(tab.locator("#phones")).to_contain_text("Enrolled.")

    await start(tab, "saltedge")
    await click(tab, "Approve on your device")
    await expect(tab.locator(".prompt")).to_contain_text(await tab.locator(".challenge strong").inner_text())
    await click(tab, "^Approve$")
    await expect(tab.get_by_role("heading", level=1)).to_have_text("Remember this device?")


async def test_a_trusted_device_the_session_buttons_and_a_scanned_code(demo, tab):
    await tab.goto(demo.url)
    await start(tab, "trusted")
    await expect(tab.locator("#log")).to_contain_text("would now go to https://www.example.com/portal")
    news = {"session$": "Signed in as trusted", "refresh$": "hold new tokens", "logout$": "Signed out"}
    for name, text in news.items():
        await click(tab, name)
        await expect(tab.locator("#log .news")).to_contain_text(text)
    assert await tab.context.cookies() == []

    await start(tab, "nevis")
    await click(tab, "Scan a QR code", "Scan the QR code", "^Deny$")
    await expect(tab.get_by_role("alert")).to_contain_text("was not approved")


async def test_one_sign_in_opens_both_applications_and_one_logout_shuts_both(demo, tab):
    heading, cards = tab.get_by_role("heading", level=1), demo.printed(r"A second app +(\S+)")
    await tab.goto(cards)
    await start(tab, "trusted")
    await expect(tab).to_have_url(cards)
    await expect(heading).to_have_text("Signed in as trusted")
    assert await accessibility_violations(tab) == []
    await tab.get_by_role("link", name="Open Sample Bank").click()
    await expect(tab).to_have_title("Signed in as trusted · Sample Bank")

    await tab.goto(cards)
    await tab.get_by_role("link", name="Sign out of both").click()
    await tab.get_by_role("link", name="Open Sample Bank").click()
    await start(tab, "trusted")
    await expect(tab).to_have_title("Signed in as trusted · Sample Bank")

    await tab.get_by_role("link", name="Open Sample Cards").click()
    await expect(tab).to_have_title("Signed in as trusted · Sample Cards")
    await tab.goto(f"{demo.url}/logout")
    await click(tab, "^Sign out")
    await expect(heading).to_contain_text("signed out")
    await tab.goto(cards)
    await expect(tab.get_by_label("Username")).to_be_visible()


async def test_the_first_sign_in_ends_on_a_page(demo, tab):
    await tab.goto(demo.url)
    await start(tab, "trusted")
    await tab.get_by_role("link", name="Continue").click()

    await expect(tab.get_by_role("heading", level=1)).to_have_text("Signed in as trusted")
    assert not any(cookie["secure"] for cookie in await tab.context.cookies())  # WebKit would drop them.


async def choose(tab, user, factor):
    await start(tab, user)
    await tab.get_by_label(factor).check()
    await click(tab, "^Continue$")


async def test_a_journeys_push_app_and_passkey(menu_demo, tab):
    heading = tab.get_by_role("heading", level=1)
    devtools = await tab.context.new_cdp_session(tab)
    await devtools.send("WebAuthn.enable")
    abilities = dict.fromkeys(("hasResidentKey", "hasUserVerification", "isUserVerified"), True)
    options = {"protocol": "ctap2", "transport": "internal", **abilities}
    await devtools.send("WebAuthn.addVirtualAuthenticator", {"options": options})

    await tab.goto(menu_demo.url.replace("localhost", "127.0.0.1"))
    await expect(tab).to_have_title("Sign in · My Own Bank")
    await choose(tab, "push", "Push message")
    await expect(tab.locator("#app .prompt")).to_be_visible()
    assert await accessibility_violations(tab) == []
    await click(tab, f"^{await tab.locator('.challenge strong').inner_text()}$")
    await expect(heading).to_have_text("You’re signed in")

    await tab.goto(menu_demo.url)
    await choose(tab, "otp", "Authenticator app")
    await click(tab, "Scan the QR code", "^Next$", "^Continue$")
    await expect(heading).to_have_text("Enter your code")
    await click(tab, r"^\d{6}$", "^Continue$")
    await expect(heading).to_have_text("You’re signed in")

    await tab.goto(menu_demo.url)
    await choose(tab, "otp", "Passkey")
    await click(tab, "^Create a passkey$", "^Continue$")
    await expect(heading).to_have_text("You’re signed in")


async def test_a_mailed_link_is_in_the_inbox_and_no_form_value_in_the_log(menu_demo, tab):
    await tab.goto(menu_demo.url)
    await tab.get_by_role("link", name="Forgot your password?").click()
    await tab.get_by_label("Email Address").fill("app@example.com")
    await click(tab, "^Continue$")
    await tab.get_by_role("link", name="Open the link").click()
    for label in ("Password", "Repeat the new password"):
        await tab.get_by_label(label, exact=True).fill("My-real-passw0rd")
    await click(tab, "^Continue$")

    await expect(tab.locator("#log")).to_contain_text("form → 200 credentials")
    assert "My-real-passw0rd" not in await (await tab.request.get(f"{menu_demo.url}/demo/state")).text()
