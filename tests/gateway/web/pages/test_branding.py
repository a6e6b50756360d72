"""Pages in an operator's dress and under a path prefix, in Chromium."""

import shutil
from pathlib import Path

import pytest
from playwright.async_api import expect
from starlette.responses import RedirectResponse
from starlette.routing import Mount, Route, Router

from gateway.web.pages import Button, Form, Pages, PageSettings
from tests.support.browser import IN_BROWSER, accessibility_violations

pytestmark = IN_BROWSER

STYLESHEET = """@font-face { font-family: Brand; src: url("../fonts/Brand Serif.ttf?v=2"); }
:root { --heading-font: Brand, serif; --radius: 2px; }
@media (prefers-color-scheme: light) { :root { --ground: #f7f3ec; } }"""


async def test_a_bank_has_its_links_fonts_and_colors(site, tab, visitor, portal, tmp_path):
    font = next(Path("/usr/share/fonts").rglob("*.ttf"), None) or pytest.skip("no font is installed")
    for name in ("fonts", "css"):
        (tmp_path / name).mkdir()
    shutil.copy(font, tmp_path / "fonts/Brand Serif.ttf")
    (sheet := tmp_path / "css/brand.css").write_text(STYLESHEET)
    links = [{"label": "Privacy", "url": f"{portal}/privacy", "labels": {"de": "Datenschutz"}}]
    page = {
        "color": "#c8102e",
        "stylesheet": str(sheet),
        "links": links,
        "forgotPasswordURL": f"{portal}/forgot",
    }
    site.run_journey("passcode", page=page)

    await visitor.open()
    await visitor.submit({"Username": "otp", "Password": "wrong"})

    await visitor.sees("Sign in", "isn’t right", checked=True)
    await expect(tab.locator("body")).to_have_css("background-color", "rgb(247, 243, 236)")
    await expect(tab.locator("#userId")).to_have_css("border-radius", "2px")
    fonts = "async () => [...(await document.fonts.ready)].map(({ family, status }) => [family, status])"
    assert await tab.evaluate(fonts) == [["Brand", "loaded"]]
    forgot = tab.get_by_role("link", name="Forgot your password?")
    await expect(forgot).to_have_attribute("href", f"{portal}/forgot")
    await tab.emulate_media(color_scheme="dark")
    await expect(forgot).to_have_css("color", "rgb(255, 255, 255)")
    await expect(tab.locator("button.primary")).to_have_css("background-color", "rgb(211, 16, 48)")
    await visitor.open("/logout?lang=de")
    await expect(tab.get_by_role("link", name="Datenschutz")).to_have_attribute("href", f"{portal}/privacy")


@pytest.mark.parametrize(
    ("theme", "system", "card"),
    [("dark", "light", "rgb(26, 31, 40)"), ("light", "dark", "rgb(255, 255, 255)")],
)
async def test_a_theme_wins_over_the_systems(site, tab, visitor, theme, system, card):
    site.configure(page={"theme": theme})
    await tab.emulate_media(color_scheme=system)

    await visitor.open()

    await expect(tab.get_by_role("main")).to_have_css("background-color", card)
    await expect(tab.locator("meta[name=color-scheme]")).to_have_attribute("content", theme)
    await visitor.sees("Sign in", checked=True)


@pytest.mark.parametrize(
    ("theme", "system", "radius"),
    [("dark", "light", "7px"), ("light", "dark", "3px"), ("auto", "dark", "7px")],
)
async def test_a_stylesheets_media_queries_follow_the_theme(
    site, tab, visitor, tmp_path, theme, system, radius
):
    (sheet := tmp_path / "brand.css").write_text(
        "@media (prefers-color-scheme: light) { main { border-radius: 3px !important } }"
        "@media screen and ( Prefers-Color-Scheme:DARK ) { main { border-radius: 7px !important } }"
    )
    site.configure(page={"theme": theme, "stylesheet": str(sheet)})
    await tab.emulate_media(color_scheme=system)

    await visitor.open()

    await expect(tab.get_by_role("main")).to_have_css("border-radius", radius)


async def test_a_links_label_keeps_its_own_direction(site, tab, visitor):
    links = [{"label": "0800 123 456", "url": "tel:0800123456"}, {"label": "الخصوصية", "url": "/privacy"}]
    site.configure(page={"links": links, "words": {"ar": {"language.name": "العربية"}}})

    await visitor.open("/login?lang=ar")

    await expect(tab.get_by_role("link", name="0800 123 456")).to_have_css("direction", "ltr")
    await expect(tab.get_by_role("link", name="الخصوصية")).to_have_css("direction", "rtl")


async def test_a_connect_page_works_from_any_path_under_a_prefix(site, tab, visitor, portal, tmp_path):
    (logo := tmp_path / "logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="3"/>'
    )
    page = {"enabled": False, "name": "Yellow", "color": "#FF0", "logo": str(logo), "helpURL": portal}
    site.configure(publicURL=f"{site.url}/auth", page=page)
    pages = Pages(PageSettings.model_validate(page), f"{site.url}/auth")
    buttons = [Button("Connect", "answer", "yes"), Button("Stop")]
    form = Form(action="/auth/a/b/go", hidden={"ticket": "1"}, buttons=buttons, redirects_to=[portal])

    async def go(request):
        return RedirectResponse(f"{portal}/?{(await request.body()).decode()}", 303)

    site.app.router.routes += [
        Route("/a/b/start", lambda request: pages.sign_in(request, continue_to="/auth/a/b/ask")),
        Route("/a/b/ask", lambda _: pages.message(title="Connect?", text="A\n\nB", form=form)),
        Route("/a/b/go", go, methods=["POST"]),
    ]
    site.app = Router([Mount("/auth", site.app)])

    await visitor.start("nppi", "/auth/a/b/start")
    await visitor.enter_details()
    await visitor.click("Not now")
    await visitor.arrives("/auth/a/b/ask")
    await expect(tab.get_by_role("img", name="Yellow")).to_have_js_property("naturalWidth", 9)
    await expect(tab.get_by_role("button", name="Connect")).to_have_css(
        "background-color", "rgb(255, 255, 0)"
    )
    assert await accessibility_violations(tab) == []
    await tab.get_by_role("button", name="Connect").click()

    await expect(tab).to_have_url(f"{portal}/?ticket=1&answer=yes")


async def test_the_page_works_where_the_gateway_is_mounted_in_another_application(site, visitor):
    site.app = Router([Mount("/inner", site.app)])

    await visitor.start(path="/inner/login")

    await visitor.sees("Confirm it’s you")
