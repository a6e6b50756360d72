"""The ways in which a proxy can describe the user's request, and what a user can do to each."""

from urllib.parse import parse_qs, urlsplit

import httpx
import pytest
from starlette.applications import Starlette
from starlette.routing import Mount

from gateway.sandbox import Variant
from tests.support.harness import GATEWAY_URL, Harness
from tests.support.sessions import LIVE, signed_in, standing

AS_PERSON = {"Accept": "text/html"}
PREFLIGHT = {"Origin": GATEWAY_URL, "Access-Control-Request-Method": "PUT"}
APPENDED = ["/session/forward", "/session/require/role=Consumer"]


async def statuses(client, paths):
    return {path: (await client.get(path)).status_code for path in paths}


async def test_an_appended_path_and_query_neither_add_to_the_demands_nor_weaken_them():
    world = Harness()
    client, _ = await signed_in(world)
    world.clock.advance(100)
    expected = {
        "/session/forward/": 200,
        "/session/forward/orders?role=Admin&maxAge=x&page=2": 200,
        "/session/forward/role=Admin/x": 200,
        "/session/require/role=Admin&role=Consumer&factor=otp/?role=": 200,
        "/session/require/role=Admin/admin?a&role=Consumer": 403,
        "/session/require/role=Admin/&role=Consumer": 403,
        "/session/require/role=Admin/role=Consumer/": 403,
        "/session/require/role=Consumer%2Fx/": 403,
        "/session/require/role=Admin/%0A": 403,
        "/session/require/factor=passkey/?factor=otp": 401,
        "/session/require/maxAge=50/?maxAge=500": 401,
        "/session/require/rol=Admin/": 400,
        "/session/require//admin": 400,
        "/session/require/role=Consumer": 400,
    }

    assert await statuses(client, expected) == expected


async def test_a_prefix_with_demands_in_its_query_is_not_weakened_either():
    client, _ = await signed_in(Harness())
    expected = {
        "/session/forward?role=Admin/admin?a&role=Consumer": 400,
        "/session/forward?role=Admin/admin?a=1&role=Consumer": 400,
        "/session?role=Admin&path=/admin?a&role=Consumer": 403,
        "/session?role=Admin&path=/admin/&%72ole=Consumer": 403,
        "/session?factor=passkey&path=/?&factor=otp": 401,
        "/session?page=2&role=Admin&role=Consumer": 200,
    }

    assert await statuses(client, expected) == expected


@pytest.mark.parametrize("prefix", APPENDED)
async def test_an_appended_request_leads_back_to_itself_whatever_its_headers_say(prefix):
    client = Harness(publicURL=GATEWAY_URL).browser().client
    claims = {"X-Forwarded-Uri": "/other", "X-Forwarded-Method": "GET", "X-Forwarded-Host": "evil.example"}

    response = await client.post(
        f"{prefix}/a%2Fb?c=%26&d", headers=AS_PERSON | claims, content=bytes(100_000)
    )

    assert response.status_code == 303
    assert parse_qs(urlsplit(response.headers["Location"]).query)["continue"] == ["/a%2Fb?c=%26&d"]


async def test_a_mounted_gateway_takes_an_appended_path():
    world = Harness()
    client, _ = await signed_in(world)
    outer = httpx.ASGITransport(Starlette(routes=[Mount("/auth", world.app)]))
    expected = {"/auth/session/require/role=Consumer/x": 200, "/auth/session/require/role=Admin/x": 403}

    async with httpx.AsyncClient(transport=outer, base_url=GATEWAY_URL, cookies=client.cookies) as mounted:
        assert await statuses(mounted, expected) == expected


@pytest.mark.parametrize("path", ["/session/forward", *(f"{prefix}/x" for prefix in APPENDED)])
async def test_neither_a_preflight_nor_an_override_gives_a_proxy_a_success(path):
    client = Harness(publicURL=GATEWAY_URL, failures={"icl": {"httpStatus": 200}}).browser().client

    preflight = await client.options(path, headers=PREFLIGHT | {"X-Forwarded-Uri": "/x"})
    foreign = await client.get(path, headers={"Origin": "https://evil.example"})

    assert (preflight.status_code, foreign.status_code) == (401, 403)


@pytest.mark.parametrize(
    "path", ["/api;x/admin", "/api%3Bx/admin", "/x/%2e%2e/admin", "/x/..;/admin", "/%5cadmin", "/%00/admin"]
)
async def test_a_path_that_could_name_another_page_is_refused_however_it_is_described(path):
    client, _ = await signed_in(Harness())
    original = {"X-Original-URL": GATEWAY_URL + path}

    responses = [
        await client.get(f"/session/forward{path}"),
        await client.get("/session/forward", headers={"X-Forwarded-Uri": path}),
        await client.get("/session/forward", headers=original | {"X-Forwarded-Uri": "/"}),
        await client.get("/session/forward", headers=original),
    ]

    assert [response.status_code for response in responses] == [400, 400, 400, 403]


@pytest.mark.parametrize(
    ("method", "size", "status"),
    [("POST", "65536", 307), ("POST", "65537", 200), ("PUT", "", 200), ("GET", "", 307), ("POST", None, 307)],
)
async def test_a_large_upload_is_renewed_without_being_sent_again(method, size, status):
    world = Harness(Variant.spec(rotates_refresh_token=True))
    client, _ = await signed_in(world)
    world.clock.advance(3600)
    headers = {"X-Forwarded-Uri": "/upload", "X-Forwarded-Method": method}
    headers |= {} if size is None else {"X-Forwarded-Content-Length": size}

    response = await client.get("/session/forward", headers=headers)

    assert (response.status_code, bool(response.cookies)) == (status, status == 307)
    world.clock.advance(600)
    await client.post("/refresh")
    assert await standing(world, client.cookies) == LIVE


async def test_a_signed_out_persons_upload_leads_to_the_page():
    headers = {"X-Forwarded-Uri": "/", "X-Forwarded-Method": "POST", "X-Forwarded-Content-Length": "9" * 5000}

    response = await Harness().browser().client.get("/session/forward", headers=headers | AS_PERSON)

    assert response.status_code == 303


async def test_a_proxy_that_reads_only_the_status_causes_no_renewal():
    world = Harness()
    client, _ = await signed_in(world)
    world.clock.advance(3600)

    response = await client.head("/session/forward", headers=AS_PERSON | {"X-Auth-Status-Only": "1"})

    assert (response.status_code, world.calls("refresh")) == (401, [])
