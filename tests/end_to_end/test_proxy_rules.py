"""What each proxy file lets by unchecked, what it refuses unasked, and what it does to long exchanges."""

import asyncio
import subprocess

import httpx
import pytest

from tests.end_to_end.sites import EVERY_PROXY, PREFLIGHT, Site, cookie_header, raw_status, sign_in
from tests.support.private_ca import private_ca

pytestmark = pytest.mark.asyncio(loop_scope="session")

FORGED = {"X-Auth-User": "made-up", "X-Auth-Roles": "made-up"}
UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE |= {"Sec-WebSocket-Key": "A" * 22 + "=="}
OVERRIDES = ["X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override"]


async def test_only_a_bare_preflight_is_let_by(site):
    async def status(target="/admin/socket", headers=None, body=b""):
        return await raw_status(site.url, "OPTIONS", target, PREFLIGHT | (headers or {}), body)

    bare = [await status(), await status("/admin?_=1&paymentMethod=a", {"Content-Length": "0"})]
    others = {
        "upgrade": await status(headers=UPGRADE),
        "body": await status(headers={"Content-Length": "1"}, body=b"x"),
        "chunks": await status(headers={"Transfer-Encoding": "chunked"}, body=b"1\r\nx\r\n0\r\n\r\n"),
        **{name: await status(headers={name: "DELETE"}) for name in OVERRIDES},
        **{name: await status(f"/admin?a=1&{name}=PUT") for name in ("_method", "%5FMethod", "_m%65thod")},
    }

    assert bare == [200, 200]
    assert {name: status for name, status in others.items() if status not in (400, 401)} == {}


async def test_a_path_that_could_name_another_page_is_refused(site, client):
    await sign_in(site, client)
    refused = ["/api;x/admin", "/api%3Bx/admin", "/api;/admin", "/api;x%2Fadmin", "/;/admin"]
    refused += ["/admin/..%2fx", "/x%5c..%5cadmin", "/%5cadmin", "/.%5cadmin", "/%00/admin"]
    refused += ["/api%5Cadmin", "/api%5cadmin", "/%2fx/admin"]
    # Envoy passes on the path that it has normalised, so there these meet the demand on /admin.
    resolved = ["/x/../admin", "/x/%2e%2e/admin", "/x/%2E./admin", "/x\\..\\admin", "/\\admin"]
    resolved += ["/.;/admin", "/x/..;/admin", "//admin"]
    expected = dict.fromkeys(refused, 400) | dict.fromkeys(resolved, 403 if site.is_envoy else 400)
    expected |= dict.fromkeys(["/./admin", "/%2e/admin", "/%41dmin"], 403)
    expected |= dict.fromkeys(["/a..b/..c?path=/../x", "/list;jsessionid=1?a=/;/", "/a%7Eb/%C3%A6"], 200)
    expected |= dict.fromkeys(["/a//b", "/users?name=EU%5Csam&next=//x"], 200)
    expected["/orders/a%2Fb"] = 400 if site.is_envoy else 200

    statuses = {path: await raw_status(site.url, "GET", path, cookie_header(client)) for path in expected}

    assert statuses == expected
    for path in ("/%2fadmin", "/admin/..#", "/admin/%2e%2e#/x"):
        assert await raw_status(site.url, "GET", path, cookie_header(client)) in (400, 403), path


@pytest.mark.parametrize(("sent", "normalised"), [(b"/api\\admin", "/api/admin"), (b"//x/admin", "/x/admin")])
async def test_such_a_path_is_passed_on_only_as_it_was_matched(site, client, sent, normalised):
    await sign_in(site, client)

    response = await client.get(site.url, extensions={"target": sent})

    assert response.json()["uri"] == normalised if site.is_envoy else response.status_code == 400


@pytest.mark.parametrize("path", ["/manifest.webmanifest", "/.well-known/assetlinks.json"])
async def test_a_public_path_needs_no_sign_in_and_names_nobody(site, client, path):
    others = [f"{path}x", f"{path}/x", f"{path};x", f"/admin{path}", f"/admin?{path}"]
    assert {(await client.get(other)).status_code for other in others} == {401}
    assert (await client.post(path)).status_code == 401
    for headers in (UPGRADE, *({name: "DELETE"} for name in OVERRIDES)):
        assert await raw_status(site.url, "GET", path, headers) == 401
    chunked = {"Transfer-Encoding": "chunked"}
    assert await raw_status(site.url, "GET", path, chunked, body=b"1\r\nx\r\n0\r\n\r\n") in (400, 401)
    signed_out = await client.get(f"{path}?v=2", headers=FORGED)
    await sign_in(site, client)

    for response in (signed_out, await client.get(path, headers=FORGED)):
        assert {"x-auth-user", "x-auth-roles"}.isdisjoint(response.json()["headers"])
        assert "Cache-Control" not in response.headers


async def test_no_upgrade_but_a_websockets_reaches_the_application(site, client):
    await sign_in(site, client)
    h2c = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABk"}

    assert "upgrade" not in (await client.get("/account", headers=h2c)).json()["headers"]


async def test_every_method_is_checked_and_leaves_the_connection_fit_for_the_next(site, client):
    methods = ["HEAD", "GET", "DELETE", "HEAD", "PROPFIND", "OPTIONS"]
    signed_out = {(await client.request(method, "/account")).status_code for method in methods}
    await sign_in(site, client)

    signed_in = {(await client.request(method, "/account")).status_code for method in methods}

    assert (signed_out, signed_in) == ({401}, {200})


async def test_a_guarded_reply_is_not_stored_unless_the_application_asks(site, client):
    await sign_in(site, client)
    kept = ["private, max-age=600", "public", "s-maxage=5", "Max-Age=060", "no-store"]
    expected = {(): "no-store", **{(each,): each for each in kept}}
    expected |= {(each,): f"{each}, no-store" for each in ("no-cache", "private", "max-age=0, no-transform")}

    given = {each: (await client.get("/page", params={"caching": each})).headers for each in expected}

    assert {each: ", ".join(told.get_list("Cache-Control", True)) for each, told in given.items()} == expected


@pytest.mark.parametrize(("size", "is_chunked"), [(2_000, False), (20_000_000, False), (2_000_000, True)])
async def test_a_slow_upload_and_a_renewal_meanwhile_both_pass(site, client, size, is_chunked):
    await sign_in(site, client)
    site.let_access_token_expire()
    site.heard.clear()

    class Upload(httpx.AsyncByteStream):
        """Its second half waits for the other request, and for twelve seconds of the gateway's clock."""

        meanwhile = None

        async def __aiter__(self):
            yield bytes(1000)
            if self.meanwhile is None:
                async with asyncio.timeout(60):
                    while not site.heard:
                        await asyncio.sleep(0.01)
                self.meanwhile = await client.get("/account", follow_redirects=True)
                site.world.clock.advance(12)
            for sent in range(1000, size, 65_536):
                yield bytes(min(size - sent, 65_536))

    length = {"Transfer-Encoding": "chunked"} if is_chunked else {"Content-Length": str(size)}
    headers = {"Host": client.base_url.netloc, **length, **cookie_header(client)}
    request = httpx.Request("POST", f"{site.url}/upload", headers=headers, stream=(upload := Upload()))

    response = await client.send(request, follow_redirects=True)

    assert (upload.meanwhile.status_code, response.json()) == (200, ["otp", size])
    assert size < 65_536 or response.history == []
    site.let_access_token_expire()
    assert (await client.get("/account", follow_redirects=True)).status_code == 200


@pytest.mark.parametrize("name", EVERY_PROXY)
async def test_under_tls_events_arrive_at_once_and_no_preflight_brings_an_unannounced_body(name, tmp_path):
    async with (
        Site.behind(name, tmp_path, private_ca()) as site,
        httpx.AsyncClient(base_url=site.url, verify=False, trust_env=False, timeout=60) as client,
    ):
        await sign_in(site, client)
        async with client.stream("GET", "/events") as events:
            first = await anext(events.aiter_lines())  # The application sends no more, and never ends.
        command = ["curl", "-qsk", "--noproxy", "*", "--http2", "-XOPTIONS", f"{site.url}/admin"]
        command += [f"-H{name}: {value}" for name, value in PREFLIGHT.items()]
        bare = await output_of(*command, "-w", "%{http_code} HTTP/%{http_version}")
        # From its standard input, curl sends a body on HTTP/2 with no header that announces it.
        with_body = await output_of(*command, "-T", "-", given=b"x")

    assert first == "data: first"
    assert bare.endswith(b"200 HTTP/2")
    assert b'"body": "x"' not in with_body


async def output_of(*command, given=b""):
    return (await asyncio.to_thread(subprocess.run, command, input=given, capture_output=True)).stdout
