"""Passkeys, authenticator apps and AM's push, through the gateway and the sandbox's journeys. In Chromium."""

import pyotp
from playwright.async_api import expect

from gateway.documents.journeys import Export
from gateway.sandbox import Variant
from gateway.sandbox.journeys.builder import Builder
from tests.support.browser import IN_BROWSER, PHONE, add_authenticator
from tests.support.harness import PASSWORD

pytestmark = IN_BROWSER


async def test_a_passkey_is_registered_and_then_signs_in_with_no_name(site, tab, visitor):
    site.run_journey("usernameless", page={"beginWith": "start"})
    await add_authenticator(tab)
    await visitor.open()
    await visitor.sees("Use your passkey", checked=True)
    await visitor.click("Use a passkey")
    await visitor.sees("Use your passkey", "cancelled or timed out")
    await visitor.click("Go on without a passkey")
    await visitor.submit({"User Name": "otp", "Password": PASSWORD})
    await visitor.sees("Create a passkey")
    await visitor.click("Create a passkey")
    await visitor.sees("Use your passkey")
    await visitor.click("Use a passkey")
    await visitor.arrives()

    await tab.context.clear_cookies()
    await visitor.open()
    await visitor.arrives()

    assert await visitor.session("userId", "factor") == ["otp", "passkey"]

    # AM asks for autofill only behind a feature flag. The virtual device picks the suggestion by itself.
    async def ask_for_autofill(route):
        reply = await (await route.fetch()).json()
        await route.fulfill(json=reply | {"passkey": reply["passkey"] | {"mediation": "conditional"}})

    await tab.context.clear_cookies()
    await tab.route("**/authenticate", ask_for_autofill, times=1)
    await tab.add_init_script("""const get = navigator.credentials.get.bind(navigator.credentials);
        navigator.credentials.get = (options) => {
            sessionStorage.asked = [options.mediation, document.querySelector("input").autocomplete];
            return get(options);
        }""")
    await visitor.open()
    await visitor.arrives()
    assert await tab.evaluate("sessionStorage.asked") == "conditional,username webauthn"


async def test_a_step_that_offers_a_passkey_beside_a_name_takes_the_name(site, tab, visitor):
    tree = Builder("either")
    outcomes = dict.fromkeys(("failure", "error", "unsupported", "noDevice"), "password")
    children = {"UsernameCollector": {}, "WebAuthnAuthentication": {"requiresResidentKey": True}}
    tree.page("either", children, outcomes | {"success": "success"})
    tree.add("password", "PasswordCollector", "failure")
    site.run_journey(Export({"either": tree.build()}), page={"beginWith": "start"})
    await add_authenticator(tab)

    await visitor.open()
    await expect(tab.get_by_role("button", name="Use a passkey")).to_be_visible()
    await visitor.submit({"User Name": "otp"})
    await visitor.click("Go on without a passkey")

    await expect(tab.get_by_label("Password", exact=True)).to_be_visible()
    await expect(tab.locator("[hidden][autocomplete=username]")).to_have_value("otp")


async def test_a_browser_without_passkeys_is_told_and_can_use_a_recovery_code(site, tab, visitor):
    site.run_journey("passkey")
    await tab.add_init_script("delete window.PublicKeyCredential")
    await visitor.start("passkey")
    await visitor.sees("Use your passkey", "can’t use passkeys")
    await visitor.click("recovery code")
    await visitor.sees("Enter a recovery code")
    await expect(tab.get_by_label("Code")).not_to_have_attribute("inputmode", "numeric")
    await visitor.submit({"Code": site.sandbox.recovery_code("passkey")})

    await visitor.arrives()


async def test_an_app_is_enrolled_by_its_key_and_no_secret_is_stored(site, tab, visitor):
    site.run_journey("app")
    await tab.set_viewport_size(PHONE)
    await tab.context.grant_permissions(["clipboard-read", "clipboard-write"])
    await visitor.start("otp")
    await visitor.sees("Set up your authenticator app", checked=True)
    await expect(tab.get_by_role("img", name="QR code")).not_to_have_js_property("naturalWidth", 0)
    shown = await tab.locator(".key").inner_text()
    kept = await visitor.stored()

    await tab.reload()
    await visitor.click("Copy the key")
    await expect(tab.get_by_text("Copied.")).to_be_visible()
    key = await tab.evaluate("navigator.clipboard.readText()")
    await visitor.click("Next")
    await visitor.sees("Save your recovery codes", checked=True)
    codes = await tab.get_by_role("listitem").all_inner_texts()
    kept += await visitor.stored()
    async with tab.expect_download() as download:
        await visitor.click("Save as a file")
    await visitor.click("Continue")
    await expect(tab.get_by_text("Open your authenticator app")).to_be_visible()
    await visitor.submit({"Code": pyotp.TOTP(key).at(int(site.harness.clock()))})
    await visitor.arrives()

    assert key == shown.replace(" ", "")
    assert (await (await download.value).path()).read_text().split() == codes
    assert len(codes) == 10
    assert [secret for secret in (key, *codes) if secret in kept] == []


async def test_a_phone_is_enrolled_while_the_page_waits_and_then_picks_the_number(site, tab, visitor):
    site.run_journey("push")
    await tab.clock.install()
    await visitor.start("otp")
    link = await tab.get_by_role("link", name="Open the app").get_attribute("href")
    await expect(tab.locator(".key, button.primary")).to_have_count(0)
    async with tab.expect_response("**/authenticate"):
        await visitor.wait(6)
    site.sandbox.scan("otp", link)
    await visitor.waits_for("Save your recovery codes")
    await visitor.click("Continue")
    await visitor.sees("Approve this sign-in", checked=True)

    await tab.reload()
    number = await tab.locator(".challenge strong").inner_text()
    await expect(tab.get_by_role("button", name="Use a recovery code")).to_be_visible()
    site.sandbox.answer_push("otp", number=number)
    await visitor.wait(6)
    await visitor.arrives()

    # A phone that was enrolled by the password alone proves no more than that.
    assert await visitor.session("userId", "factors") == ["otp", []]


async def test_the_pages_print_suits_the_stock_device_match(site, visitor):
    site.configure(Variant.spec(device_print="profile"))
    await visitor.start("nppi")
    await visitor.enter_details()
    await visitor.click("Remember this device")
    await visitor.arrives()

    await visitor.start("nppi")
    await visitor.arrives()

    assert await visitor.session("factor") == ["trustedDevice"]


async def test_the_password_is_not_blamed_when_am_ends_the_journey(site, tab, visitor):
    site.run_journey("passcode", Variant.modern(session_quota=1))
    await visitor.start("otp")
    await visitor.enter_passcode()
    await visitor.arrives()
    await tab.context.clear_cookies()
    await visitor.start("otp")
    await visitor.enter_passcode()
    await visitor.sees("Sign in", "We couldn’t finish signing you in")

    site.run_journey("passcode", Variant.modern(mail_server_down=True))
    await visitor.start("otp")
    await visitor.sees("Sign in", "We couldn’t finish signing you in")
