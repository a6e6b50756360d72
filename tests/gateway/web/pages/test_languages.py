"""The language switch, and AM's texts in the page's language. In Chromium."""

from playwright.async_api import expect

from tests.gateway.web.pages.site import only
from tests.support.browser import IN_BROWSER
from tests.support.harness import PASSWORD

pytestmark = IN_BROWSER


async def test_the_switch_keeps_the_step_and_what_was_typed_and_is_remembered(site, tab, visitor):
    site.configure(page={"words": {"sv": {"signIn": "Logga in"}}})
    await visitor.open("/login?continue=/healthz&ui_locales=fi+fr-CA")
    await expect(tab.get_by_role("navigation").get_by_role("link")).to_have_text(
        ["Dansk", "Deutsch", "English", "Español", "Français", "svenska"]
    )
    await visitor.sees("Se connecter")
    await tab.locator("#userId").fill("otp")
    await tab.locator("#password").fill("a secret")

    await tab.get_by_role("link", name="Deutsch").click()
    await visitor.sees("Anmelden")
    assert await visitor.values("Benutzername", "Passwort") == ["otp", ""]
    await visitor.submit({"Passwort": PASSWORD})
    await visitor.click("Code per E-Mail")
    await tab.get_by_role("link", name="English").click()
    await visitor.sees("Enter your code")
    await tab.get_by_role("link", name="Deutsch").click()
    await expect(tab.get_by_role("button", name="Abbrechen")).to_be_visible()
    await visitor.enter_passcode()
    await visitor.click("Jetzt nicht")
    await visitor.arrives("/healthz")

    await visitor.open("/logout")
    await expect(tab.locator("html")).to_have_attribute("lang", "de")
    assert len(site.sandbox.inbox) == 1


async def test_am_is_asked_in_the_pages_language_and_not_the_browsers(site, tab, visitor):
    message = {"en": "Shall we?", "de": "Wollen wir?", "da": "Skal vi?"}
    journey = only("Message", {"true": "failure", "false": "failure"}, message=message)
    site.run_journey(journey, page={"beginWith": "start"}, tree={"useUserLanguage": True})

    await visitor.open("/login?lang=de")
    await expect(tab.locator(".prose")).to_have_text("Wollen wir?")
    await tab.get_by_role("link", name="Dansk").click()

    await expect(tab.locator(".prose")).to_have_text("Skal vi?")


async def test_ams_stock_english_labels_are_translated(site, tab, visitor):
    site.run_journey("social", page={"beginWith": "start"})

    await visitor.open("/login?lang=de")

    await expect(tab.locator("label")).to_have_text(["Benutzername", "Passwort"])
