"""A real Chromium, driven through Playwright's async API. Its sync API would break the other async tests.

Import the fixtures `chromium` and `tab`, and set `pytestmark = IN_BROWSER`. A test that uses them is slow.
"""

import functools
import shutil
from contextlib import asynccontextmanager

import pytest
import pytest_asyncio
from playwright.async_api import async_playwright, expect

from tests.support.node import find_package

IN_BROWSER = pytest.mark.asyncio(loop_scope="session")
PHONE = {"width": 360, "height": 740}

_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    # Whatever a page or the browser asks for, nothing leaves this machine.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.0.0.1",
]
_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation", (event) =>
    console.error(`CSP violation: ${event.violatedDirective} ${event.blockedURI}`))"""
_WAIT_MILLISECONDS = 30_000
_BROWSER = pytest.StashKey()

expect.set_options(timeout=_WAIT_MILLISECONDS)


@asynccontextmanager
async def launched():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=found or pytest.skip("chromium is not installed"), args=_FLAGS
        )
        yield browser
        await browser.close()


@asynccontextmanager
async def opened(browser, **options):
    """A page with cookies and storage of its own. A script error or a CSP violation in it fails the test."""
    faults = []
    async with await browser.new_context(**options) as context:
        context.set_default_timeout(_WAIT_MILLISECONDS)
        await context.add_init_script(_REPORT_VIOLATIONS)
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on("console", lambda line: line.text.startswith("CSP violation") and faults.append(line.text))
        yield await context.new_page()
    assert faults == []


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def chromium(pytestconfig):
    # Each module that imports this fixture gets a copy of it, and all are to share one browser.
    if _BROWSER in pytestconfig.stash:
        yield pytestconfig.stash[_BROWSER]
        return
    async with launched() as browser:
        pytestconfig.stash[_BROWSER] = browser
        yield browser
        # This can come before the session's end: tests on another kind of event loop close this one.
        del pytestconfig.stash[_BROWSER]


@pytest_asyncio.fixture(loop_scope="session")
async def tab(chromium):
    async with opened(chromium) as page:
        yield page


async def add_authenticator(page):
    """Give the page Chromium's virtual passkey device, whose user always answers."""
    devtools = await page.context.new_cdp_session(page)
    await devtools.send("WebAuthn.enable")
    options = {"protocol": "ctap2", "transport": "internal"}
    options |= dict.fromkeys(("hasResidentKey", "hasUserVerification", "isUserVerified"), True)
    await devtools.send("WebAuthn.addVirtualAuthenticator", {"options": options})


@functools.cache
def axe_source():
    return (find_package("axe-core") / "axe.min.js").read_text(encoding="utf-8")


async def accessibility_violations(page):
    """What axe-core finds in light and in dark, and any need to scroll sideways."""
    if not await page.evaluate("'axe' in window"):
        await page.evaluate(axe_source() + ";0")
    found = []
    for scheme, only in (("dark", ["color-contrast", "link-in-text-block"]), ("light", None)):
        await page.emulate_media(color_scheme=scheme)
        options = {"resultTypes": ["violations"], "preload": False} | ({"runOnly": only} if only else {})
        violations = await page.evaluate("async (options) => (await axe.run(options)).violations", options)
        found += [f"{scheme}: {each['id']}: {node['html']}" for each in violations for node in each["nodes"]]
    if await page.evaluate("document.documentElement.scrollWidth > innerWidth"):
        found.append("the page is wider than the window")
    return found
