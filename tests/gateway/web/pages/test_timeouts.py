"""What the user keeps when the sign-in's time is up, or a script does not come. In Chromium."""

from playwright.async_api import expect

from tests.gateway.web.pages.site import choosing
from tests.support.browser import IN_BROWSER
from tests.support.harness import PASSWORD

pytestmark = IN_BROWSER

DETAILS = {"Username": "new", "First Name": "Sam", "Last Name": "Sample", "Email Address": "new@example.com"}


async def test_recovery_codes_stay_on_the_screen(site, tab, visitor):
    site.run_journey("app")
    await tab.clock.install()
    await visitor.start("otp")
    await visitor.click("Next")
    await visitor.sees("Save your recovery codes")
    codes = await tab.get_by_role("listitem").all_inner_texts()

    await visitor.wait(3600)

    await visitor.sees("Save your recovery codes", "Save these codes before you go on")
    assert await tab.get_by_role("listitem").all_inner_texts() == codes != []
    await visitor.click("Continue")
    await visitor.sees("Sign in", "timed out")
    await expect(tab.get_by_label("Username")).to_have_value("otp")


async def test_a_warning_comes_first_and_a_registration_starts_again_with_all_but_its_secrets(
    site, tab, visitor
):
    site.run_journey("passcode")
    await tab.clock.install()
    await visitor.open("/login?journey=register")
    await visitor.fill(DETAILS | choosing("Long enough 1"))
    await tab.get_by_label("I accept").check()
    await expect(tab.get_by_role("status")).to_be_empty()

    await visitor.wait(250)
    await expect(tab.get_by_role("status")).to_contain_text("this page times out in 0:")
    await visitor.wait(60)
    await expect(tab.get_by_role("alert")).to_contain_text("timed out")
    await expect(tab.get_by_role("status")).to_be_empty()
    assert await visitor.values(*DETAILS, "Password") == [*DETAILS.values(), ""]
    assert "Sample" not in await visitor.stored()

    # This time it is the gateway that finds it out, as after a laptop's sleep.
    await visitor.fill({"Last Name": "Changed"})
    site.harness.clock.advance(301)
    await visitor.submit(choosing("Long enough 1"))
    await expect(tab.get_by_label("Password", exact=True)).to_have_value("")
    await visitor.submit(choosing("Long enough 1"))
    await expect(tab.get_by_role("status")).to_contain_text("That’s done")
    assert site.sandbox.user("new").profile["sn"] == "Changed"


async def test_a_later_form_gets_its_text_back_only_for_the_same_user(site, tab, visitor):
    site.run_journey("forms")
    await tab.clock.install()
    field = {"type": "text", "name": "city", "label": "City"}
    await visitor.is_shown(field)
    await visitor.fill({"City": "Aarhus"})
    await visitor.wait(301)

    for user, city in (("otp", ""), ("everything", "Aarhus")):
        await visitor.sees("Sign in", "timed out")
        await visitor.will_be_shown(field)
        await visitor.submit({"Username": user, "Password": PASSWORD})
        assert await visitor.values("City") == [city]
        await visitor.wait(301)


async def test_an_untouched_first_step_starts_again_silently(site, tab, visitor):
    site.run_journey("social", page={"beginWith": "start"})
    await tab.clock.install()
    await visitor.open()
    await expect(tab.get_by_label("User Name")).to_be_focused()

    await visitor.wait(250)
    await expect(tab.get_by_role("status")).to_be_empty()
    async with tab.expect_response("**/authenticate"):
        await visitor.wait(60)
    await visitor.settle()

    await visitor.sees("Sign in")
    await expect(tab.get_by_label("User Name")).to_be_focused()
    await visitor.submit({"User Name": "otp", "Password": PASSWORD})
    await visitor.sees("Enter your code")


async def test_a_visit_makes_four_requests_and_a_lost_script_leaves_a_way_to_try_again(tab, visitor):
    await tab.route("**/page.js*", lambda route: route.abort(), times=1)
    await visitor.open("/login?continue=/healthz")
    await expect(tab.get_by_text("hasn’t finished loading")).to_be_visible()
    await visitor.is_accessible()
    await tab.get_by_role("link", name="Try again").click()
    await expect(tab.get_by_label("Username")).to_be_focused()
    await visitor.arrives("/login?continue=/healthz")

    requests = []
    tab.on("request", lambda request: requests.append(request.resource_type))
    await visitor.open()
    await expect(tab.get_by_label("Username")).to_be_focused()

    assert sorted(requests) == ["document", "script", "stylesheet", "stylesheet"]


async def test_a_relay_script_that_was_lost_is_asked_for_again(site, tab, visitor, guide_examples, tmp_path):
    (script := tmp_path / "relay.js").write_text(guide_examples("js")[-1])
    site.run_journey("vendor", page={"relay": {"script": str(script)}})
    await tab.route("**/relay.js", lambda route: route.abort(), times=1)
    await visitor.start("otp")
    await expect(tab.get_by_role("alert")).to_contain_text("couldn’t load")

    await visitor.click("Continue")

    await visitor.sees("Enter your code")
