"""One sign-in and one logout, in Chromium, for two applications on hosts of their own.

One is Apache with mod_auth_openidc, which signs in at AM. The other is behind nginx and the gateway.
"""

# ruff: noqa: F811
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest
import pytest_asyncio
from playwright.async_api import expect

from gateway.sandbox import Variant
from tests.end_to_end.sites import guarded
from tests.support.browser import IN_BROWSER, chromium, tab  # noqa: F401
from tests.support.harness import PASSWORD, Harness
from tests.support.ports import free_port, wait_for_port
from tests.support.sandbox_server import serve

pytestmark = IN_BROWSER

# Chromium and curl take these hosts to be this machine, and Chromium keeps Secure cookies from them.
DOMAIN = "bank.localhost"
MODULES = Path("/usr/lib/apache2/modules")
APACHE = """
ServerName cards.{domain}
Listen 127.0.0.1:{port}
User nobody
Group nogroup
PidFile pid
DefaultRuntimeDir .
ErrorLog "|/bin/cat"
{modules}
OIDCProviderMetadataURL {am}/oauth2/realms/root/realms/consumers/.well-known/openid-configuration
OIDCClientID cards
OIDCClientSecret secret
OIDCRedirectURI http://cards.{domain}:{port}/callback
OIDCCryptoPassphrase only-for-this-test
OIDCPKCEMethod S256
<Location />
    AuthType openid-connect
    Require valid-user
    ErrorDocument 404 "<h1>Cards of %{{REMOTE_USER}}</h1>"
</Location>
<Location /loans>
    OIDCPathAuthRequestParams acr_values=menu
</Location>
OIDCRemoteUserClaim sub
"""


@contextmanager
def apache(folder, am_url):
    program = shutil.which("apache2", path="/usr/sbin")
    if not (program and (MODULES / "mod_auth_openidc.so").exists()):
        pytest.skip("Apache with mod_auth_openidc is not installed")
    names = ("mpm_event", "authn_core", "authz_core", "authz_user", "auth_openidc")
    modules = "\n".join(f"LoadModule {name}_module {MODULES}/mod_{name}.so" for name in names)
    port = free_port()
    (folder / "apache.conf").write_text(APACHE.format(domain=DOMAIN, port=port, am=am_url, modules=modules))
    with subprocess.Popen(
        [program, "-X", "-d", folder, "-f", "apache.conf"], start_new_session=True
    ) as process:
        try:
            wait_for_port(port, process)
            yield port
        finally:
            process.kill()


class Company:
    """AM and the gateway share a socket, and are made anew for each test."""

    async def __call__(self, scope, receive, send):
        is_for_am = scope["path"].startswith(("/am/", "/sandbox/"))
        await (self.world.sandbox.app if is_for_am else self.world.app)(scope, receive, send)

    def open(self, **sso):
        sso = {"cookieDomain": DOMAIN, "amURL": self.am, **sso}
        self.world = Harness(
            Variant.modern(sso=True), publicURL=self.bank, trustedProxies=["127.0.0.1"], sso=sso
        )
        self.world.sandbox.gateway_url = self.bank
        logout_uri = f"http://127.0.0.1:{urlsplit(self.cards).port}/callback?logout=backchannel"
        self.world.sandbox.am.add_application("cards", "secret", f"{self.cards}/callback", logout_uri)

    async def end_sessions(self, cause):
        async with httpx.AsyncClient(base_url=self.socket, trust_env=False, timeout=60) as client:
            reply = await client.post("/sandbox/sessions/end", json={"userId": "otp", "cause": cause})
        assert reply.json() == {"result": 1}

    async def sign_in(self, tab):
        await tab.get_by_label("Username").fill("otp")
        await tab.get_by_label("Password", exact=True).fill(PASSWORD)
        await tab.get_by_role("button", name="Sign in", exact=True).click()
        await tab.get_by_role("button", name="Email me a code").first.click()
        await tab.locator("#passcode").wait_for()
        await tab.locator("#passcode").fill(self.world.sandbox.last_passcode("otp"))
        await tab.get_by_role("button", name="Continue").click()
        await tab.get_by_role("button", name="Not now").click()

    async def open_both(self, tab):
        await tab.goto(f"{self.cards}/statement?month=5")
        await self.sign_in(tab)
        await expect(tab.get_by_role("heading")).to_have_text("Cards of otp")
        assert tab.url == f"{self.cards}/statement?month=5"
        await tab.goto(f"{self.bank}/form")
        await expect(tab.get_by_role("heading")).to_have_text("Form")

    async def asks_to_sign_in(self, tab, url):
        await tab.goto(url)
        return tab.url.startswith(f"{self.bank}/login?")


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def servers(tmp_path_factory):
    company = Company()
    with serve(company, lifespan="off", interface="asgi3", proxy_headers=False) as company.socket:
        company.am = company.socket.replace("127.0.0.1", f"am.{DOMAIN}") + "/am"
        async with guarded("nginx", tmp_path_factory.mktemp("nginx"), company.socket) as url:
            company.bank = url.replace("127.0.0.1", f"www.{DOMAIN}")
            with apache(tmp_path_factory.mktemp("apache"), company.am) as port:
                company.cards = f"http://cards.{DOMAIN}:{port}"
                yield company


@pytest.fixture
def company(servers):
    servers.open()
    return servers


async def test_one_sign_in_opens_both_and_ending_it_at_am_shuts_both(company, tab):
    await company.open_both(tab)
    [cookie] = [each for each in await tab.context.cookies() if each["domain"] == f".{DOMAIN}"]
    assert (cookie["secure"], cookie["httpOnly"], cookie["expires"]) == (True, True, -1)

    await company.end_sessions("SESSION_TERMINATION")

    assert [sent.status for sent in company.world.sandbox.am.sent_logouts] == [200, 200]
    assert await company.asks_to_sign_in(tab, f"{company.bank}/form")
    assert await company.asks_to_sign_in(tab, company.cards)
    await expect(tab.get_by_label("Username")).to_be_visible()


async def test_a_logout_at_the_gateway_shuts_both_and_takes_the_cookie(company, tab):
    await company.open_both(tab)

    await tab.goto(f"{company.bank}/logout")
    await tab.get_by_role("button", name="Sign out").first.click()
    await expect(tab.get_by_role("heading")).to_contain_text("signed out")

    assert [each for each in await tab.context.cookies() if each["domain"] == f".{DOMAIN}"] == []
    assert await company.asks_to_sign_in(tab, company.cards)


async def test_after_ams_timeout_only_ams_application_asks_again(company, tab):
    await company.open_both(tab)

    await company.end_sessions("SESSION_IDLE_TIMEOUT")

    assert not await company.asks_to_sign_in(tab, f"{company.bank}/form")
    await company.open_both(tab)


async def test_an_application_that_wants_another_journey_gets_a_page_and_no_form(company, tab):
    response = await tab.goto(f"{company.cards}/loans")

    assert (response.status, tab.url.partition("?")[0]) == (400, f"{company.bank}/login")
    await expect(tab.get_by_role("heading")).to_be_visible()
    await expect(tab.get_by_label("Username")).to_have_count(0)


async def test_a_cookie_that_never_reaches_am_ends_in_a_notice(company, tab):
    company.open(cookieDomain=f"www.{DOMAIN}")
    await tab.goto(company.cards)

    await company.sign_in(tab)

    await expect(tab.get_by_role("status")).to_contain_text("sent you back here")
    assert len(company.world.calls("token")) == 1
