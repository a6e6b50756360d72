"""Signing in from the app, with no password."""

import asyncio
import copy
import logging

import pytest

from gateway.sandbox import Fault
from gateway.sandbox.nevis._app import payload_in, redeem
from tests.support.harness import Reply
from tests.support.nevis import Sdk, World, customer, session_id_in

JWT = {"nevis": {"inBand": {"provider": "jwt"}}, "variant": {"tokens": "jwt"}}


async def signed(world, user="owner", **options):
    sdk = Sdk(world, **options)
    await sdk.start(user)
    assert (await sdk.respond(user)).json() == {"statusCode": 1200}
    return sdk


def outline(value):
    """A value with each text replaced by its length."""
    if isinstance(value, dict):
        return {name: outline(each) for name, each in value.items()}
    return [*map(outline, value)] if isinstance(value, list) else len(str(value))


async def test_start_sign_finish(world):
    sdk = Sdk(world)
    started = await sdk.start(" Owner ")
    assert started.headers["content-type"].startswith("application/fido+uaf")
    assert await sdk.finish() == {"status": "pending"}
    await sdk.respond()
    assert not sdk.client.cookies

    assert await sdk.finish(username="other") == {"status": "completed"}

    assert (await sdk.client.get("/session")).json()["userId"] == "owner"


async def test_of_many_finishes_on_two_replicas_one_signs_in(redis_url):
    world = World(store=redis_url)
    replica = world.replica(secretKeys=["n" * 32, *world.settings["secretKeys"]])
    session_id = session_id_in((await signed(world)).message)

    finishes = (Sdk(world, app=app).finish(session_id) for app in [world.app, replica] * 4)
    replies = await asyncio.gather(*finishes)

    assert sorted(reply.code or reply["status"] for reply in replies) == ["completed"] + ["exp"] * 7
    for app in (world.app, replica):
        await app.state.components.store.aclose()


async def test_an_id_that_is_foreign_or_late_never_reaches_nevisfido(world):
    sdk = await signed(world)
    assert (await sdk.finish("00000000-0000-4000-8000-000000000000")).code == "exp"
    world.clock.advance(121)

    assert (await sdk.finish()).summary == (401, "credentials", "exp")
    assert not world.sent("status")


async def test_a_refusal_on_the_phone_uses_up_the_id(world):
    sdk = Sdk(world)
    await sdk.start()
    await sdk.respond(approve=False)

    assert [(await sdk.finish()).code for _ in range(2)] == ["adn", "exp"]


async def test_an_outage_leaves_the_id_good(world):
    sdk = await signed(world)
    world.sandbox.inject(Fault.garbage(), service="nevis", operation="status")

    assert (await sdk.finish()).summary == (502, "credentials", "exc")
    assert await sdk.finish() == {"status": "completed"}


@pytest.mark.parametrize("options", [{}, JWT])
async def test_an_out_of_band_id_signs_in_the_browser_and_never_the_phone(options):
    world = World(**options)
    browser, asked = await world.ask(way=1)
    phone = Sdk(world)
    phone.message = await redeem(world.sandbox, payload_in(asked["approval"]["link"]))

    assert (await phone.respond()).json() == {"statusCode": 1200}
    assert (await phone.finish()).code == "exp"
    assert not phone.client.cookies
    assert (await browser.move(poll=True))["stage"] == "device"


async def test_a_success_for_another_user_is_a_failure(world):
    sdk = await signed(world)
    world.replies["/status"] = {"userId": "other"}

    assert (await sdk.finish()).code == "adn"
    assert not sdk.client.cookies


async def test_a_lock_shows_only_once_the_user_is_proved():
    world = World(users=[customer("locked", {}, status="Inactive")])

    sdk = await signed(world, "locked")

    assert not world.calls()
    assert (await sdk.finish()).summary == (401, "credentials", "hlk")


@pytest.mark.parametrize(("keyless", "nameless"), [("refuse", True), ("refuse", False), ("generic", False)])
async def test_a_name_with_no_key_gets_a_request_like_any_other(world, keyless, nameless):
    world.nevis.quirks.keyless_user, world.nevis.quirks.allows_nameless = keyless, nameless
    real, first, again, another = (Sdk(world) for _ in range(4))
    known = await real.start("owner")

    for sdk, name in ((first, "nobody"), (again, "Nobody"), (another, "newcomer")):
        assert outline((await sdk.start(name)).json()).keys() == known.json().keys()
        assert outline(sdk.message) == outline(real.message)
        assert await sdk.finish() == await real.finish()

    assert real.message["policy"] != first.message["policy"] == again.message["policy"]
    assert first.message["policy"] != another.message["policy"]
    assert first.message["challenge"] != again.message["challenge"]


async def test_a_decoy_needs_no_real_request_before_it(world):
    world.nevis.quirks.allows_nameless = False
    sdk = Sdk(world)

    assert (await sdk.start("nobody")).json()["statusCode"] == 1200
    assert await sdk.finish() == {"status": "pending"}


async def test_a_decoy_signs_nobody_in_whoever_signs_it(world):
    sdk = Sdk(world)
    await sdk.start("newcomer")

    assert (await sdk.respond("other")).json() == {"statusCode": 1200}
    assert (await sdk.finish()).code == "adn"


async def test_starts_are_limited_per_address_and_a_sign_in_gives_its_own_back():
    world = World({"inBand": {"startsPerAddress": "2/minute"}})
    await (await signed(world)).finish()

    replies = [await Sdk(world).start(name) for name in ("owner", "nobody", "owner")]

    assert [reply.status_code for reply in replies] == [200, 200, 429]
    assert int(replies[-1].headers["retry-after"]) > 0
    assert (await Sdk(world, address="192.0.2.9").start()).status_code == 200


async def test_the_start_cookie_can_be_required():
    world = World({"inBand": {"requireStartCookie": True}})
    sdk = await signed(world)

    assert (await Sdk(world).finish(session_id_in(sdk.message))).code == "exp"
    assert await sdk.finish() == {"status": "completed"}


async def test_without_the_tree_the_refusal_names_the_key():
    world = World(variant={"verdict_key": None})

    for reply in (Reply(await Sdk(world).start()), await Sdk(world).finish("any")):
        assert reply.http_status == 403
        assert "forgerock.passwordlessTree" in reply.reason["problem"]
    assert not world.sent()


async def test_another_extension_id_fails_loudly_until_it_is_configured(world, caplog):
    world.nevis.quirks.session_extension = "example.session"
    mended = world.replica(authenticators={"nevis": {"sessionIdExtension": "example.session"}})

    assert (await Sdk(world).start()).status_code == 502
    assert "sessionIdExtension" in caplog.text
    assert await (await signed(world, app=mended)).finish() == {"status": "completed"}


async def test_bad_bodies_name_their_field(world):
    client = world.browser().client
    bodies = [{}, {"username": 7}, {"username": " "}, {"username": "a\nb"}, {"username": "a" * 257}]

    for body in [*bodies, {"fidoUafSessionId": None}]:
        reply = Reply(await client.post("/auth/fidouaf/", json=body))
        assert (reply.http_status, reply.reason["field"]) == (400, next(iter(body), "username"))
    assert (await client.post("/auth/fidouaf", data={"username": "owner"})).status_code == 415
    assert not world.sent()


async def test_the_id_is_in_no_log_and_no_key(world, caplog, redis_url, shared_redis):
    caplog.set_level(logging.DEBUG, "gateway")
    app = world.replica(store=redis_url)
    sdk = await signed(world, app=app)
    assert await sdk.finish() == {"status": "completed"}

    with shared_redis.client() as redis:
        kept = repr({key: redis.dump(key) for key in redis.keys("*nevis*")})
    await app.state.components.store.aclose()
    assert "attempt" in kept
    assert "owner" not in kept
    assert session_id_in(sdk.message) not in kept + caplog.text


async def test_the_jwt_comes_with_the_response_and_uses_up_the_id():
    world = World(**JWT)
    sdk = Sdk(world)
    await sdk.start()

    (token,) = (await sdk.respond()).json()["additionalTokens"]

    session = await sdk.client.get("/session", headers={"Authorization": f"Bearer {token['value']}"})
    assert (token["type"], session.json()["userId"]) == ("JWT", "owner")
    assert (await sdk.finish()).code == "exp"
    assert (await sdk.respond()).json() == {"statusCode": 1491}


@pytest.mark.parametrize("has_succeeded", [False, True])
async def test_a_1200_for_one_attempt_unlocks_no_other(has_succeeded):
    world = World(**JWT)
    owner, other = Sdk(world), Sdk(world)
    await owner.start()
    await other.start("other")
    if has_succeeded:
        world.replies["/status"] = {"status": "succeeded", "userId": "owner"}
    mixed = copy.deepcopy(other.message)
    mixed["header"]["exts"] = owner.message["header"]["exts"]

    assert (await other.respond("other", mixed)).json() == {"statusCode": 1200}


async def test_the_jwt_waits_for_the_status():
    world = World(**JWT)
    world.replies["/status"] = {"status": "clientAuthenticating"}

    await signed(world)

    assert not world.calls()


async def test_an_opaque_token_is_not_passed_off_as_a_jwt(caplog):
    sdk = Sdk(World(JWT["nevis"]))
    await sdk.start()

    assert Reply(await sdk.respond()).code == "exc"
    assert "not JWTs" in caplog.text
    assert sdk.world.calls("revoke")
