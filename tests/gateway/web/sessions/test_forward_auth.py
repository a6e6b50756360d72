"""`/session` and `/session/forward` as a proxy sees them. The end-to-end tests put real proxies in front."""

import asyncio
from datetime import datetime
from hashlib import sha256
from urllib.parse import parse_qs

import pytest

from gateway.sandbox import Fault, Variant
from tests.support.harness import GATEWAY_URL, Harness
from tests.support.scripted_am import PRINT, REMEMBER, SUCCESS, TO_PASSWORD, choice
from tests.support.sessions import (
    LIVE,
    NAMES,
    cookies_of,
    holding,
    revoked,
    set_cookies,
    signed_in,
    standing,
)

APP = "https://app.example.com"
WEBSOCKET = {"Sec-WebSocket-Version": "13"}


async def ask(client, uri="/orders", query="", **changes):
    headers = {"X-Forwarded-Uri": uri, "X-Forwarded-Host": "login.example.com", "Accept": "text/html"}
    headers |= {name.replace("_", "-"): value for name, value in changes.items()}
    return await client.get(f"/session/forward?{query}", headers=headers)


def way_back(response):
    page, _, query = response.headers["Location"].partition("?")
    return page, *parse_qs(query).get("continue", [None])


async def test_demands_are_answered_by_status_whatever_the_overrides(caplog):
    world = Harness(failures={code: {"httpStatus": 200} for code in ("exp", "mrl", "irq")})
    client, _ = await signed_in(world)
    signed_in_at = world.clock()
    world.clock.advance(200)
    await client.post("/refresh")
    expected = {
        "role=Consumer&factor=otp&maxAge=300": 200,
        "role=Admin&role=Consumer&factor=passkey&factor=otp": 200,
        "page=2": 200,
        "role=Admin": 403,
        "role=consumer": 403,
        "role=Admin&maxAge=1": 403,
        "factor=passkey": 401,
        "maxAge=100": 401,
        "maxAge=100&maxAge=300": 401,
        **dict.fromkeys(
            ["role=", "factor=OTP", "factor=", "maxAge=", "maxAge=-1", "maxAge=5m", "maxAge=٣"], 400
        ),
    }

    assert {query: (await client.get(f"/session?{query}")).status_code for query in expected} == expected
    assert "maxAge must be a whole number" in caplog.text
    assert (await ask(client, query="maxage=100")).status_code == 400
    assert (await world.browser().client.get("/session?role=Admin")).status_code == 401
    told = datetime.fromisoformat((await client.get("/session")).json()["signedInAt"])
    assert told.timestamp() == pytest.approx(signed_in_at, abs=30)


@pytest.mark.parametrize("path", ["/session", "/session/forward"])
async def test_any_method_with_any_body_is_as_get(path):
    client, _ = await signed_in(Harness())

    for method in ("HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"):
        response = await client.request(method, path, content=bytes(100_000))
        assert (response.status_code, response.headers["X-Auth-User"]) == (200, "otp")


async def test_a_bearer_token_counts_if_it_is_ours_and_the_cookie_otherwise():
    world = Harness()
    cookies, other = await cookies_of(world), await cookies_of(world, "everything")

    for token, user in (("the-applications", "otp"), ("", "otp"), (other["access_token"], "everything")):
        response = await holding(world, cookies, Authorization=f"Bearer {token}").get("/session")
        assert response.json()["userId"] == user


async def test_cookies_may_come_in_several_headers():
    world = Harness()
    headers = [("Cookie", f"{name}={value}") for name, value in (await cookies_of(world)).items()]

    assert (await world.browser().client.get("/session", headers=headers)).status_code == 200


async def test_a_pages_many_requests_ask_am_once():
    world = Harness()
    client, _ = await signed_in(world)
    world.clock.advance(30)
    world.sandbox.inject(Fault.delay(0.02), operation="userinfo")

    responses = await asyncio.gather(*(client.get("/session") for _ in range(10)))

    assert ({each.status_code for each in responses}, len(world.calls("userinfo"))) == ({200}, 1)


async def test_an_aggregator_is_never_asked_the_device_question(am):
    """A remembered device would next sign in with the user's own roles."""
    token = {
        "name": "a",
        "purpose": "aggregator",
        "sha256": sha256(b"t").hexdigest(),
        "networks": ["127.0.0.1"],
    }
    browser = am.browser(
        *TO_PASSWORD, PRINT, [choice("OTP", "Aggregator")], REMEMBER, SUCCESS, superTokens=[token]
    )
    await browser.start("sam", devicePrint={"screen": "1"})

    reply = await browser.move(secondFactor="aggregator", superToken="t")

    assert (reply["stage"], am.answers[-1]) == ("final", REMEMBER[0]["output"][1]["value"].index("NO"))


@pytest.mark.parametrize(
    ("uri", "headers", "back"),
    [
        ("/orders?a=1&b=%26+", {}, "/orders?a=1&b=%26+"),
        ("//evil.example/", {}, "/.//evil.example/"),
        ("/\\evil.example/", {}, "/%5Cevil.example/"),
        ("/é".encode(), {}, "/%C3%A9"),
        ("/" + "x" * 9000, {}, None),
        ("/x", {"X_Forwarded_Host": "App.example.com", "X_Forwarded_Proto": "http"}, f"{APP}/x"),
        ("/x", {"X_Forwarded_Host": "evil.example"}, None),
        ("/pay", {"X_Forwarded_Method": "POST", "Referer": f"{GATEWAY_URL}/form?a"}, "/form?a"),
        ("/pay", {"X_Forwarded_Method": "POST", "Referer": "https://evil.example/form"}, "/pay"),
    ],
    ids=lambda value: str(value)[:30],
)
async def test_the_way_back_from_the_sign_in_page(uri, headers, back):
    client = Harness(publicURL=GATEWAY_URL, allowedOrigins=[APP]).browser().client

    response = await ask(client, uri, **headers)

    assert response.status_code == (303 if "X_Forwarded_Method" in headers else 302)
    assert way_back(response) == (f"{GATEWAY_URL}/login", back)


async def test_only_a_person_is_sent_to_a_page_and_only_to_one_that_exists():
    world = Harness(publicURL=GATEWAY_URL, page={"enabled": False})
    assert (await ask(world.browser().client)).status_code == 401
    world.reload(session={"signInURL": f"{APP}/sign-in"})
    client = world.browser().client

    assert way_back(await ask(client)) == (f"{APP}/sign-in", f"{GATEWAY_URL}/orders")
    for script in ({"Accept": "*/*"}, {"Sec_Fetch_Mode": "cors"}, {"X_Requested_With": "x"}, WEBSOCKET):
        assert (await ask(client, **script)).status_code == 401
    assert (await client.get("/session/forward")).status_code == 400


@pytest.mark.parametrize(
    ("public_url", "host", "location"),
    [
        (GATEWAY_URL, "login.example.com", f"{GATEWAY_URL}//evil.example"),
        (GATEWAY_URL, "evil.example", "/.//evil.example"),
        (None, "login.example.com", "/.//evil.example"),
    ],
)
async def test_a_renewal_leads_back_and_never_to_another_site(public_url, host, location):
    world = Harness(publicURL=public_url)
    client, _ = await signed_in(world)
    world.clock.advance(3600)

    response = await ask(client, "//evil.example", X_Forwarded_Host=host)

    assert (response.status_code, response.headers["Location"], set(response.cookies)) == (
        307,
        location,
        NAMES,
    )


async def test_a_dead_refresh_cookie_is_cleared_but_an_outage_keeps_it():
    world = Harness()
    client, _ = await signed_in(world)
    world.clock.advance(3600)
    world.sandbox.inject(Fault.status(503), operation="refresh")
    outage, dead = await ask(client), await ask(holding(world, {"refresh_token": "dead"}))

    assert (outage.status_code, set_cookies(outage)) == (502, {})
    assert (dead.status_code, set(set_cookies(dead))) == (302, NAMES)


@pytest.mark.parametrize("rotates", [True, False])
@pytest.mark.parametrize("then", ["/refresh", "/logout"])
async def test_websockets_renew_without_spending_the_browsers_cookie(rotates, then):
    world = Harness(Variant.spec(rotates_refresh_token=rotates))
    client, _ = await signed_in(world)
    for seconds in (3600, 60, 3600):
        world.clock.advance(seconds)
        response = await ask(client, **WEBSOCKET)
        assert (response.status_code, set_cookies(response)) == (200, {})
    assert len(world.calls("refresh")) == 2
    assert (await ask(client, query="maxAge=300", **WEBSOCKET)).status_code == 401
    before = dict(client.cookies)
    world.clock.advance(60)

    await client.post(then)

    world.clock.advance(60)
    if then == "/refresh":
        assert await standing(world, client.cookies) == LIVE
    else:
        assert len(revoked(world)) == 3 + rotates
        assert (await ask(holding(world, before), **WEBSOCKET)).status_code == 401


async def test_an_outage_is_a_page_for_a_person_and_json_for_a_script():
    world = Harness()
    client, _ = await signed_in(world)
    world.clock.advance(3600)
    world.sandbox.inject(Fault.status(503), times=None)

    person, script = await ask(client), await ask(client, Accept="*/*")

    assert (person.status_code, set_cookies(person), "try again" in person.text) == (502, {}, True)
    assert (script.status_code, script.json()["failureReasons"][0]["code"]) == (502, "exc")
