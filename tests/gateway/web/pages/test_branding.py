"""Pages in an operator's dress and under a path prefix, in Chromium."""

from playwright.async_api import expect
from starlette.responses import RedirectResponse
from starlette.routing import Mount, Route, Router

from gateway.web.pages import Button, Form, Pages, PageSettings
from tests.support.browser import IN_BROWSER, accessibility_violations

pytestmark = IN_BROWSER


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
