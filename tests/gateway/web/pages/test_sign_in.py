"""Each path through the page, in Chromium."""

from playwright.async_api import expect

from gateway.sandbox import Question, User, Variant
from tests.support.browser import IN_BROWSER, PHONE
from tests.support.harness import PASSWORD

pytestmark = IN_BROWSER


async def test_a_keyboard_alone_signs_in_and_the_browser_keeps_the_cookies(site, tab, visitor):
    await visitor.open("/login?destination=tax")
    await visitor.sees("Sign in", checked=True)
    await tab.keyboard.type("otp")
    await tab.keyboard.press("Tab")
    await tab.keyboard.type(PASSWORD + "\n")
    await visitor.sees("Confirm it’s you")
    await tab.keyboard.press("Tab")
    await tab.keyboard.press("Enter")
    await visitor.sees("Enter your code")
    await expect(tab.locator(":focus")).to_have_attribute("autocomplete", "one-time-code")
    await tab.keyboard.type(site.sandbox.last_passcode() + "\n")
    await visitor.sees("Remember this device?", checked=True)
    await tab.keyboard.press("Tab")
    await tab.keyboard.press("Enter")
    await visitor.arrives("/healthz?tax")

    cookies = {each["name"]: each["secure"] and each["httpOnly"] for each in await tab.context.cookies()}
    assert cookies == {"access_token": True, "id_token": True, "refresh_token": True}
    assert (await (await tab.goto(site.url + "/session")).json())["userId"] == "otp"

    # The cookies do not skip the password, and the remembered device skips the rest.
    await visitor.start("otp", "/login?continue=/healthz%3Fa=b%26c=d&destination=tax")
    await visitor.arrives("/healthz?a=b&c=d")
    # A browser resolves this path to //localhost, which must still not be taken for a host.
    await visitor.start("otp", "/login?continue=/.//localhost")
    await visitor.arrives("//localhost")
    await visitor.start("otp", "/login?continue=//localhost")
    await visitor.arrives()


async def test_wrong_guesses_fall_back_from_passcode_to_questions_to_details(site, tab, visitor):
    await tab.set_viewport_size(PHONE)
    await visitor.start()
    await visitor.click("Email me a code")
    await visitor.submit({"Code": "1"})
    await visitor.sees("Enter your code", "That code isn’t right", checked=True)
    await visitor.submit({"Code": "2"})
    await visitor.submit({"Code": "3"})
    await visitor.sees("Answer your security question", "too many wrong codes", checked=True)
    for question in site.sandbox.user("everything").kba:
        await visitor.submit({question.question: "wrong"})
    await visitor.sees("Confirm your personal details", "That answer isn’t right")
    await visitor.enter_details(number="12")
    await visitor.sees("Confirm your personal details", "Enter 9 digits", checked=True)
    await expect(tab.locator("[aria-invalid]:focus")).to_have_value("12")
    await visitor.enter_details(day="30")
    await visitor.sees("Confirm your personal details", "don’t match our records")
    await visitor.submit({"Day": "31"})
    await tab.evaluate("document.addEventListener('stagedoor:leave', (event) => event.preventDefault())")
    await visitor.click("Not now")
    await visitor.sees("You’re signed in", checked=True)
    await tab.get_by_role("link", name="Continue").click()
    await visitor.arrives()


async def test_resending_to_the_same_and_another_contact_until_the_limit(site, tab, visitor):
    site.configure(Variant.modern())
    await visitor.start()
    await visitor.sees("Confirm it’s you", checked=True)
    await visitor.click("Email me a code")
    await visitor.click("Send a new code")
    await expect(tab.get_by_role("status")).to_have_text("We sent a new code.")
    await visitor.click("Try another way")
    await visitor.click("Text me a code")
    await expect(tab.get_by_text("We texted a code to (***) ****-0143")).to_be_visible()
    await visitor.click("Send a new code")
    await visitor.sees("Answer your security question", "can’t send you any more codes")
    assert [message.channel for message in site.sandbox.inbox] == ["email", "email", "sms"]

    await visitor.click("Try another way")
    await expect(tab.get_by_role("listitem")).to_have_text(["Confirm your personal details"])
    await visitor.click("Confirm your personal details")
    await visitor.click("Back")
    await visitor.sees("Answer your security question")
    await visitor.click("Cancel")
    await visitor.sees("Sign in")
    await expect(tab.get_by_label("Username")).to_have_value("")


async def test_markup_in_a_question_stays_text_after_a_failed_delivery(site, tab, visitor):
    markup = '<img src=x onerror="document.title=1"> & <b>who</b>?'
    kba = [Question(question=markup, answer="me")]
    site.sandbox.add_user(
        User(user_id="eve", password=PASSWORD, emails="eve@example.com", undeliverable=True, kba=kba)
    )
    await visitor.start("eve")
    await visitor.click("Email me a code")
    await visitor.sees("Get your code", "couldn’t send your code")
    await visitor.click("Try another way")
    await visitor.click("Answer a security question")

    await expect(tab.locator("label")).to_have_text(markup)
    assert await tab.locator("main img, main b").count() == 0
    await visitor.submit({markup: "me"})
    await visitor.sees("Remember this device?")


async def test_a_browser_without_storage_is_not_asked_to_be_remembered(site, tab, visitor):
    await tab.add_init_script("Storage.prototype.setItem = () => { throw new Error('full') }")
    await visitor.start("nppi")
    await visitor.enter_details()

    await visitor.arrives()


async def test_a_double_submit_costs_one_attempt_and_hides_a_shown_password(site, tab, visitor):
    await visitor.open()
    await tab.get_by_label("Username").fill("otp")
    password = tab.locator("[autocomplete=current-password]")
    await password.fill("wrong")
    await visitor.click("Show password")
    await expect(password).to_have_attribute("type", "text")

    kind = await password.evaluate("(box) => (box.form.requestSubmit(), box.form.requestSubmit(), box.type)")
    await visitor.sees("Sign in", "username or password isn’t right")
    await visitor.submit({"Password": PASSWORD})
    await visitor.sees("Confirm it’s you")

    assert kind == "password"
    assert [call.answered.get("password") for call in site.harness.calls()].count("wrong") == 1


async def test_with_no_destinations_the_page_leaves_only_if_the_host_has_a_front_page(site, tab, visitor):
    site.configure(destinations=None)
    await visitor.start("nppi")
    await visitor.enter_details()
    await visitor.click("Remember this device")
    await visitor.sees("You’re signed in")
    await expect(tab.get_by_role("link", name="Continue")).to_have_count(0)
    await visitor.arrives("/login")

    await tab.route(site.url + "/", lambda route: route.fulfill(body="A site"))
    await visitor.start("nppi")
    await visitor.arrives("/")
