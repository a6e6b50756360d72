"""Out-of-band authentication, as the approval stage."""

import base64
import json

import httpx
import pytest

from flows import ServiceError
from gateway.sandbox import Fault, PhoneError
from tests.support.nevis import World, customer


def ways(reply):
    return [(each["type"], each["description"]) for each in reply["authenticators"]]


async def test_a_push_goes_to_the_users_own_target_and_signs_in_the_browser(world):
    browser, asked = await world.ask("OWNER")
    assert asked["approval"].keys() == {"provider", "pollAfter", "expiresIn"}
    assert world.sent("dispatch")[0].json == {
        "getUafRequest": {"op": "Auth", "context": '{"username":"owner"}'},
        "dispatcher": "firebase-cloud-messaging",
        "dispatchTargetId": world.target_of("owner"),
    }
    assert (await browser.move(poll=True)).summary == (200, "approval", None)

    await world.nevis.answer("owner", True)
    world.clock.advance(2)

    assert (await browser.move(poll=True)).summary == (200, "device", None)
    assert (await browser.move(saveDevice=False))["userId"] == "owner"


async def test_only_a_user_with_a_phone_is_offered_anything():
    world = World(users=[customer("nopush", {"dispatcher": "link"})])

    assert [way for way, _ in ways(await world.browser().start("owner"))] == ["push", "qr"]
    assert [way for way, _ in ways(await world.browser().start("nopush"))] == ["qr"]
    assert ways(await world.browser().start("newcomer")) == []


async def test_push_can_be_turned_off():
    reply = await World({"offer": ["qr"]}).browser().start("owner")

    assert [way for way, _ in ways(reply)] == ["qr"]


@pytest.mark.parametrize("dispatcher", ["link", "link-png-qr-code", "png-qr-code"])
async def test_each_dispatcher_gives_an_image(dispatcher):
    _, asked = await World({"qrDispatcher": dispatcher}).ask(way=1)

    kind, _, image = asked["approval"]["qrCode"].partition(",")
    assert (kind, base64.b64decode(image)[:4]) == ("data:image/png;base64", b"\x89PNG")
    assert ("link" in asked["approval"]) == (dispatcher == "link")


async def test_a_code_is_good_for_one_scan_by_its_own_user(world):
    browser, asked = await world.ask(way=1)

    with pytest.raises(PhoneError, match="no key"):
        await world.nevis.scan("other", asked["approval"]["link"])
    with pytest.raises(PhoneError, match="has been used"):
        await world.nevis.scan("owner", asked["approval"]["link"])
    assert (await browser.move(poll=True)).summary == (200, "approval", None)


async def test_a_matching_code_is_on_the_page_and_the_phone():
    world = World({"pushInformation": {"data": {"code": "{{code}}"}}})

    _, asked = await world.ask()

    code = asked["approval"]["challenge"]
    assert world.sent("dispatch")[0].json["dispatchInformation"] == {"data": {"code": code}}
    assert (await world.nevis.phones("owner"))[0].prompts[0].code == code


async def test_an_approval_counts_only_for_the_sign_in_that_asked(world):
    first, _ = await world.ask()
    second, _ = await world.ask()

    await world.nevis.answer("owner", True)

    assert (await first.move(poll=True))["stage"] == "approval"
    assert (await second.move(poll=True))["stage"] == "device"


async def test_a_session_id_that_comes_twice_is_refused(world):
    await world.by_approval()
    world.replies["/dispatch/authentication"] = {"sessionId": world.sent("status")[0].json["sessionId"]}

    _, asked = await world.ask()

    assert asked.code == "aun"


@pytest.mark.parametrize(
    ("status", "code"),
    [
        ({"userId": "other"}, "adn"),
        ({"userId": "OWNER"}, "adn"),
        ({"userId": None}, "adn"),
        ({"uafStatusCode": 1202}, "adn"),
        ({"status": "failed"}, "adn"),
        ({"status": "failed", "tokenInformation": {"tokenResult": "tokenTimedOut"}}, "aex"),
        ({"status": "unknown"}, "aex"),
        ({"status": "completed"}, "aun"),
        ({"status": ["succeeded"]}, "aun"),
    ],
)
async def test_nothing_but_this_users_success_passes(world, status, code):
    browser, _ = await world.ask()
    await world.nevis.answer("owner", True)
    world.replies["/status"] = status

    assert (await browser.move(poll=True)).code == code


@pytest.mark.parametrize(
    "dispatched",
    [
        {"dispatchResult": "userNotFound"},
        {"dispatchResult": {"dispatched": True}},
        {"sessionId": None},
        *(
            {"dispatcherInformation": {"response": link}}
            for link in ("JavaScript://%0Aalert(1)", "data:text/html,x", "http://app.example.com/x", "é", 7)
        ),
    ],
)
async def test_a_dispatch_that_failed_or_cannot_be_shown_is_unavailable(world, dispatched):
    world.replies["/dispatch/authentication"] = dispatched

    _, asked = await world.ask(way=1)

    assert asked.summary == (200, "secondFactor", "aun")


async def test_the_user_id_can_be_compared_with_an_attribute():
    world = World({"userIdAttribute": "fidoId"})
    world.nevis.quirks.user_id = "uuid"
    fido_id = str(world.sandbox.directory.find("owner").uuid)
    world.sandbox.add_user(customer("owner", {}, attributes={"fidoId": fido_id}))

    client = await world.by_approval()

    assert (await client.get("/session")).json()["userId"] == "owner"
    assert ways(await world.browser().start("other")) == []


async def test_credentials_go_with_the_gateways_own_calls_only():
    world = World({"headers": {"Authorization": "Bearer trusted"}})
    world.nevis.quirks.credential, world.nevis.quirks.forgets_success = "Bearer trusted", True

    await world.by_approval()

    trusted = {call.operation for call in world.sent() if "authorization" in call.headers}
    assert trusted == {"listTargets", "dispatch", "status"}


async def test_a_name_stays_text_in_the_query_and_the_context():
    name = 'a+b&username=owner"'
    world = World(users=[customer(name, {"name": "Odd phone"})])

    browser, _ = await world.ask(name)

    assert ways(browser.options)[0] == ("push", "Odd phone")
    assert json.loads(world.sent("dispatch")[0].json["getUafRequest"]["context"]) == {"username": name}


async def test_the_probe_says_what_to_mend(world):
    probe = world.app.state.components.vendors["nevis"].probes["authenticators.nevis.baseURL"]
    await probe()

    world.sandbox.inject(Fault.status(404), service="nevis")
    with pytest.raises(ServiceError, match="ends in /nevisfido"):
        await probe()
    world.nevis.quirks.credential = "Bearer trusted"
    with pytest.raises(ServiceError, match=r"401.*`headers`"):
        await probe()


async def test_an_app_that_takes_no_push_approves_by_qr_code(world):
    browser, asked = await world.ask("keyonly")
    assert [offer["type"] for offer in browser.options["authenticators"]] == ["qr"]

    await world.nevis.scan("keyonly", asked["approval"]["link"])
    await world.nevis.answer("keyonly", True)

    assert (await browser.move(poll=True))["stage"] == "device"


@pytest.mark.parametrize("failure", [httpx.Response(503), httpx.Response(200, text="<html>")])
async def test_an_approval_outlives_a_failed_status_call_and_a_late_poll(world, failure):
    browser, _ = await world.ask()
    await world.nevis.answer("owner", True)
    world.replies["/status"] = failure
    assert (await browser.move(poll=True)).summary == (200, "approval", None)

    world.replies["/status"] = httpx.Response(200, json={"status": "succeeded", "userId": "owner"})
    world.clock.advance(125)

    assert (await browser.move(poll=True)).summary == (200, "device", None)
