"""`/docs` in Chromium."""

from playwright.async_api import expect

from tests.support.browser import IN_BROWSER, chromium, opened  # noqa: F401
from tests.support.harness import Harness
from tests.support.sandbox_server import serve

pytestmark = IN_BROWSER


async def test_a_sign_in_can_be_tried_with_nothing_fetched_from_elsewhere(chromium):  # noqa: F811
    with serve(Harness().app) as url:
        async with opened(chromium) as page:
            fetched = []
            page.on("request", lambda request: fetched.append(request.url))
            await page.goto(f"{url}/docs")
            await expect(page.get_by_text("OAS 3.1")).to_be_visible()
            assert await page.evaluate("document.documentElement.scrollHeight") < 2000

            await page.get_by_text("Make one move of a sign-in").click()
            for body, shown in [
                ('{"userId": "kba", "password": "sandbox"}', '"hasKBA": true'),
                ('{"authId": "the-latest-authId", "secondFactor": "kba"}', '"kbaQuestion"'),
            ]:
                await page.locator("textarea.body-param__text").fill(body)
                await page.get_by_role("button", name="Execute").click()
                await expect(page.locator(".live-responses-table")).to_contain_text(shown)

            assert [each for each in fetched if not each.startswith(url)] == []
            assert (await page.request.get(f"{url}/docs/swagger-ui.js")).status == 404
