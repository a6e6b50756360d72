"""NDI over mutual TLS, and the ASP's redirect in a browser."""

import ssl
from contextlib import contextmanager

import httpx
import pytest
from playwright.async_api import expect

from gateway import create_app
from gateway.app import build_app
from gateway.app.settings import load_settings
from gateway.backends.telemetry import Telemetry
from gateway.sandbox import Sandbox
from tests.support.browser import IN_BROWSER, chromium, tab  # noqa: F401
from tests.support.harness import GATEWAY_URL, Browser, merged
from tests.support.ndi import PASSED, WITH_TREE
from tests.support.private_ca import private_ca
from tests.support.sandbox_server import serve


@pytest.fixture(scope="module")
def behind_tls():
    """One sandbox, with AM on plain HTTP and NDI behind a listener that demands a client certificate."""
    sandbox, ca = Sandbox(), private_ca()
    sandbox.gateway_url = GATEWAY_URL
    tls = {"ssl_certfile": ca.server_cert, "ssl_keyfile": ca.server_key, "ssl_ca_certs": ca.ca_file}
    with serve(sandbox.app) as plain, serve(sandbox.app, ssl_cert_reqs=ssl.CERT_REQUIRED, **tls) as secure:
        ndi = sandbox.gateway_settings(secure, vendors=["ndi"])["authenticators"]
        patient = {"authenticators": ndi, "policy": {"approval": {"listTimeoutSeconds": 25}}}
        yield sandbox, merged(sandbox.gateway_settings(plain), patient)


@pytest.mark.parametrize("identity", ["authority", "stranger", None])
async def test_only_the_right_client_certificate_reaches_ndi(behind_tls, identity, caplog):
    sandbox, settings = behind_tls
    tls = {"caFile": private_ca().ca_file}
    if identity:
        own = private_ca() if identity == "authority" else private_ca(identity)
        tls |= {"certFile": own.client_cert, "keyFile": own.client_key}
    loaded = load_settings(merged(settings, {"authenticators": {"ndi": {"tls": tls, "timeoutSeconds": 25}}}))
    app = build_app(loaded, telemetry=Telemetry(loaded.tracing))
    sandbox.gateway_transport = httpx.ASGITransport(app)
    browser = Browser(sandbox.gateway_client())

    async with app.state.components.running():
        offers = (await browser.start("ndi"))["authenticators"]
        if identity != "authority":
            assert offers == []
            assert "Going on without ndi: ndi-token" in caplog.text
            return
        await browser.move(secondFactor="approval", authenticatorId=offers[0]["id"])
        await sandbox.phone("ndi").answer("ndi", True)
        assert (await browser.move(poll=True)).summary == PASSED


@contextmanager
def on_two_sites(sandbox):
    """To a browser, localhost and 127.0.0.1 are different sites, as a gateway and an ASP are."""
    gateway = None

    async def late(scope, receive, send):
        await gateway(scope, receive, send)

    with serve(sandbox.app) as sandbox_url, serve(late, lifespan="off") as url:
        sandbox.gateway_url = url.replace("127.0.0.1", "localhost")
        settings = sandbox.gateway_settings(sandbox_url, vendors=["ndi"])
        settings["destinations"] = {"map": {"home": "/session"}}
        gateway = create_app(settings, httpx.ASGITransport(sandbox.app))
        yield sandbox.gateway_url


@IN_BROWSER
async def test_a_browser_signs_in_at_the_asp(tab):  # noqa: F811
    sandbox = Sandbox(variant=WITH_TREE)

    async def log_in(approve):
        await tab.get_by_label("NDI id").fill("sample-ndi")
        await tab.get_by_role("button").click()
        await expect(tab.get_by_text("Answer on your phone")).to_be_visible()
        await sandbox.phone("ndi").answer("ndi", approve)

    with on_two_sites(sandbox) as url:
        await tab.goto(f"{url}/authenticators/ndi/login")
        await log_in(approve=False)
        await expect(tab.get_by_role("status")).to_have_text("You are not signed in: Approval Denied.")
        assert "#" not in tab.url

        await tab.get_by_role("link").click()
        await log_in(approve=True)
        await tab.wait_for_url(f"{url}/session")
        await expect(tab.locator("body")).to_contain_text('"userId":"ndi"')
