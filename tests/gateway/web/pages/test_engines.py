"""The main paths in Firefox and WebKit, with axe-core at each step. The other tests here run in Chromium."""

import pyotp
import pytest

from gateway.sandbox.journeys.nodes import profile
from tests.gateway.sandbox.demo.process import running_demo
from tests.gateway.web.pages.site import HOME
from tests.support import engines
from tests.support.engines import eventually
from tests.support.harness import PASSWORD
from tests.support.sandbox_server import serve

pytestmark = pytest.mark.slow

ON_HTTP = {"cookies": {"secure": False}}
BY_START = {"page": {"beginWith": "start"}, **ON_HTTP}
in_both = pytest.mark.parametrize("window", ["firefox", "webkit"], indirect=True)


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    with engines.firefox(tmp_path_factory.mktemp("firefox")) as window:
        yield window


@pytest.fixture(scope="module")
def webkit(tmp_path_factory):
    with engines.webkit(tmp_path_factory.mktemp("webkit")) as window:
        yield window


@pytest.fixture
def window(request, site):
    window = request.getfixturevalue(request.param)
    window.goto(f"{site.url}/logout")
    window.run("[sessionStorage.clear(), localStorage.clear()].length")
    return window


def sign_in(window, site, user):
    window.goto(f"{site.url}/login")
    window.sees("Sign in")
    window.submit({"Username": user, "Password": PASSWORD})


def enter_passcode(window, sandbox):
    window.sees("Enter your code")
    window.submit({"Code": sandbox.last_passcode()})


@in_both
def test_a_passcode_a_reload_and_signing_out(site, window):
    site.configure(**ON_HTTP)
    sign_in(window, site, "otp")
    window.sees("Confirm it’s you")
    window.click("Email me a code")
    window.submit({"Code": "1"})
    window.sees("Enter your code", "That code isn’t right")
    window.goto(f"{site.url}/login?lang=en")
    enter_passcode(window, site.sandbox)
    window.sees("Remember this device?")
    window.click("Not now")
    window.arrives(site.url + HOME)

    window.goto(f"{site.url}/logout")
    window.sees("Sign out?")
    window.click("Sign out")
    window.sees("You’re signed out")
    window.goto(f"{site.url}/")
    window.sees("Welcome")
    window.click("Sign in")
    window.sees("Sign in")
    assert window.run("fetch('/session').then(({ status }) => status)") == 401


@in_both
def test_terms_in_html_and_a_profile(site, window, monkeypatch):
    terms = (
        '<p style="color: red">Geb&uuml;hr <a href="/fees">5 &euro;</a><img src=x onerror="document.title=1">'
    )
    monkeypatch.setitem(profile._TERMS, "terms", terms + "<ul><li> &lt;a@example.com&gt;</ul>")
    site.run_journey("forms", **ON_HTTP)
    sign_in(window, site, "newcomer")
    window.sees("Terms and conditions")

    assert [window.text(f".terms {part}") for part in ("p", "a[href$='/fees']", "li", "img, [onerror]")] == [
        *("Gebühr 5 €", "5 €", " <a@example.com>", "")
    ]
    window.click("I accept")
    window.click("Continue")
    window.click("Yes")
    window.submit({"First Name": "Sam", "Email Address": "nowhere", "age": "42"})
    window.sees("Your profile", "needs changing")


@in_both
def test_an_app_is_enrolled(site, window):
    site.run_journey("app", **ON_HTTP)
    sign_in(window, site, "otp")
    window.sees("Set up your authenticator app")
    key = window.text(".key").replace(" ", "")
    window.click("Next")
    window.sees("Save your recovery codes")
    window.click("Continue")
    window.submit({"Code": pyotp.TOTP(key).at(int(site.harness.clock()))})

    window.arrives(site.url + HOME)


@in_both
def test_a_provider_signs_in(site, window):
    async def sandbox(scope, receive, send):
        await site.sandbox.app(scope, receive, send)

    with serve(sandbox, lifespan="off") as url:
        site.run_journey("social", sandbox_url=url, **BY_START)
        window.goto(f"{site.url}/login?continue=/healthz")
        window.click("Sample Provider")
        window.click("Continue as otp")

        window.arrives(f"{site.url}/healthz")


@pytest.mark.parametrize("window", ["firefox"], indirect=True)
def test_a_passkey_is_registered_and_signs_in(site, window):
    site.run_journey("passkey")
    window.add_authenticator()
    sign_in(window, site, "otp")
    window.sees("Create a passkey")
    window.click("Create a passkey")
    window.sees("Save your recovery codes")
    window.click("Continue")

    window.arrives(site.url + HOME)


@pytest.mark.parametrize("window", ["webkit"], indirect=True)
def test_secure_cookies_on_plain_http_are_named(site, window):
    site.run_journey("passcode")
    sign_in(window, site, "otp")
    enter_passcode(window, site.sandbox)

    window.sees("Sign in", "isn’t keeping our cookies")


def test_the_demo_works_in_webkit(webkit, tmp_path):
    with running_demo(tmp_path, "--port", "0", "--sandbox-port", "0") as demo:
        webkit.goto(f"{demo.url}/login")
        webkit.submit({"Username": "nppi", "Password": PASSWORD})
        details = {"Social Security": "000123456", "Last name": "Sample"}
        webkit.submit(details | {"Month": "1", "Day": "31", "Year": "1990"})
        webkit.click("Not now")
        webkit.sees("You’re signed in")
        webkit.click("Continue")
        webkit.arrives(f"{demo.url}/demo/account")
        eventually(lambda: "nppi" in webkit.text("main"))

        webkit.goto(demo.printed(r"A second app +(\S+)"))
        eventually(lambda: "nppi" in webkit.text("body"))
