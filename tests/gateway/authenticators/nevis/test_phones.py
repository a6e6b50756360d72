"""Who may add and remove phones, and whose."""

import json

import httpx
import pytest

from gateway.sandbox import AGGREGATOR_TOKEN, PhoneError
from gateway.sandbox.nevis._app import App, message_in, payload_in, redeem
from tests.support.harness import Reply
from tests.support.nevis import ENROL, TARGETS, UAF, Sdk, World, session_id_in

FOR_OTHER = {"op": "Auth", "context": '{"username": "other", "UserName": "other", "mode": "username"}'}
NEW_TARGET = {"username": "other", "name": "Tablet", "signatureKey": "{}", "dispatcher": "link"}


async def statuses(client, calls):
    return {(await client.request(method, path, json=body)).status_code for method, path, body in calls}


def asking_for(change):
    return [
        ("POST", f"/uaf/1.1/request/{change}", FOR_OTHER),
        ("POST", f"/nevisfido/token/dispatch/{change}/", {"getUafRequest": FOR_OTHER}),
    ]


async def try_adding(client):
    return await statuses(
        client, [("POST", ENROL, None), ("POST", TARGETS, NEW_TARGET), *asking_for("registration")]
    )


async def try_removing(world, client, user):
    deletion = ("DELETE", f"{TARGETS}/{world.target_of(user) or 'none'}", None)
    return await statuses(client, [*asking_for("deregistration"), deletion])


async def try_every_change(world, client, user):
    return await try_adding(client) | await try_removing(world, client, user)


def changes_sent(world):
    return [
        call
        for call in world.sent()
        if "registration" in call.path or call.operation in {"addTarget", "deleteTarget"}
    ]


async def registration_request(client):
    response = await client.post("/uaf/1.1/request/registration/", headers=UAF, content='{"op": "Reg"}')
    return message_in(response.json()["uafRequest"])


async def test_nobody_signed_in_changes_nothing(world):
    assert await try_every_change(world, world.browser().client, "owner") == {401}
    assert not world.sent()


@pytest.mark.parametrize("user", ["owner", "keyonly"])
async def test_a_password_and_a_passcode_add_nothing_once_there_is_a_phone(world, user):
    client = await world.by_passcode(user)

    assert await try_adding(client) == {403}
    assert not changes_sent(world)


async def test_after_removing_the_last_phone_a_passcode_adds_none_for_a_day(world):
    client = await world.by_passcode("owner")

    assert await try_removing(world, client, "owner") == {200, 204}

    assert not [call for call in changes_sent(world) if b"other" in call.body]
    assert (await world.browser().start("owner"))["authenticators"] == []
    assert await try_adding(client) == {403}
    world.clock.advance(86000)
    refused = Reply(await (await world.by_passcode("OWNER")).post(ENROL))
    assert "recently removed" in refused.reason["problem"]
    world.clock.advance(401)
    assert (await (await world.by_passcode("owner")).post(ENROL)).status_code == 200


@pytest.mark.parametrize("way", range(3))
async def test_each_way_to_remove_holds_off_a_passcode(way):
    world = World({"removalHoldSeconds": 100})
    client = await world.by_passcode("owner")
    ways = [*asking_for("deregistration"), ("DELETE", f"{TARGETS}/{world.target_of('owner')}", None)]

    assert await statuses(client, [ways[way]]) <= {200, 204}

    world.replies[TARGETS] = world.replies["/request/authentication"] = httpx.Response(404)
    assert await try_adding(client) == {403}
    world.clock.advance(101)
    assert (await client.post(ENROL)).status_code == 200


@pytest.mark.parametrize(("user", "way"), [("owner", "by_approval"), ("newcomer", "by_passcode")])
async def test_a_removal_by_approval_or_of_nothing_holds_nobody_off(world, user, way):
    await try_removing(world, await getattr(world, way)(user), user)

    assert (await (await world.by_passcode(user)).post(ENROL)).status_code == 200


async def test_an_aggregator_changes_nothing_even_with_no_phone(world):
    browser = world.browser()
    await browser.start("newcomer")
    assert (await browser.move(secondFactor="aggregator", superToken=AGGREGATOR_TOKEN))["stage"] == "final"

    assert await try_every_change(world, browser.client, "newcomer") == {403}
    assert not changes_sent(world)


async def test_an_old_approval_adds_nothing_and_removes_as_a_passcode_does(world):
    client = await world.by_approval()
    world.clock.advance(301)

    assert await try_adding(client) == {403}
    assert "last five minutes" in Reply(await client.post(ENROL)).reason["problem"]
    assert await try_removing(world, client, "owner") == {200, 204}
    assert await try_adding(await world.by_passcode("owner")) == {403}


async def test_a_fresh_approval_changes_only_the_users_own(world):
    client = await world.by_approval()

    assert await try_every_change(world, client, "owner") == {200, 201, 204}

    assert not [call for call in changes_sent(world) if b"other" in call.body]
    deregistration = next(call for call in world.sent() if call.path.endswith("request/deregistration"))
    assert deregistration.json == {"op": "Dereg", "context": '{"mode":"username","username":"owner"}'}
    assert (await (await world.by_approval("other")).get("/session")).status_code == 200


@pytest.mark.parametrize("way", ["by_approval", "by_passcode"])
async def test_another_users_target_is_neither_deleted_nor_dispatched_to(world, way):
    client, target = await getattr(world, way)("owner"), world.target_of("other")

    deleted = await client.delete(f"{TARGETS}/{target}")
    dispatched = await client.post("/token/dispatch/deregistration", json={"dispatchTargetId": target})

    assert (deleted.status_code, dispatched.status_code) == (404, 404)
    assert not changes_sent(world)


async def test_an_in_band_sign_in_may_add_a_second_phone(world):
    sdk = Sdk(world)
    await sdk.start()
    await sdk.respond()
    await sdk.finish()

    await world.nevis.scan("owner", (await sdk.client.post(ENROL)).json()["deepLink"])

    assert len((await world.browser().start("owner"))["authenticators"]) == 3


@pytest.mark.parametrize(
    ("path", "reply"),
    [
        (TARGETS, httpx.Response(500)),
        (TARGETS, httpx.Response(401)),
        (TARGETS, httpx.Response(403, html="<h1>Forbidden</h1>")),
        (TARGETS, httpx.Response(200, json={})),
        (TARGETS, httpx.Response(200, json={"dispatchTargets": [{"name": "no id"}]})),
        ("/request/authentication", httpx.Response(200, json={"statusCode": 1500})),
        ("/request/authentication", httpx.Response(403, html="<h1>Forbidden</h1>")),
    ],
)
async def test_enrolment_fails_closed_when_the_phones_cannot_be_listed(world, path, reply):
    client = await world.by_passcode("newcomer")
    world.replies[path] = reply

    assert Reply(await client.post(ENROL)).summary == (502, "credentials", "exc")
    assert not changes_sent(world)


async def test_a_first_phone_registers_in_band_and_then_adds_its_target(world):
    client, app = await world.by_passcode("newcomer"), App(world.sandbox, "First")
    message = await registration_request(client)
    without_target = app.response_to(message) | {"context": "{}"}

    registered = await world.browser().client.post(
        "/uaf/1.1/registration/", headers=UAF, content=json.dumps(without_target)
    )

    assert registered.json() == {"statusCode": 1200}
    assert (await Sdk(world).finish(session_id_in(message))).code == "exp"
    assert (await client.post(TARGETS, json=NEW_TARGET)).status_code == 201
    assert (await client.post(TARGETS, json=NEW_TARGET | {"name": "Second"})).status_code == 403


@pytest.mark.parametrize("is_removed_again", [False, True])
async def test_registrations_begun_by_passcode_lapse_once_there_is_a_phone(world, is_removed_again):
    client = await world.by_passcode("newcomer")
    first, kept, opened = [(await client.post(ENROL)).json()["deepLink"] for _ in range(3)]
    requests = [await redeem(world.sandbox, payload_in(opened)), await registration_request(client)]

    await world.nevis.scan("newcomer", first)
    if is_removed_again:
        assert await try_removing(world, client, "newcomer") == {200, 204}

    with pytest.raises(PhoneError, match="expired"):
        await world.nevis.scan("newcomer", kept)
    for message in requests:
        with pytest.raises(PhoneError, match="1403"):
            await App(world.sandbox, "Late").respond(message)


async def test_changes_are_limited_per_account_and_a_passcode_cannot_use_up_the_owners_share():
    world = World({"changesPerAccount": "2/hour"})
    client = await world.by_approval()
    assert await try_every_change(world, await world.by_passcode("owner"), "owner") == {200, 403, 429}

    assert [(await client.post(ENROL)).status_code for _ in range(3)] == [200, 200, 429]


async def test_bad_bodies_are_refused(world):
    client, path = await world.by_approval(), "/uaf/1.1/request/registration"

    for context in ("{", "[]", 7, '{"a":' * 300 + "1" + "}" * 300):
        assert Reply(await client.post(path, json={"context": context})).reason["field"] == "context"
    assert (await client.post(path, data={"op": "Reg"})).status_code == 415
    assert not changes_sent(world)
