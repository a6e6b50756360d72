"""Signing in with OS2faktor, against its simulator."""

import asyncio
import json
from urllib.parse import quote

import httpx
import pytest

from gateway.authenticators.os2faktor._searches import cpr_hash
from gateway.sandbox import Fault, Sandbox, User
from tests.support.gateway_process import GatewayProcess
from tests.support.harness import PASSWORD, Browser, Harness
from tests.support.sandbox_server import serve

BACKEND = "https://sandbox.test/os2faktor"
DEVICE = "900-000-000-001"
CPR = "0000000102"


def harness_with(users=None, **section):
    section = {"baseURL": BACKEND, **section}
    return Harness(users=users, vendors=["os2faktor"], authenticators={"os2faktor": section})


def owner(*clients, user_id="owner", emails=("owner@example.com",), **attributes):
    return User(
        user_id=user_id,
        password=PASSWORD,
        emails=list(emails),
        attributes=attributes,
        devices={"os2faktor": list(clients)},
    )


def names(reply):
    return [each["description"] for each in reply["authenticators"]]


async def ask(browser, user="os2faktor", device=0):
    options = await browser.start(user)
    return await browser.move(
        secondFactor="approval", authenticatorId=options["authenticators"][device]["id"]
    )


@pytest.fixture
def harness():
    return harness_with()


async def test_the_user_compares_the_code_and_approves(harness):
    browser = harness.browser()
    asked = await ask(browser)
    [phone] = await harness.sandbox.phone("os2faktor").phones("os2faktor")

    assert [prompt.code for prompt in phone.prompts] == [asked["approval"]["challenge"]]
    assert (await browser.move(poll=True)).summary == (200, "approval", None)

    await harness.sandbox.phone("os2faktor").answer("os2faktor", approve=True)
    harness.clock.advance(asked["approval"]["pollAfter"])

    assert (await browser.move(poll=True)).summary == (200, "device", None)
    assert (await browser.move(saveDevice=False))["userId"] == "os2faktor"
    calls = harness.calls(service="os2faktor")
    assert [call.operation for call in calls] == ["clients", "authenticate", "status", "status"]
    assert {call.headers["ConnectorVersion"] for call in calls} == {"1.0"}


async def test_an_approval_counts_only_for_the_sign_in_that_asked(harness):
    first, second = harness.browser(), harness.browser()
    await ask(first)
    await ask(second)

    await harness.sandbox.phone("os2faktor").answer("os2faktor", approve=True)

    assert (await first.move(poll=True))["stage"] == "approval"
    assert (await second.move(poll=True))["stage"] == "device"


async def test_a_denial_ends_the_sign_in_although_the_public_poll_reads_as_for_an_approval(harness):
    browser = harness.browser()
    approval = (await ask(browser))["approval"]
    async with httpx.AsyncClient(transport=harness.transport) as anyone:
        assert (await anyone.get(approval["pollingUrl"])).json() == {"stateChange": False}
        await harness.sandbox.phone("os2faktor").answer("os2faktor", approve=False)
        assert (await anyone.get(approval["pollingUrl"])).json() == {"stateChange": True}

    assert approval["pollingKey"] in approval["pollingUrl"]
    assert (await browser.move(poll=True)).summary == (401, "credentials", "adn")


@pytest.mark.parametrize(
    ("answers", "summary"),
    [
        (["approve"], (200, "device", None)),
        (["approve", "deny"], (401, "credentials", "adn")),
        (["deny", "approve"], (401, "credentials", "adn")),
    ],
)
async def test_a_browser_client_is_answered_on_its_page_where_rejection_wins(harness, answers, summary):
    browser = harness.browser()
    approval = (await ask(browser, "os2faktor-many", device=1))["approval"]
    async with httpx.AsyncClient(transport=harness.transport) as window:
        for answer in answers:
            await window.post(approval["redirectUrl"], data={"answer": answer})

    assert "challenge" not in approval
    assert (await browser.move(poll=True)).summary == summary


async def test_a_challenge_that_the_backend_has_forgotten_has_expired():
    policy = {"signInSeconds": 900, "approval": {"timeoutSeconds": 600}}
    harness = Harness(vendors=["os2faktor"], policy=policy)
    browser = harness.browser()
    await ask(browser)
    harness.clock.advance(421)

    assert (await browser.move(poll=True)).summary == (200, "secondFactor", "aex")
    assert harness.calls("status", "os2faktor")[0].status == 404


async def test_polling_faster_does_not_reach_the_backend_more_often():
    harness = harness_with(pollSeconds=30)
    browser = harness.browser()
    await ask(browser)
    for _ in range(4):
        assert (await browser.move(poll=True))["approval"]["pollAfter"] == 30

    assert len(harness.calls("status", "os2faktor")) == 1


@pytest.mark.parametrize(
    ("section", "offered"),
    [
        ({}, ["Sample tablet", "Sample code app", "Sample laptop"]),
        ({"minNsisLevel": "SUBSTANTIAL"}, ["Sample tablet", "Sample laptop"]),
        ({"minNsisLevel": "HIGH"}, ["Sample tablet"]),
        ({"requirePincode": True}, ["Sample tablet", "Sample code app"]),
        ({"excludeTypes": ["totp", "IOS"]}, ["Sample laptop"]),
        ({"cprAttribute": None}, []),
    ],
)
async def test_clients_are_filtered_and_the_primary_one_comes_first(section, offered):
    assert names(await harness_with(**section).browser().start("os2faktor-many")) == offered


async def test_both_searches_add_up_with_each_client_once_and_phones_early():
    user = owner(
        {"deviceId": DEVICE, "name": "Both ways", "type": "CHROME", "cpr": CPR},
        {"deviceId": "900-000-000-002", "name": "By id", "type": "FIREFOX", "extra": {"lastUsed": 1}},
        {"deviceId": "900-000-000-003", "name": "By number", "cpr": CPR},
        {"deviceId": "900-000-000-004", "name": "Locked", "locked": True},
        os2faktorDeviceId=[f"{DEVICE}, 900000000002", "none", "900-000-000-004", DEVICE],
        cprNumber=[CPR, "unknown"],
    )
    harness = harness_with([user])

    assert names(await harness.browser().start("owner")) == ["By number", "Both ways", "By id"]
    assert len(harness.calls("clients", "os2faktor")) == 4


async def test_an_empty_list_does_not_skip_the_second_factor():
    locked = {"deviceId": DEVICE, "cpr": CPR, "locked": True}
    harness = harness_with([owner(locked, cprNumber=CPR), owner(user_id="bare", emails=[], cprNumber=CPR)])
    options = await harness.browser().start("owner")

    assert (options["stage"], options["authenticators"]) == ("secondFactor", [])
    assert "approval" not in options["next"]
    assert (await harness.browser().start("bare"))["stage"] == "nppi"


async def test_another_users_device_cannot_be_chosen(harness):
    theirs = (await harness.browser().start("os2faktor-many"))["authenticators"][0]["id"]
    browser = harness.browser()
    await browser.start("os2faktor")

    assert (await browser.move(secondFactor="approval", authenticatorId=theirs)).code == "irq"
    assert not harness.calls("authenticate", "os2faktor")


@pytest.mark.parametrize(
    ("state", "logged"), [("disabled", "has disabled"), ("uninstalled", "no longer reach")]
)
async def test_a_client_that_cannot_be_asked_leaves_the_other_factors(state, logged, caplog):
    harness = harness_with([owner({"deviceId": DEVICE, state: True}, os2faktorDeviceId=DEVICE)])
    reply = await ask(harness.browser(), "owner")

    assert reply.summary == (200, "secondFactor", "aun")
    assert "otp" in reply["next"]
    assert logged in caplog.text


@pytest.mark.parametrize("fault", [Fault.status(500), Fault.status(401), Fault.garbage(), Fault.reset()])
async def test_a_failing_backend_never_blocks_the_other_factors(harness, fault):
    waiting, choosing = harness.browser(), harness.browser()
    await ask(waiting)
    device = (await choosing.start("os2faktor"))["authenticators"][0]["id"]
    harness.sandbox.inject(fault, service="os2faktor", times=None)

    assert (await waiting.move(poll=True)).summary == (200, "approval", None)
    harness.clock.advance(121)
    assert (await waiting.move(poll=True)).summary == (200, "secondFactor", "aun")
    assert (await choosing.move(secondFactor="approval", authenticatorId=device)).code == "aun"
    assert len(harness.calls("authenticate", "os2faktor")) == 2, "a push is never repeated"
    await harness.browser().sign_in(harness.sandbox, "os2faktor")


async def test_a_served_gateway_shows_no_secret_to_the_browser_or_the_log(tmp_path):
    sandbox = Sandbox([owner({"deviceId": DEVICE, "cpr": CPR}, cprNumber=CPR)])
    with serve(sandbox.app) as url:
        settings = sandbox.gateway_settings(url, vendors=["os2faktor"])
        settings |= {"logging": {"level": "debug"}, "policy": {"approval": {"listTimeoutSeconds": 20}}}
        with GatewayProcess(settings, tmp_path) as gateway:
            async with httpx.AsyncClient(base_url=gateway.url, trust_env=False, timeout=60) as client:
                browser = Browser(client)
                sandbox.inject(Fault.status(500), service="os2faktor", operation="clients")
                replies = [await browser.start("owner"), await ask(browser, "owner")]
                sandbox.inject(Fault.garbage(), service="os2faktor", operation="status")
                replies += [await browser.move(poll=True), await ask(browser, "owner")]
                await sandbox.phone("os2faktor").answer("owner", approve=True)
                replies += [await browser.move(poll=True), await browser.move(saveDevice=False)]
            await asyncio.to_thread(gateway.wait_for_log, "request", stage="final")

    keys = [call.path.split("/")[-2] for call in sandbox.calls if call.operation == "status"]
    seen = gateway.output + json.dumps(replies)
    assert len(keys) == 2
    assert "OS2faktor answered 500" in seen
    for secret in (
        *keys,
        CPR,
        cpr_hash(CPR)[:16],
        quote(cpr_hash(CPR))[:16],
        DEVICE,
        "sandbox-os2faktor-key",
    ):
        assert secret not in seen


async def test_an_approval_outlives_an_outage_and_a_late_poll(harness):
    await ask(browser := harness.browser())
    await harness.sandbox.phone("os2faktor").answer("os2faktor", True)
    harness.sandbox.inject(Fault.status(503), service="os2faktor", times=None)
    assert (await browser.move(poll=True)).summary == (200, "approval", None)

    harness.sandbox.clear_faults()
    harness.clock.advance(125)

    assert (await browser.move(poll=True)).summary == (200, "device", None)


async def test_a_denial_counts_though_nobody_polls(harness):
    await ask(browser := harness.browser())
    await harness.sandbox.phone("os2faktor").answer("os2faktor", False)
    details = {"accountIdentifier": "000123456", "lastName": "Sample", "birthDate": "1990-01-31"}

    assert (await browser.move(secondFactor="nppi", nppi=details)).summary == (401, "credentials", "adn")
