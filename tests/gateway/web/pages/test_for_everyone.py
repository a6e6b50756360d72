"""Screen readers, keyboards, password managers and their extensions. In Chromium."""

import re

from playwright.async_api import expect

from gateway.sandbox import Variant
from tests.gateway.web.pages.site import choosing
from tests.support.browser import IN_BROWSER, add_authenticator
from tests.support.harness import PASSWORD

pytestmark = IN_BROWSER

_PLACES_OF_ENDS = """(box) => {
    const twin = document.body.appendChild(document.createElement("p"));
    twin.style.direction = getComputedStyle(box).direction;
    twin.textContent = box.value;
    return [0, box.value.length - 1].map((at) => {
        const range = new Range();
        range.setStart(twin.firstChild, at), range.setEnd(twin.firstChild, at + 1);
        return range.getBoundingClientRect().x;
    });
}"""


async def test_the_codes_field_says_where_the_code_went(site, tab, visitor):
    site.configure(Variant.modern())
    await visitor.start()
    await visitor.click("Text me a code")

    await expect(tab.locator(":focus")).to_have_accessible_description(
        re.compile(r"^We texted a code to \(\*+\) \*+-0143")
    )


async def test_focus_is_not_given_to_a_field_that_is_then_hidden(tab, visitor):
    question = {"type": "question", "options": [{"id": "1", "label": "Which?"}], "allowsOwn": True}
    await visitor.is_shown(question)
    await visitor.sees("Before you go on")
    await expect(tab.get_by_role("heading")).to_be_focused()

    await visitor.will_be_shown({"type": "text", "label": "City", "value": "Aarhus"}, question)
    await visitor.submit({"Your answer": "This one"})
    await expect(tab.get_by_label("Your answer")).to_be_focused()


async def test_a_shown_password_keeps_its_order_in_arabic_and_caps_lock_is_named(site, tab, visitor):
    site.configure(page={"words": {"ar": {"signIn": "دخول"}}})
    await visitor.open("/login?lang=ar")
    password = tab.locator("#password")
    await password.fill("secret1!")
    await visitor.click("Show password")
    first, last = await password.evaluate(_PLACES_OF_ENDS)
    assert first < last

    for is_on in (True, False):
        await password.dispatch_event("keyup", {"key": "CapsLock", "modifierCapsLock": is_on})
        await expect(tab.locator("[aria-live]")).to_have_text("Caps Lock is on." if is_on else "")


async def test_a_new_password_has_a_user_name_beside_it(site, tab, visitor):
    site.run_journey("forms")
    name = tab.locator("form:has([autocomplete=new-password]) [autocomplete=username]")
    await visitor.start("mustchange")
    await expect(name).to_have_value("mustchange")
    await visitor.click("Cancel")

    # A reset knows only the address, so the user may put that right.
    await tab.get_by_role("link", name="Forgot your password?").click()
    address = site.sandbox.user("otp").emails[0]
    await visitor.submit({"Email Address": address})
    await visitor.sees("Check your email")
    visitor.tab = await tab.context.new_page()
    await visitor.tab.goto(site.sandbox.last_link())
    await expect(visitor.tab.get_by_label("for your password manager")).to_have_value(address)
    await expect(visitor.tab.get_by_label("Password", exact=True)).to_be_focused()
    await visitor.submit(choosing("Tr0ubadour tunes"))
    await expect(visitor.tab.get_by_role("status")).to_contain_text("That’s done")


async def test_a_passkey_may_come_as_plain_arrays_or_views(site, tab, visitor):
    site.run_journey("usernameless", page={"beginWith": "start"})
    await add_authenticator(tab)
    await tab.add_init_script("""
        const shapes = {
            create: (bytes) => new DataView(Uint8Array.of(0, ...bytes, 0).buffer, 1, bytes.length),
            get: (bytes) => [...bytes],
        };
        for (const [ceremony, shape] of Object.entries(shapes)) {
            const real = navigator.credentials[ceremony].bind(navigator.credentials);
            navigator.credentials[ceremony] = async (options) => {
                const { id, type, rawId, response } = await real(options), plain = {};
                for (const name in response) {
                    const part = response[name];
                    if (part instanceof ArrayBuffer) plain[name] = shape(new Uint8Array(part));
                }
                return { id, type, rawId: shape(new Uint8Array(rawId)), response: plain };
            };
        }""")
    await visitor.open()
    await visitor.click("Go on without a passkey")
    await visitor.submit({"User Name": "otp", "Password": PASSWORD})
    await visitor.click("Create a passkey")
    await visitor.sees("Use your passkey")
    await visitor.click("Use a passkey")
    await visitor.arrives()

    assert await visitor.session("userId") == ["otp"]


async def test_a_relying_party_id_that_the_browser_refuses_is_logged(site, tab, visitor):
    async def for_another_site(route):
        reply = await (await route.fetch()).json()
        reply["passkey"]["publicKey"]["rpId"] = "other.localhost"
        await route.fulfill(json=reply)

    site.run_journey("usernameless", page={"beginWith": "start"})
    await add_authenticator(tab)
    await tab.route("**/authenticate", for_another_site)

    async with tab.expect_console_message(lambda line: 'relying party id "other.localhost"' in line.text):
        await visitor.open()

    await visitor.sees("Use your passkey", "didn’t work here")
