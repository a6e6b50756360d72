"""The page on a phone: reloads, Back, an old Safari, and other languages. In Chromium."""

import asyncio

from playwright.async_api import expect

from tests.gateway.web.pages.site import Visitor
from tests.support.browser import IN_BROWSER, PHONE, opened
from tests.support.harness import PASSWORD

pytestmark = IN_BROWSER

ARABIC_INDIC = str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")


async def test_a_reload_and_back_return_to_the_code_without_a_send(site, tab, visitor, portal):
    await visitor.start()
    await visitor.click("Email me a code")
    await visitor.submit({"Code": "987654321"})

    await tab.reload()
    await visitor.sees("Enter your code")
    await expect(tab.get_by_text("We emailed a code to")).to_contain_text("*")
    kept = await visitor.stored()
    await tab.goto(portal)
    await tab.go_back()
    await visitor.enter_passcode()
    await visitor.click("Not now")
    await visitor.arrives()

    assert len(site.sandbox.inbox) == 1
    assert "authId" in kept
    assert [secret for secret in (PASSWORD, "987654321") if secret in kept] == []
    assert "authId" not in await visitor.stored()


async def test_a_reload_while_the_code_is_being_sent_finds_the_lost_reply(site, tab, visitor):
    await visitor.start()
    answered = asyncio.Event()

    async def lose_the_reply(route):
        await route.fetch()
        answered.set()

    await tab.route("**/authenticate", lose_the_reply, times=1)
    await tab.get_by_role("button", name="Email me a code").first.dispatch_event("click")
    await asyncio.wait_for(answered.wait(), 30)
    await tab.reload()

    await visitor.sees("Enter your code")
    assert len(site.sandbox.inbox) == 1


async def test_an_outage_keeps_the_step_but_a_cancel_or_the_time_limit_ends_it(site, tab, visitor):
    await visitor.start()
    refusal = {
        "status": "fail",
        "stage": "credentials",
        "failureReasons": [{"code": "exc", "requestId": "1"}],
    }
    await tab.route("**/authenticate", lambda route: route.fulfill(json=refusal, status=502), times=1)
    await tab.reload()
    await visitor.sees("Sign in", "Check your connection")
    await visitor.click("Continue")
    await visitor.sees("Confirm it’s you")

    await visitor.click("Cancel")
    assert "authId" not in await visitor.stored()
    await visitor.submit({"Username": "otp", "Password": PASSWORD})
    site.harness.clock.advance(301)
    await tab.reload()
    await visitor.sees("Sign in")


async def test_a_right_to_left_page_takes_digits_of_any_script(site, chromium):
    site.configure(page={"language": "de", "words": {"ar": {"signIn": "دخول", "nppi.day": "يوم"}}})
    async with opened(chromium, locale="ar-EG", viewport=PHONE) as tab:
        visitor = Visitor(site, tab)
        await visitor.open()
        await visitor.sees("دخول")
        box, reveal = [
            await each.bounding_box() for each in (tab.locator("#password"), tab.locator(".reveal"))
        ]
        assert reveal["x"] < box["x"] + 10

        await visitor.submit({"Benutzername": "\u200feverything\u200f", "Passwort": PASSWORD})
        await visitor.sees("Bestätigen Sie Ihre Identität", checked=True)
        await visitor.click("Code per E-Mail")
        await visitor.submit({"Code": site.sandbox.last_passcode().translate(ARABIC_INDIC)})
        await visitor.click("Jetzt nicht")
        await visitor.arrives()

        await visitor.open()
        await visitor.submit({"Benutzername": "nppi", "Passwort": PASSWORD})
        name = {"US Social Security Number (SSN) oder Kontonummer": "٠٠٠-١٢-٣٤٥٦", "Nachname": "sample"}
        await visitor.submit({**name, "يوم": "\u200f٣١", "Monat": " \u200f١", "Jahr": "۱۹۹۰\u200f"})
        await visitor.sees("Dieses Gerät merken?")
