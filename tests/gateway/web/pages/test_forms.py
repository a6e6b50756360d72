"""Forms, side journeys, providers and vendors' scripts, through the gateway and the sandbox. In Chromium."""

import pytest
from playwright.async_api import expect

from gateway.documents.journeys import Export
from gateway.sandbox import RecaptchaToken
from gateway.sandbox.journeys.builder import Builder
from tests.gateway.web.pages.site import choosing, only
from tests.support.browser import IN_BROWSER, PHONE
from tests.support.harness import PASSWORD

pytestmark = IN_BROWSER

NEW_PASSWORD = "Tr0ubadour tunes"


async def test_terms_a_question_and_a_profile_whose_faults_are_put_in_words(site, tab, visitor):
    site.run_journey("forms")
    await tab.set_viewport_size(PHONE)
    await visitor.start("newcomer")
    await visitor.sees("Terms and conditions", checked=True)
    await tab.get_by_label("I accept").check()
    await visitor.click("Continue")
    await visitor.click("Yes")
    await visitor.sees("Your profile")
    await tab.get_by_role("checkbox").check()
    await visitor.submit({"First Name": "<b>Sam", "Email Address": "nowhere", "age": "\u200f٤٢"})
    await visitor.sees("Your profile", "needs changing", checked=True)
    await expect(tab.locator(":focus")).to_have_accessible_description(
        "Must be an email address, such as name@example.com"
    )
    await visitor.submit({"Email Address": "newcomer@example.com"})
    await visitor.enter_passcode()
    await visitor.arrives()

    profile = site.sandbox.user("newcomer").profile
    assert (profile["givenName"], profile["age"], profile["preferences"]["updates"]) == ("<b>Sam", 42, True)


async def test_a_password_that_must_change_is_typed_twice_and_cancel_needs_no_fields(site, tab, visitor):
    site.run_journey("forms")
    await visitor.start("mustchange")
    await visitor.sees("Choose a new password")
    await visitor.click("Cancel")
    await visitor.sees("Sign in", "We couldn’t finish signing you in")

    await visitor.submit({"Username": "mustchange", "Password": PASSWORD})
    current, new, again = await tab.locator(".secret").all()
    await current.fill(PASSWORD)
    await new.fill(NEW_PASSWORD)
    await again.fill("a slip")
    await expect(again).to_have_js_property("validationMessage", "The two passwords are not the same.")
    await again.fill(NEW_PASSWORD)
    await visitor.submit({})

    await visitor.sees("Enter your code")
    assert site.sandbox.user("mustchange").password == NEW_PASSWORD


async def test_a_choice_leads_to_questions_of_which_one_is_the_users_own(site, tab, visitor):
    site.run_journey("menu")
    await visitor.start("otp")
    await tab.get_by_label("Security question").check()
    await visitor.click("Continue")
    await tab.get_by_role("combobox").first.select_option(label="Write my own question")
    await tab.get_by_role("textbox", name="Your question").fill("Which tree?")
    for box in await tab.get_by_label("Your answer").all():
        await box.fill("elm")
    await visitor.sees("Your details", checked=True)
    await visitor.click("Continue")
    await expect(tab.get_by_role("combobox")).to_have_count(0)

    assert "Which tree?" in [each.question for each in site.sandbox.user("otp").kba]


async def test_an_account_is_created_and_its_password_reset_by_a_mailed_link(site, tab, visitor):
    site.run_journey("passcode")
    await visitor.open("/login?continue=/healthz")
    await tab.get_by_role("link", name="Create an account").click()
    rules = ["At least 8 characters", "At least one capital letter", "At least one digit"]
    await expect(tab.get_by_role("listitem")).to_have_text(rules)
    await tab.get_by_label("I accept").check()
    details = {"Username": "new", "First Name": "N", "Last Name": "U", "Email Address": "new@example.com"}
    await visitor.submit(details | choosing("long enough"))
    await expect(tab.locator(".broken")).to_have_text(rules[1:])
    await visitor.submit(choosing("Long enough 1"))
    await expect(tab.get_by_role("status")).to_have_text("That’s done. You can sign in now.")

    await tab.get_by_role("link", name="Forgot your password?").click()
    await visitor.submit({"Email Address": "new@example.com"})
    await visitor.sees("Check your email", checked=True)
    link = site.sandbox.last_link()
    visitor.tab = await tab.context.new_page()
    await visitor.tab.goto(link)
    await visitor.submit(choosing(NEW_PASSWORD))
    await visitor.submit({"Username": "new", "Password": NEW_PASSWORD})
    await visitor.enter_passcode()
    await visitor.arrives("/healthz")

    await visitor.tab.goto(link)
    await visitor.click("Continue")
    await visitor.sees("Sign in", "has been used or is too old")


async def test_the_directorys_own_rules_are_put_in_words(tab, visitor):
    sets = {
        "character-sets": ["1:0123456789", "0:abcdefghijklmnopqrstuvwxyz", "2:<:>"],
        "min-character-sets": 3,
    }
    errors = [
        {"code": "LENGTH_BASED", "params": {"min-password-length": 12, "max-password-length": 0}},
        {"code": "CHARACTER_SET", "params": sets},
        {"code": "constructor"},
    ]

    await visitor.is_shown({"type": "text", "errors": errors})

    await expect(tab.get_by_role("listitem")).to_have_text(
        [
            "At least 12 characters",
            "At least 1 of these: 0–9",
            "At least 2 of these: <:>",
            "Characters from at least 3 of these groups: 0–9  a–z  <:>",
            "This isn’t accepted. Try something else",
        ]
    )


async def test_a_captcha_of_an_unknown_vendor_is_not_taken_for_googles(site, tab, visitor):
    site.run_journey("forms")

    await visitor.is_shown({"type": "captcha", "provider": "unknown", "siteKey": "key"})

    await visitor.sees("Before you go on", "can’t do this step")
    assert "allow" not in tab.url


@pytest.mark.parametrize("method", ["GET", "POST"])
async def test_a_provider_signs_in_and_back_from_it_does_not_bounce(site, tab, visitor, method):
    saml = only("Saml2", {"ACCOUNT_EXISTS": "success", "NO_ACCOUNT": "failure"}, requestBinding="HTTP_POST")
    site.run_journey("social" if method == "GET" else saml, page={"beginWith": "start"})
    methods = await visitor.can_reach_the_provider()
    await visitor.open("/login?continue=/healthz%3Fa=1")
    if method == "GET":
        await visitor.sees("Sign in", checked=True)
        await visitor.submit({"User Name": "otp", "Password": "wrong"})
        await visitor.sees("Sign in", "username or password isn’t right")
        await expect(tab.get_by_label("User Name")).to_have_value("otp")
        await expect(tab.get_by_role("link", name="Forgot your password?")).to_be_visible()
        await visitor.click("Sample Provider")
    await expect(tab.get_by_role("heading")).to_have_text("Sample identity provider")

    await visitor.open("/login?continue=/healthz%3Fa=1")
    await visitor.sees("Continue at sandbox.test")
    await visitor.click("Continue")
    await tab.get_by_role("link", name="Continue as otp").click()

    await visitor.arrives("/healthz?a=1")
    assert methods[:2] == [method, method]

    await visitor.open("/login?code=too-late&state=unknown")
    await visitor.sees("Sign in", "timed out")
    await visitor.arrives("/login")


async def test_a_captchas_script_is_allowed_only_at_its_step(site, tab, visitor):
    site.run_journey("captcha", page={"beginWith": "start"})
    stand_in = f"""let box; window.grecaptcha = {{
        ready: (then) => then(),
        render: (element, {{ sitekey }}) => {{
            element.innerHTML = `<label><input type="checkbox">Human at ${{sitekey}}</label>`;
            box = element.querySelector("input");
        }},
        getResponse: () => (box.checked ? "{RecaptchaToken.GOOD}" : ""),
    }}"""
    await tab.route(
        "https://www.google.com/recaptcha/api.js?render=explicit",
        lambda route: route.fulfill(body=stand_in, content_type="text/javascript"),
    )
    policies = []
    tab.on("response", lambda got: got.request.is_navigation_request() and policies.append(str(got.headers)))

    await visitor.open()
    await expect(tab.get_by_label("Human at sandbox-site-key")).to_be_visible()
    await visitor.submit({"User Name": "otp", "Password": PASSWORD})
    await visitor.sees("Sign in", "Complete the security check first")
    await tab.get_by_label("Human").check()
    await visitor.click("Sign in")

    await visitor.sees("Enter your code")
    assert ["google.com" in policy for policy in policies] == [False, True]


@pytest.mark.parametrize(
    ("node", "settings", "script"),
    [
        ("Captcha", {"reCaptchaV3": True}, "https://www.google.com/recaptcha/api.js?render=sandbox-site-key"),
        ("CaptchaEnterprise", {}, "https://www.google.com/recaptcha/enterprise.js?render=sandbox-site-key"),
        ("Captcha", {"divClass": "h-captcha"}, "https://js.hcaptcha.com/1/api.js?render=explicit&*"),
    ],
)
async def test_each_kind_of_captcha_is_loaded_from_its_own_address(
    site, tab, visitor, node, settings, script
):
    tree = Builder("checked")
    tree.decide("check", node, "name", "failure", **settings)
    tree.add("name", "UsernameCollector", "failure")
    site.run_journey(Export({"checked": tree.build()}), page={"beginWith": "start"})
    stand_in = f"""const token = () => "{RecaptchaToken.GOOD}", {{ src }} = document.currentScript;
        const api = src.includes("explicit") ? {{ render() {{}}, getResponse: token }} : {{ execute: token }};
        const onload = new URL(src).searchParams.get("onload");
        const google = {{ ...api, ready: (then) => then() }};
        if (onload) (window.hcaptcha = api), window[onload]();
        else window.grecaptcha = src.includes("enterprise") ? {{ enterprise: google }} : google;"""
    await tab.route(script, lambda route: route.fulfill(body=stand_in, content_type="text/javascript"))

    await visitor.open()
    await visitor.click("Continue")

    await expect(tab.get_by_label("User Name")).to_be_visible()


async def test_the_guides_script_answers_relayed_callbacks_and_without_one_the_page_says_so(
    site, visitor, guide_examples, tmp_path
):
    site.run_journey("vendor")
    await visitor.start("otp")
    await visitor.sees("Before you go on", "can’t do this step")
    await visitor.click("Cancel")

    (script := tmp_path / "relay.js").write_text(guide_examples("js")[-1])
    site.run_journey("vendor", page={"relay": {"script": str(script)}})
    await visitor.start("otp")

    await visitor.sees("Enter your code")
    assert "the collected signals" in [call.answered.get("signals") for call in site.harness.calls()]


async def test_a_browser_that_did_not_ask_for_a_link_uses_it_only_at_a_press(site, tab, visitor):
    site.run_journey("link")
    await visitor.open()
    await visitor.submit({"User Name": "otp"})
    await visitor.sees("Check your email")
    await tab.evaluate("localStorage.clear()")

    for _ in ("a scanner", "the user"):
        await tab.goto(site.sandbox.last_link())
        await visitor.sees("You opened the link from your email", checked=True)
    await visitor.click("Continue")

    await visitor.arrives()
