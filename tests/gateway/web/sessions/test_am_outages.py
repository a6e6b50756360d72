"""How seldom AM is asked about a token, and what happens when it cannot be."""

import asyncio

import httpx
import pytest

from gateway.sandbox import Fault, User, Variant
from tests.support.redis_server import eventually
from tests.support.sessions import LIVE, cookies_of, holding, logout_reasons, revoked, set_cookies, standing

GRACE = {"outageGraceSeconds": 300}
PROXIES = {
    "text": lambda status: httpx.Response(status, text="default backend"),
    "empty": httpx.Response,
    "page": lambda status: httpx.Response(status, html="<h1>No</h1>"),
    "json": lambda status: httpx.Response(status, json={"message": "no route matched"}),
    "json with a code": lambda status: httpx.Response(status, json={"code": status, "message": "no route"}),
}


async def checks(world, cookies):
    return [(await holding(world, cookies, app).get("/session")).status_code for app in world.apps]


def take_down(world):
    world.sandbox.inject(Fault.status(503), times=None)


@pytest.mark.parametrize("name", ["otp", "zoë a+b"])
@pytest.mark.parametrize("status", [400, 401, 404])
@pytest.mark.parametrize("proxy", PROXIES)
async def test_a_proxys_refusal_is_an_outage(deployment, caplog, proxy, status, name):
    user = User(user_id=name, password="sandbox", emails=["z@example.com"])
    world = deployment(users=[user])
    cookies = await cookies_of(world, user.user_id)
    world.clock.advance(30)
    world.ingress.instead = lambda request: PROXIES[proxy](status)
    client = holding(world, cookies)

    responses = [await client.get("/session"), await client.post("/refresh")]

    assert [(each.status_code, set_cookies(each)) for each in responses] == [(502, {})] * 2
    world.ingress.instead = lambda request: None
    assert (await standing(world, cookies), logout_reasons(caplog)) == (LIVE, [])


@pytest.mark.parametrize("name", ["sam+bank@example.com", "o'brien", "zoë"])
@pytest.mark.parametrize("status", [400, 404])
async def test_a_route_that_is_lost_for_some_calls_ends_no_sign_in(deployment, caplog, status, name):
    world = deployment(users=[User(user_id=name, password="sandbox", emails=["z@example.com"])])
    cookies = await cookies_of(world, name)
    world.ingress.instead = lambda request: "nobody" not in request.url.path and PROXIES["text"](status)

    assert (await holding(world, cookies).post("/refresh")).status_code == 502
    assert logout_reasons(caplog) == []


async def test_a_logout_reaches_am_once_it_is_back(deployment, monkeypatch):
    monkeypatch.setattr("gateway.web.sessions._logout._AM_RETRY_SECONDS", 0.01)
    world = deployment()
    here, elsewhere = await cookies_of(world), await cookies_of(world)
    world.ingress.instead = lambda request: httpx.Response(503)

    assert (await holding(world, here).post("/logout", json={"everywhere": True})).status_code == 502
    world.ingress.instead = lambda request: None

    await eventually(lambda: {here["refresh_token"], elsewhere["refresh_token"]} <= revoked(world))


async def test_a_second_outage_has_a_grace_of_its_own(deployment):
    world = deployment(session=GRACE)
    excused, other = await cookies_of(world), await cookies_of(world)
    world.clock.advance(300)
    world.ingress.instead = lambda request: httpx.Response(503)
    assert await checks(world, excused) == [200, 200]
    world.ingress.instead = lambda request: None
    world.clock.advance(60)
    assert await checks(world, other) == [200, 200]

    world.ingress.instead = lambda request: httpx.Response(503)

    assert await checks(world, excused) == [200, 200]


async def test_a_renewal_waits_for_an_am_that_is_slower_than_its_timeout(deployment):
    world = deployment(Variant.spec(rotates_refresh_token=True), forgerock={"timeoutSeconds": 0.5})
    client = holding(world, await cookies_of(world))
    world.sandbox.inject(Fault.delay(0.8, after_effect=True), operation="refresh")

    assert await standing(world, dict((await client.post("/refresh")).cookies)) == LIVE


async def test_a_proxys_200_is_no_account(deployment):
    world = deployment()
    client = holding(world, await cookies_of(world))
    world.ingress.instead = lambda request: PROXIES["json"](200) if "/users" in request.url.path else None

    assert (await client.post("/refresh")).status_code == 502


async def test_the_grace_covers_an_error_in_ams_own_words(deployment):
    world = deployment(session=GRACE)
    cookies = await cookies_of(world)
    world.clock.advance(60)
    world.ingress.instead = lambda request: httpx.Response(400, json={"error": "server_error"})

    assert await checks(world, cookies) == [200, 200]


@pytest.mark.parametrize(
    ("status", "error"),
    [(400, "invalid_token"), (400, "invalid_grant"), (403, "insufficient_scope"), (403, "access_denied")],
)
async def test_the_grace_does_not_cover_a_token_that_am_refuses(deployment, status, error):
    world = deployment(session=GRACE)
    cookies = await cookies_of(world)
    world.clock.advance(60)
    world.ingress.instead = lambda request: httpx.Response(status, json={"error": error})

    assert await checks(world, cookies) == [401, 401]


@pytest.mark.parametrize("proxy", ["text", "empty", "page", "json"])
async def test_a_proxys_200_vouches_for_no_token(deployment, proxy):
    world = deployment()
    cookies = await cookies_of(world)
    world.clock.advance(30)
    world.ingress.instead = lambda request: PROXIES[proxy](200)

    assert await checks(world, cookies) == [502, 502]


@pytest.mark.parametrize(("path", "status"), [("/sessions/", 401), ("/sessions/", 200), ("/revoke", 200)])
async def test_a_logout_is_not_claimed_on_a_proxys_word(deployment, path, status):
    world = deployment()
    cookies = await cookies_of(world)
    world.ingress.instead = lambda request: request.url.path.endswith(path) and PROXIES["page"](status)

    assert (await holding(world, cookies).post("/logout")).status_code == 502


@pytest.mark.parametrize(
    ("message", "status", "reasons"),
    [("Resource cannot be found.", 401, ["disabled"]), ("Realm not found", 502, [])],
)
async def test_only_ams_word_on_the_user_ends_the_sign_in(deployment, caplog, message, status, reasons):
    world = deployment()
    cookies = await cookies_of(world)
    gone = httpx.Response(404, json={"code": 404, "reason": "Not Found", "message": message})
    world.ingress.instead = lambda request: "/users/" in request.url.path and gone

    assert (await holding(world, cookies).post("/refresh")).status_code == status
    assert logout_reasons(caplog) == reasons


@pytest.mark.parametrize("cache_bytes", [0, 2**20])
async def test_replicas_ask_once_between_them_and_never_about_a_new_token(
    deployment, redis_url, monkeypatch, cache_bytes
):
    monkeypatch.setattr("gateway.web.sessions._checks._CACHE_BYTES", cache_bytes)
    world = deployment(store=redis_url)
    users = [await cookies_of(world) for _ in range(3)]
    users[0] = dict((await holding(world, users[0]).post("/refresh")).cookies)
    world.sandbox.inject(Fault.delay(0.05), operation="userinfo", times=None)
    asked = []

    for seconds in (0, 30, 0, 30):
        world.clock.advance(seconds)
        world.reload()
        statuses = await asyncio.gather(*(checks(world, cookies) for cookies in users * 4))
        assert statuses == [[200, 200]] * 12
        asked.append(len(world.calls("userinfo")))

    assert asked == [0, 3, 3, 6]


async def test_with_no_cache_every_check_asks(deployment):
    world = deployment(session={"cacheSeconds": 0})

    assert (await checks(world, await cookies_of(world)), len(world.calls("userinfo"))) == ([200, 200], 2)


async def test_ams_refusal_is_shared_and_no_outage_undoes_it(deployment, redis_url):
    world = deployment(store=redis_url, session=GRACE)
    cookies = await cookies_of(world)
    await world.app.state.components.am.oauth.revoke(cookies["access_token"])
    world.clock.advance(30)
    assert (await checks(world, cookies), len(world.calls("userinfo"))) == ([401, 401], 1)

    take_down(world)
    world.clock.advance(30)

    assert await checks(world, cookies) == [502, 502]


async def test_the_grace_bridges_an_outage_and_a_reload_but_has_an_end(deployment, redis_url, caplog):
    world = deployment(store=redis_url, session=GRACE)
    cookies, seen = await cookies_of(world), []
    take_down(world)

    for seconds in (31, 200, 100):
        world.clock.advance(seconds)
        world.reload()
        seen.append(await checks(world, cookies))

    assert seen == [[200, 200], [200, 200], [502, 502]]
    assert "outageGraceSeconds" in caplog.text
    world.sandbox.clear_faults()
    assert await checks(world, cookies) == [200, 200]


@pytest.mark.parametrize("last_answer", ["check", "refresh", "sign-in"])
async def test_the_grace_covers_a_user_who_was_away_and_each_outage_anew(deployment, last_answer):
    world = deployment(session=GRACE)
    away, busy = await cookies_of(world), await cookies_of(world)
    for _ in range(2):
        world.clock.advance(1000)
        if last_answer == "check":
            await checks(world, busy)
        elif last_answer == "refresh":
            busy = dict((await holding(world, busy).post("/refresh")).cookies)
        else:
            await cookies_of(world)
        world.ingress.instead = lambda request: PROXIES["json"](404)
        world.clock.advance(100)

        assert await checks(world, away) == [200, 200]
        world.ingress.instead = lambda request: None


async def test_an_outage_is_not_dated_from_when_it_was_noticed(deployment):
    world = deployment(session=GRACE)
    cookies = await cookies_of(world)
    take_down(world)
    world.clock.advance(330)

    assert await checks(world, cookies) == [502, 502]


async def test_the_grace_covers_neither_a_logout_nor_an_expired_token(deployment, redis_url):
    world = deployment(store=redis_url, session={"outageGraceSeconds": 86400})
    leaving, staying = await cookies_of(world), await cookies_of(world)
    take_down(world)
    world.clock.advance(31)
    assert await checks(world, leaving) == [200, 200]

    await holding(world, leaving).post("/logout")

    assert [await checks(world, each) for each in (leaving, staying)] == [[401, 401], [200, 200]]
    world.clock.advance(3600)
    assert await checks(world, staying) == [401, 401]


async def test_under_the_grace_no_check_waits_out_a_slow_am_whose_answer_still_counts(
    deployment, monkeypatch
):
    monkeypatch.setattr("gateway.web.sessions._liveness._PATIENCE_SECONDS", 0.01)
    world = deployment(session=GRACE)
    cookies, may_answer = await cookies_of(world), asyncio.Event()
    await world.app.state.components.am.oauth.revoke(cookies["access_token"])
    world.clock.advance(30)
    world.ingress.gate = may_answer

    assert await checks(world, cookies) == [200, 200]

    async def is_refused():
        return await checks(world, cookies) == [401, 401]

    may_answer.set()
    await eventually(is_refused)
    assert len(world.calls("userinfo")) == 1


async def test_a_word_from_a_clock_that_runs_ahead_is_not_trusted(deployment):
    world = deployment()
    world.clock.advance(1000)
    cookies = await cookies_of(world)
    world.clock.advance(-1000)

    assert (await checks(world, cookies), len(world.calls("userinfo"))) == ([200, 200], 1)


async def test_a_probe_can_leave_am_out(deployment):
    world = deployment()
    take_down(world)
    client = world.browser().client

    without = await client.get("/readyz?am=false")

    assert (without.status_code, without.json(), world.calls()) == (200, {"status": "ok", "store": "ok"}, [])
    statuses = [(await client.get(f"/readyz{query}")).status_code for query in ("", "?am=true", "?am=no")]
    assert statuses == [503, 503, 400]
