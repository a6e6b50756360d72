"""An application that knows nothing of the gateway, behind each of the shipped proxy files."""

import re
from ipaddress import ip_address
from urllib.parse import parse_qs, urlsplit

import aiohttp
import httpx
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server
from playwright.async_api import expect

from gateway.sandbox import VENDORS, Fault
from tests.end_to_end.sites import AS_PERSON, PARTNER, application, cookie_header, sign_in
from tests.support.browser import IN_BROWSER, chromium, tab  # noqa: F401
from tests.support.harness import PASSWORD
from tests.support.private_ca import private_ca
from tests.support.proxies import proxy

pytestmark = IN_BROWSER


async def test_signed_out_a_person_is_sent_to_the_page_and_a_script_gets_401(site, client):
    address = "/orders/a%20b?a=1&b=%26+2&role=x&maxAge=x"

    person, script = await client.get(address, headers=AS_PERSON), await client.post(address, json={})

    location = urlsplit(person.headers["Location"])
    assert (person.status_code, location.path) == (302, "/login")
    assert parse_qs(location.query) == {"continue": [address], "renew": ["1"]}
    assert (script.status_code, script.headers["WWW-Authenticate"]) == (401, "Bearer")
    await sign_in(site, client)
    assert (await client.get(address)).json()["uri"] == address
    assert (await client.get("/own-401", headers=AS_PERSON)).json()["uri"] == "/own-401"


async def test_the_application_sees_the_public_address_and_nothing_that_a_caller_made_up(site, client):
    await sign_in(site, client)
    names = ["X-Auth-User", "X-Auth-Roles", "X_Auth_User", "X-Auth_Roles", "X-Client-Cert", "X_Client_Cert"]
    names += ["Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Request-Id"]
    names += ["X.Auth.User", "X-Original-URL", "X-Rewrite-URL"]
    forged = dict.fromkeys(names, "made-up-value") | {"Connection": "X-Auth-User, X-Auth-Roles"}
    asking = {"Origin": PARTNER, "Access-Control-Request-Method": "PUT"}

    response = await client.get(
        "/account", headers=forged | {"Host": "shop.example.com", "Authorization": "Bearer own"}
    )
    preflight = await client.options("/account", headers=forged | asking)
    await client.post("/token", headers=forged)

    expected = {"x-auth-user": "otp", "x-auth-roles": "Consumer", "authorization": "Bearer own"}
    expected |= {"host": "shop.example.com", "x-forwarded-host": "shop.example.com"}
    expected |= {"x-forwarded-proto": "http"}
    # For a caller on loopback, Envoy writes the machine's own address.
    (caller,) = response.json()["headers"]["x-forwarded-for"]
    assert ip_address(caller).is_loopback or site.is_envoy
    assert response.json()["headers"].items() >= {name: [value] for name, value in expected.items()}.items()
    assert "made-up-value" not in response.text + preflight.text
    assert site.heard[-1]["path"] == "/token"
    assert b"x-client-cert" not in dict(site.heard[-1]["headers"])


async def test_a_user_with_no_roles_has_none_behind_the_proxy(site, client):
    site.configure(policy={"roles": {"default": []}})
    await sign_in(site, client)

    response = await client.get("/account", headers={"X-Auth-Roles": "Admin"})

    assert response.json()["headers"].get("x-auth-roles", [""]) == [""]


async def test_a_preflight_reaches_the_application_and_nothing_else_does(client):
    asking = {"Origin": "https://any.example.com", "Access-Control-Request-Method": "PUT"}

    preflight = await client.options("/admin", headers=asking)

    assert preflight.json()["method"] == "OPTIONS"
    assert "x-auth-user" not in preflight.json()["headers"]
    assert (await client.options("/api", headers={"Origin": PARTNER})).status_code == 401
    assert (await client.get("/api", headers=asking | {"Origin": PARTNER})).status_code == 401


async def test_a_foreign_page_cannot_use_the_cookies(site, client):
    await sign_in(site, client)
    expected = {site.url: 200, PARTNER: 200, "https://evil.example": 403, "null": 403}

    assert {
        each: (await client.post("/save", headers={"Origin": each})).status_code for each in expected
    } == expected


@pytest.mark.parametrize("tokens", ["opaque", "oversized"])
async def test_expired_tokens_are_renewed_and_the_request_is_not_lost(site, client, tokens):
    site.configure(tokens)
    await sign_in(site, client)
    body = "note=" + "x" * 200_000
    for method, headers in (("POST", AS_PERSON), ("PUT", {})):
        site.let_access_token_expire()

        response = await client.request(
            method, "/save?a=1", content=body, headers=headers, follow_redirects=True
        )

        assert response.json().items() > {"method": method, "uri": "/save?a=1", "body": body}.items()
    assert len(site.world.calls("refresh")) == 2


async def test_paths_can_demand_a_role_or_a_fresh_strong_sign_in(site, client):
    await sign_in(site, client)
    assert (await client.get("/payments/new")).status_code == 200
    site.world.clock.advance(301)

    for path in (
        "/admin",
        "/ADMIN/users?role=Consumer",
        "/admin?a&role=Consumer",
        "/admin;x",
        "/%61dmin",
    ):
        assert (await client.get(path, headers=AS_PERSON)).status_code == 403, path
    assert [(await client.get(path)).status_code for path in ("/payments?maxAge=999", "/other")] == [401, 200]
    asked = parse_qs(urlsplit((await client.get("/payments", headers=AS_PERSON)).headers["Location"]).query)
    assert (asked["maxAge"], asked["factor"]) == (["300"], ["otp", "app", "passkey", "approval"])


async def test_a_person_without_the_role_is_told_so_and_may_change_accounts(site, client):
    await sign_in(site, client)

    person = await client.get('/admin?a="1"', headers=AS_PERSON | {"Accept-Language": "da"})
    script = await client.get("/admin")

    assert (person.status_code, person.headers["Content-Language"]) == (403, "da")
    assert f'href="{site.url}/login?continue=%2Fadmin%3Fa%3D%25221%2522"' in person.text
    assert (script.status_code, script.json()["failureReasons"][0]["code"]) == (403, "mrl")


async def test_a_websocket_needs_a_sign_in_and_an_allowed_origin(site, client):
    async def greeting(origin):
        headers = cookie_header(client)
        try:
            async with (
                aiohttp.ClientSession() as session,
                session.ws_connect(f"{site.url}/socket", origin=origin, headers=headers) as socket,
            ):
                return await socket.receive_str()
        except aiohttp.WSServerHandshakeError as refusal:
            return refusal.status

    assert await greeting(site.url) == 401
    await sign_in(site, client)
    assert [await greeting(site.url), await greeting("https://evil.example")] == ["otp", 403]


async def test_checks_reuse_their_connection_to_the_gateway(site, client):
    await sign_in(site, client)

    for _ in range(30):
        await client.get("/account")

    assert len({scope["client"] for scope in site.heard[-20:]}) < 10


async def test_nobody_passes_while_am_cannot_confirm(site, client):
    await sign_in(site, client)
    site.world.clock.advance(60)
    site.world.sandbox.inject(Fault.status(503), times=None)

    assert (await client.get("/account")).status_code in (500, 502, 503)


async def test_every_route_reaches_the_gateway_but_those_meant_for_the_inside(site, client):
    site.configure(vendors=VENDORS)
    paths = {re.sub(r"{[\w:]+}", "1", route.path) for route in site.world.app.routes}
    internal = {path for path in paths if "/internal/" in path}

    for path in paths:
        await client.options(path, headers={"Origin": site.url, "Access-Control-Request-Method": "POST"})

    kept_out = {path for path in paths - {scope["path"] for scope in site.heard} if "/docs/" not in path}
    assert paths > internal > set()
    assert paths > {"/token", "/auth/fidouaf", "/api/authenticator/v1/connections"}
    assert kept_out == internal | {
        "/healthz",
        "/readyz",
        "/docs",
        "/openapi.json",
        "/session/forward",
        "/session/forward/1",
        "/session/require/1/1",
    }


async def test_the_replicas_proxy_replaces_what_the_gateway_would_believe(tmp_path):
    ca, app = private_ca(), web.Application()
    app.router.add_route("*", "/token", application)
    forged = dict.fromkeys(["X-Client-Cert", "X-Forwarded-For", "X-Request-Id"], "made-up-value")
    async with Server(app) as server, httpx.AsyncClient(verify=False, trust_env=False) as client:
        changes = {f"gateway-{n}:8080": f"127.0.0.1:{server.port}" for n in (1, 2)} | {
            "listen ": "listen 127.0.0.1:"
        }
        changes |= {"/etc/nginx/tls/cert.pem": ca.server_cert, "/etc/nginx/tls/key.pem": ca.server_key}
        with proxy("nginx", tmp_path, "proxy.conf", listens_on=8443, replacing=changes) as port:
            response = await client.post(f"https://127.0.0.1:{port}/token", headers=forged)

    assert response.json()["headers"]["x-forwarded-for"] == ["127.0.0.1"]
    assert "made-up-value" not in response.text


async def sign_in_on_the_page(site, tab):  # noqa: F811
    await tab.get_by_label("Username", exact=True).fill("otp")
    await tab.get_by_label("Password", exact=True).fill(PASSWORD)
    await tab.keyboard.press("Enter")
    await tab.get_by_role("button", name="Email").first.click()
    await tab.get_by_label("Code", exact=True).wait_for()
    await tab.get_by_label("Code", exact=True).fill(site.world.sandbox.last_passcode())
    await tab.keyboard.press("Enter")


async def test_a_visit_in_a_real_browser(site, tab):  # noqa: F811
    site.configure(policy={"rememberDevice": "never"})
    body, address = tab.locator("body"), f"{site.url}/orders?a=1&b=2#total"
    await tab.goto(address)
    await sign_in_on_the_page(site, tab)
    await expect(tab).to_have_url(address)

    # An hour passes over a form, whose page has a referrer policy that makes its Origin null.
    await tab.goto(f"{site.url}/form")
    await tab.locator("input").fill("kept")
    site.let_access_token_expire()
    await tab.context.clear_cookies(name="access_token")
    await tab.keyboard.press("Enter")
    await expect(body).to_contain_text('"body": "note=kept"')
    await expect(body).to_contain_text('"origin": ["null"]')

    site.let_access_token_expire()
    listen = """new Promise((done) => Object.assign(new WebSocket("/socket"), {
        onmessage: (message) => done(message.data), onerror: () => done("refused")}))"""
    assert await tab.evaluate(listen) == "otp"
    site.world.clock.advance(60)
    statuses = (
        "Promise.all([1, 2, 3, 4].map(async (n) => (await fetch(`/api/${n}`, {method: 'POST'})).status))"
    )
    assert await tab.evaluate(statuses) == [200] * 4

    await tab.goto(f"{site.url}/payments")
    await sign_in_on_the_page(site, tab)
    await expect(body).to_contain_text('"uri": "/payments"')
    assert len(site.world.calls("logout")) == 1

    await tab.goto(f"{site.url}/logout?continue=/orders")
    await tab.get_by_role("button").first.click()
    await expect(tab.get_by_label("Username", exact=True)).to_be_visible()
    assert (await tab.context.cookies(), len(site.world.calls("logout"))) == ([], 2)

    await tab.go_back()
    await tab.go_back()
    await expect(tab).to_have_url(re.compile(r"/login\?continue=%2Fpayments"))
