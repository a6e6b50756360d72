"""An app that holds its tokens itself, while its HTTP library also keeps our cookies."""

import pytest

from gateway.sandbox import Variant
from tests.support.sessions import cookies_of, logout_reasons, set_cookies

FORWARDED = {"X-Forwarded-Uri": "/orders", "X-Forwarded-Host": "login.example.com"}


class App:
    def __init__(self, world):
        self.world, self.browser = world, world.browser(X_Client_Id="APP")
        self.client = self.browser.client

    async def sign_in(self, user):
        return (await self.browser.sign_in(self.world.sandbox, user))["accessInfo"]

    async def refresh(self, tokens):
        response = await self.client.post("/refresh", json={"refreshToken": tokens["refresh_token"]})
        return response.json()["accessInfo"]

    async def send(self, tokens, path="/session", **headers):
        bearer = {"Authorization": f"Bearer {tokens['access_token']}"}
        return await self.client.post(path, headers=bearer | FORWARDED | headers)

    async def user_of(self, tokens):
        return (await self.send(tokens)).json().get("userId")


@pytest.fixture
def app(deployment):
    return App(deployment(clients=[{"id": "APP", "tokens": "body"}]))


@pytest.mark.parametrize(
    ("path", "headers"),
    [
        ("/session", {}),
        ("/session/forward", {}),
        ("/session/forward", {"Sec-WebSocket-Version": "13"}),
        ("/refresh", {}),
    ],
)
@pytest.mark.parametrize("refreshes", [0, 2])
async def test_cookies_beside_an_expired_bearer_are_neither_renewed_nor_a_replay(
    app, caplog, path, headers, refreshes
):
    tokens = await app.sign_in("otp")
    for _ in range(refreshes):
        tokens = await app.refresh(tokens)
    app.world.clock.advance(3600)

    response = await app.send(tokens, path, **headers)

    assert (response.status_code, set_cookies(response)) == (401, {})
    assert (len(app.world.calls("refresh")), logout_reasons(caplog)) == (refreshes, [])
    assert await app.user_of(await app.refresh(tokens)) == "otp"


async def test_two_accounts_both_live_and_each_bearer_is_its_own_user(app):
    first, second = await app.sign_in("otp"), await app.sign_in("everything")

    assert [await app.user_of(each) for each in (first, second)] == ["otp", "everything"]


@pytest.mark.parametrize("path", ["/session", "/session/forward"])
async def test_a_bearer_too_old_to_be_on_record_is_not_served_as_the_other_account(app, path):
    first = await app.sign_in("otp")
    app.world.clock.advance(8 * 86400)
    await app.sign_in("everything")

    assert (await app.send(first, path)).status_code == 401


async def test_an_apps_sign_in_does_not_end_a_browsers_either(app):
    app.client.cookies.update(browsers := await cookies_of(app.world))

    await app.sign_in("everything")

    assert await app.user_of(browsers) == "otp"


@pytest.mark.parametrize("end", ["expired", "logged out", "superseded", "revoked at AM"])
async def test_a_dead_bearer_is_never_served_as_the_user_of_the_cookies(app, end):
    first = newest = await app.sign_in("otp")
    if end == "logged out":
        await app.send(first, "/logout")
    elif end == "revoked at AM":
        await app.world.app.state.components.am.oauth.revoke(first["access_token"])
    for _ in range(6 if end == "superseded" else 0):
        newest = await app.refresh(newest)
    app.world.clock.advance(3600 if end == "expired" else 30)
    second = await app.sign_in("everything")

    assert [await app.user_of(each) for each in (first, second)] == [None, "everything"]


@pytest.mark.parametrize("everywhere", [False, True])
@pytest.mark.parametrize("by", ["bearer", "body"])
async def test_signing_one_account_out_leaves_the_other_even_if_repeated(app, by, everywhere):
    first, second = await app.sign_in("otp"), await app.sign_in("everything")
    jar = dict(app.client.cookies)
    body = {"everywhere": everywhere} | ({"refreshToken": first["refresh_token"]} if by == "body" else {})
    headers = {"Authorization": f"Bearer {first['access_token']}"} if by == "bearer" else {}

    for _ in range(2):
        app.client.cookies.update(jar)
        await app.client.post("/logout", json=body, headers=headers)

    assert [await app.user_of(each) for each in (first, second)] == [None, "everything"]


async def test_a_bearer_that_had_no_refresh_token_is_known_after_it_expires(deployment):
    app = App(deployment(Variant.spec(issues_refresh_token=False), clients=[{"id": "APP", "tokens": "body"}]))
    first = await app.sign_in("otp")
    app.world.clock.advance(86400)
    await app.sign_in("everything")

    assert await app.user_of(first) is None


async def test_a_bearer_from_many_renewals_ago_still_signs_out(app):
    first = newest = await app.sign_in("otp")
    for _ in range(6):
        newest = await app.refresh(newest)

    await app.send(first, "/logout")

    assert await app.user_of(newest) is None


@pytest.mark.parametrize(
    ("path", "headers"),
    [("/session/forward", {}), ("/session/forward", {"Sec-WebSocket-Version": "13"}), ("/refresh", {})],
)
async def test_an_apps_stale_cookies_are_no_replay_even_with_no_bearer(app, caplog, path, headers):
    first = await app.sign_in("otp")
    tokens = await app.refresh(await app.refresh(first))
    app.world.clock.advance(3600)

    response = await app.client.post(path, headers=FORWARDED | headers)

    assert (response.status_code, logout_reasons(caplog)) == (401, [])
    assert await app.user_of(await app.refresh(tokens)) == "otp"
    await app.client.post("/refresh", json={"refreshToken": first["refresh_token"]})
    assert logout_reasons(caplog) == ["replayed"]


async def test_a_sign_in_by_cookie_in_an_apps_jar_does_not_end_the_apps(app):
    tokens = await app.sign_in("otp")
    del app.client.headers["X-Client-Id"]

    assert "access_token" not in await app.sign_in("everything")

    assert await app.user_of(tokens) == "otp"
