"""Approval on a phone, as the page shows it in Chromium."""

import asyncio

import pytest_asyncio
from playwright.async_api import expect

from gateway.sandbox import Fault
from tests.support.browser import IN_BROWSER

pytestmark = IN_BROWSER


@pytest_asyncio.fixture(loop_scope="session", autouse=True)
async def _with_vendors(site, tab):
    site.configure(vendors=["os2faktor", "nevis"])
    await tab.clock.install()


async def test_a_prompt_lapses_fails_and_is_denied(site, tab, visitor):
    await visitor.start("os2faktor")
    await visitor.click("Approve on your device")
    await visitor.sees("Approve this sign-in", checked=True)
    [phone] = await site.sandbox.phones("os2faktor")
    await expect(tab.locator(".challenge strong")).to_have_text(phone.prompts[0].code)

    await visitor.wait(121)
    await visitor.sees("Confirm it’s you", "wasn’t approved in time")
    site.sandbox.inject(Fault.status(500), service="os2faktor", times=None)
    await visitor.click("Approve on your device")
    await visitor.sees("Confirm it’s you", "can’t reach your device")
    site.sandbox.clear_faults()
    await visitor.click("Approve on your device")
    await visitor.answer_on_phone("os2faktor", "os2faktor", False)
    await visitor.sees("Sign in", "was not approved")


async def test_a_vendors_page_opens_apart_and_polling_stops_for_another_way(site, tab, visitor):
    await visitor.start("os2faktor-many")
    await visitor.click("Sample code app")
    await expect(tab.get_by_role("link", name="Open the approval page")).to_have_attribute("target", "_blank")
    async with tab.expect_response("**/authenticate"):
        await visitor.wait(5)

    await visitor.click("Try another way")
    await visitor.click("Email me a code")
    await visitor.wait(5)
    await visitor.sees("Enter your code")
    await visitor.enter_passcode()
    await visitor.sees("Remember this device?")


async def test_a_qr_code_is_shown_and_an_approval_under_way_wins_over_another_way(site, tab, visitor):
    await visitor.start("nevis")
    async with tab.expect_response("**/authenticate") as asked:
        await visitor.click("QR code")
    link = (await (await asked.value).json())["approval"]["link"]
    await visitor.sees("Approve this sign-in", checked=True)
    await expect(tab.get_by_role("img", name="QR code")).not_to_have_js_property("naturalWidth", 0)
    await expect(tab.get_by_role("link", name="Open the app")).to_have_attribute("href", link)

    held = asyncio.Queue()
    await tab.route("**/authenticate", lambda route: held.put_nowait(route), times=1)
    await visitor.wait(5)
    poll = await asyncio.wait_for(held.get(), 30)
    await site.sandbox.phone("nevis").scan("nevis", link)
    await visitor.answer_on_phone("nevis", "nevis", True)
    await visitor.click("Try another way")
    await tab.get_by_role("button", name="Email me a code").dispatch_event("click")
    await poll.continue_()

    await visitor.sees("Remember this device?")
    assert site.sandbox.inbox == []


async def test_the_complaint_of_a_lost_connection_goes_when_it_is_back(tab, visitor):
    await visitor.start("os2faktor")
    await visitor.click("Approve on your device")
    await visitor.sees("Approve this sign-in")

    await tab.route("**/authenticate", lambda route: route.abort())
    async with asyncio.timeout(60):
        while not await tab.locator(".problem").count():
            await tab.clock.fast_forward(4000)
    await visitor.sees("Approve this sign-in", "Check your connection")
    await tab.unroute("**/authenticate")
    await visitor.wait(10)

    await visitor.sees("Approve this sign-in")
    await visitor.answer_on_phone("os2faktor", "os2faktor", True)
    await visitor.sees("Remember this device?")
