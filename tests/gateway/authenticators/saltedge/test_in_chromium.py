from playwright.async_api import expect

from tests.gateway.authenticators.saltedge.bank import bare_link
from tests.gateway.web.pages.site import Site, Visitor
from tests.support.browser import IN_BROWSER, PHONE, chromium, tab  # noqa: F401
from tests.support.sandbox_server import serve

pytestmark = IN_BROWSER


async def test_a_user_signs_in_on_the_connect_page_and_is_sent_back_to_the_app(tab):  # noqa: F811
    site = Site()
    with serve(site, lifespan="off") as site.url:
        site.configure(vendors=["saltedge"], publicURL=site.url, page={"enabled": False})
        site.sandbox.gateway_url, site.sandbox.gateway_transport = site.url, None
        app, visitor = await site.sandbox.phone("saltedge").new_app("saltedge-android"), Visitor(site, tab)
        await tab.set_viewport_size(PHONE)

        page = await app.connect(bare_link(site.url))
        await visitor.start("saltedge-android", page.removeprefix(site.url))
        await visitor.click("Email me a code")
        await visitor.enter_passcode()
        await visitor.sees("Remember this device?")
        await tab.get_by_role("button").last.click()
        await expect(tab.get_by_role("heading", level=1)).to_have_text("Connect this phone?")
        await expect(tab.get_by_role("main")).to_contain_text("for saltedge-android at Sample Bank")
        await expect(tab.get_by_role("main")).to_contain_text("a code that someone sent you")

        # A web view hands this request to the app. The browser makes it only if the page's policy allows.
        async with tab.expect_request("authenticator://**") as returning:
            await tab.get_by_role("button", name="Connect my phone").click(no_wait_after=True)
        app.finish((await returning.value).url)

        assert await app.waiting() == []
