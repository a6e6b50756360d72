"""A renewal that one release begins and the other finishes."""

import pytest

from gateway.web.sessions._records import key_of

pytestmark = pytest.mark.slow
FORWARDED = {"X-Forwarded-Uri": "/", "X-Forwarded-Host": "login.example.com"}


async def at(fleet, release, path, cookies, **headers):
    cookie = "; ".join(map("=".join, cookies.items()))
    return await fleet.person(release).client.post(path, headers={"Cookie": cookie, **headers})


async def history(fleet, releases):
    """The cookies from a sign-in at the first, and from a refresh at each of the others."""
    first, *others = releases.split()
    issued = [dict((await fleet.person(first).sign_in(fleet.sandbox, "ann")).response.cookies)]
    for release in others:
        issued.append(dict((await at(fleet, release, "/refresh", issued[-1])).cookies))
    return issued


def end_grace(fleet, cookies):
    """As Redis does when it is over."""
    with fleet.redis.client() as redis:
        assert redis.delete(f"stagedoor:v:{key_of('refresh', cookies['refresh_token'])}")


@pytest.mark.parametrize("releases", ["old old", "new old", "old new", "old new old", "old old new"])
async def test_the_new_release_makes_up_for_a_reply_that_either_lost(fleet, releases):
    *_, held, _ = await history(fleet, releases)
    end_grace(fleet, held)

    renewed = dict((await at(fleet, "new", "/refresh", held)).cookies)

    assert [(await at(fleet, "old", path, renewed)).status_code for path in ("/session", "/refresh")] == [
        200
    ] * 2


@pytest.mark.parametrize("judge", ["old", "new"])
@pytest.mark.parametrize(
    "releases", ["new new old", "new old new", "new old old", "old old old", "old new new"]
)
async def test_either_ends_a_sign_in_for_a_real_replay(fleet, releases, judge):
    stolen, _, newest = await history(fleet, releases)
    end_grace(fleet, stolen)

    assert (await at(fleet, judge, "/refresh", stolen)).status_code == 401

    assert [(await at(fleet, each, "/session", newest)).status_code for each in ("old", "new")] == [401] * 2


@pytest.mark.parametrize(("withholds", "renews"), [("old", "new"), ("new", "old")])
async def test_tokens_that_one_withheld_from_a_websocket_are_used_by_the_other(fleet, withholds, renews):
    held = {"refresh_token": (await history(fleet, renews))[0]["refresh_token"]}
    socket = await at(
        fleet, withholds, "/session/forward", held, **FORWARDED, **{"Sec-WebSocket-Version": "13"}
    )

    renewed = await at(fleet, renews, "/refresh", held)

    assert (socket.status_code, renewed.status_code) == (200, 200)
    assert (await at(fleet, withholds, "/refresh", dict(renewed.cookies))).status_code == 200


async def test_all_factors_outlast_renewals_by_the_old_release(fleet):
    fleet.sketch("name > passkey; passkey > passcode; passcode > success")
    ann = fleet.person("new", "marks")
    await ann.begin()
    for _ in range(5):
        if ann.reply["stage"] != "final":
            await ann.play("right")

    for release in ("old", "old", "new"):
        ann.balancer.follow(f"{release} new")
        assert (await ann.client.post("/refresh")).status_code == 200
        assert (await ann.client.get("/session")).json()["factors"] == ["passkey", "otp"]
