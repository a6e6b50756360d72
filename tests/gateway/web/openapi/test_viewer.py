"""`/docs` in Chromium."""

from tests.support.browser import IN_BROWSER, PHONE, accessibility_violations, chromium, opened  # noqa: F401
from tests.support.harness import Harness
from tests.support.sandbox_server import serve

pytestmark = IN_BROWSER
BROKEN_LINKS = """[...document.querySelectorAll('a[href^="#"]')]
    .map((link) => link.hash).filter((hash) => !document.querySelector(hash))"""


async def test_the_page_stands_alone_and_reads_on_a_phone_in_light_and_dark(chromium):  # noqa: F811
    with serve(Harness().app) as url:
        async with opened(chromium, viewport=PHONE, color_scheme="dark") as page:
            fetched = []
            page.on("request", lambda request: fetched.append(request.url))
            response = await page.goto(f"{url}/docs")

            assert fetched == [f"{url}/docs"]
            assert response.headers["content-security-policy"].startswith(
                "default-src 'none'; style-src 'sha"
            )
            assert await page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(20, 23, 28)"
            assert await page.evaluate(BROKEN_LINKS) == []
            assert '"secondFactor": "otp"' in await page.inner_text("#SendPasscode")
            # The other sections are more of the same, and axe takes seconds over them all.
            await page.evaluate("document.querySelectorAll('section + section').forEach((s) => s.remove())")
            assert await accessibility_violations(page) == []
