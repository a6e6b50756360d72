"""What the page says when a sign-in goes wrong, in Chromium."""

import re

from playwright.async_api import expect

from gateway.sandbox import Fault, RecaptchaToken
from tests.support.browser import IN_BROWSER
from tests.support.harness import PASSWORD, SANDBOX_URL

pytestmark = IN_BROWSER


async def test_locks_are_explained_and_a_soft_one_counts_down(tab, visitor):
    await tab.clock.install()
    await visitor.start("hardlocked")
    await visitor.sees("Sign in", "Contact us to unlock it")
    await visitor.submit({"Username": "softlocked", "Password": PASSWORD})
    await visitor.sees("Sign in", "locked for a short while", checked=True)
    await expect(tab.get_by_role("timer")).to_have_text(re.compile(r"^(9:0|8:\d)\d$"))

    await visitor.wait(300)
    await expect(tab.get_by_role("timer")).to_have_text(re.compile(r"^(4:0|3:\d)\d$"))
    await visitor.wait(300)
    await visitor.sees("Sign in")
    await expect(tab.get_by_role("status")).to_have_text("You can try again now.")


async def test_a_passcode_expires_and_then_the_whole_sign_in(tab, visitor):
    await tab.clock.install()
    await visitor.start()
    await visitor.click("Email me a code")

    await visitor.wait(181)
    await visitor.enter_passcode()
    await visitor.sees("Enter your code", "That code has expired")
    await visitor.wait(121)
    await visitor.sees("Sign in", "timed out")


async def test_outages_lose_nothing_that_was_typed(site, tab, visitor):
    await visitor.open()
    await tab.context.set_offline(True)
    await visitor.submit({"Username": "otp", "Password": PASSWORD})
    await visitor.sees("Sign in", "Check your connection")
    await tab.context.set_offline(False)
    await visitor.submit({})
    await visitor.click("Email me a code")

    site.sandbox.inject(Fault.status(502))
    await visitor.enter_passcode()
    request_id = site.sandbox.calls[-1].transaction_id
    await visitor.sees("Enter your code", f"Reference: {request_id}")
    await visitor.submit({})
    await visitor.sees("Remember this device?")


async def test_renamed_failures_keep_their_words_unless_reworded(site, visitor):
    failures = {
        "icr": {"code": "iop", "httpStatus": 200},
        "iop": {"code": "constructor", "httpStatus": 401},
        "hlk": {"description": "Call <b>us</b>"},
        "inp": {"code": "no"},
        "ian": {"code": "no"},
    }
    site.configure(failures=failures, policy={"nppi": {"maxAttempts": 1}})
    await visitor.start("nobody")
    await visitor.sees("Sign in", "username or password isn’t right")
    await visitor.submit({"Username": "hardlocked", "Password": PASSWORD})
    await visitor.sees("Sign in", "Call <b>us</b>")
    await visitor.submit({"Username": "otp", "Password": PASSWORD})
    await visitor.click("Email me a code")
    await visitor.submit({"Code": "1"})
    await visitor.sees("Enter your code", "That code isn’t right")
    await visitor.click("Try another way")
    await visitor.click("Confirm your personal details")
    await visitor.enter_details(day="30")
    await visitor.sees("Sign in", "Invalid NPPI")


async def test_recaptcha_gives_each_try_a_token_and_the_page_names_its_client(site, tab, visitor):
    recaptcha = site.sandbox.recaptcha_settings(SANDBOX_URL) | {"siteKey": "a&b"}
    site.configure(recaptcha=recaptcha, clients=[{"id": "site"}], page={"clientId": "site"})
    stand_in = f"""const tokens = ["{RecaptchaToken.LOW_SCORE}", "{RecaptchaToken.GOOD}"];
        const execute = async (key, {{ action }}) => key === "a&b" && action === "login" && tokens.shift();
        window.grecaptcha = {{ ready: (then) => then(), execute }};"""
    is_blocked = True

    async def answer(route):
        await (route.abort() if is_blocked else route.fulfill(body=stand_in, content_type="text/javascript"))

    await tab.route("https://www.google.com/recaptcha/api.js?render=a%26b", answer)
    await visitor.start()
    await visitor.sees("Sign in", "The security check couldn’t load")
    is_blocked = False
    await visitor.submit({})
    await visitor.sees("Sign in", "not a robot")
    async with tab.expect_request("**/authenticate") as sent:
        await visitor.submit({"Password": PASSWORD})

    await visitor.sees("Confirm it’s you")
    assert (await sent.value).headers["x-client-id"] == "site"
