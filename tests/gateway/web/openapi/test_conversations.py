"""Real replies stay inside the document. Fuzzing rarely gets past the password, so these walk every stage."""

import json

import pytest

from flows import Failure, Stage
from gateway.sandbox import Fault
from gateway.testing import Stagedoor
from gateway.testing.runner import bundled_files, run_file
from gateway.web.openapi import Deployment
from gateway.web.openapi._document import build_document
from tests.gateway.web.openapi.contract import Contract
from tests.support.harness import RIGHT_DETAILS, WRONG_DETAILS, Harness

CLIENTS = [{"id": "APP", "tokens": "body"}]
MOVED = {failure.code: {"code": failure.name, "httpStatus": 200} for failure in Failure}
OF_OTHER_JOURNEYS = {Stage.PASSKEY, Stage.FORM, Stage.REDIRECT}
NEEDS_A_RACE_OR_A_SERVICE = {Failure.BUSY, Failure.NOT_HUMAN}


async def by_knowledge(harness, browser):
    await browser.start()
    await browser.move(passcode="1")
    await browser.move(passcode="")
    await browser.send_otp()
    harness.clock.advance(181)
    await browser.move(passcode="1")
    await browser.resend_otp()
    for _ in range(3):
        await browser.move(passcode="1")
    for _ in range(3):
        await browser.move(kbaAnswer="wrong")
    await browser.move(nppi=WRONG_DETAILS)
    await browser.move(nppi=RIGHT_DETAILS)
    await browser.move(saveDevice=False)
    await browser.move(cancel=True)

    await browser.start("undeliverable")
    await browser.send_otp()
    for _ in range(3):
        await browser.resend_otp()
    await browser.move(cancel=True)

    await browser.start("nppi")
    for _ in range(3):
        await browser.move(nppi=WRONG_DETAILS)


async def by_approval(harness, browser):
    devices = (await browser.start("os2faktor-many"))["authenticators"]
    harness.sandbox.inject(Fault.status(500), service="os2faktor")
    for device in devices[:2]:
        await browser.move(secondFactor="approval", authenticatorId=device["id"])
    harness.clock.advance(121)
    await browser.move(poll=True)
    await browser.move(secondFactor="approval", authenticatorId=devices[0]["id"])
    await harness.sandbox.phone("os2faktor").answer("os2faktor-many", approve=False)
    await browser.move(poll=True)


async def with_tokens(harness, browser):
    client = browser.client
    for query in ("", "role=Nobody", "role=Consumer&factor=nppi&maxAge=600", "factor=passkey", "maxAge=soon"):
        await client.get(f"/session?{query}")
        await client.get(f"/session/forward?{query}")
    await client.post("/refresh")
    await client.post("/refresh", json={"refreshToken": 1})
    await client.post("/refresh", json={"refreshToken": "unknown"})
    await client.post("/logout")
    await client.post("/logout", json={"everywhere": True})
    await client.get("/session")
    await client.post("/refresh")
    client.headers["X-Client-Id"] = "APP"
    final = await browser.sign_in(harness.sandbox)
    await client.post("/refresh", json={"refreshToken": final["accessInfo"]["refresh_token"]})


async def refused(harness, browser):
    client = browser.client
    await browser.start("otp", token={"type": "supertoken", "value": "wrong"})
    for user in ("softlocked", "hardlocked"):
        await browser.start(user)
    await client.post("/authenticate", content="text")
    await client.post("/authenticate", json="x" * 70_000)
    await client.get("/session", headers={"Origin": "https://elsewhere.example"})
    await client.get("/healthz")
    await client.get("/readyz")
    harness.sandbox.inject(Fault.status(500), times=None)
    await client.get("/readyz")
    await browser.start()
    harness.sandbox.clear_faults()
    for _ in range(3):
        await browser.start("nobody")


async def test_no_override_turns_a_refusal_into_a_session_for_a_proxy():
    client = Harness(failures=MOVED).browser().client
    responses = [
        await client.get("/session", headers={"Origin": "https://elsewhere.example"}),
        await client.request("GET", "/session", content=b"x" * 70_000),
    ]

    assert [response.status_code for response in responses] == [403, 401]


@pytest.mark.parametrize("failures", [{}, MOVED], ids=["usual", "overridden"])
async def test_every_stage_and_failure_is_as_described(failures):
    harness = Harness(
        vendors=["os2faktor"],
        authenticators={"os2faktor": {"baseURL": "https://sandbox.test/os2faktor"}},
        clients=CLIENTS,
        failures=failures,
        limits={"failedSignInsPerAddress": "5/minute"},
    )
    browser, bodies = harness.browser(), []
    contract = Contract((await browser.client.get("/openapi.json")).json())

    async def check(response):
        await response.aread()
        contract.check(response)
        bodies.append(response.json() if response.content else {})

    browser.client.event_hooks["response"] = [check]
    for conversation in (by_knowledge, by_approval, with_tokens, refused):
        await conversation(harness, browser)

    codes = {reason["code"] for body in bodies for reason in body.get("failureReasons", [])}
    assert {body["stage"] for body in bodies if "stage" in body} == set(Stage) - OF_OTHER_JOURNEYS
    assert codes == {
        each.name if failures else each.code for each in set(Failure) - NEEDS_A_RACE_OR_A_SERVICE
    }


def test_the_moves_and_replies_of_other_journeys_are_as_described():
    contract, replies = Contract(build_document(Deployment())), []

    def check(response):
        response.read()
        contract.check(response)
        if response.request.url.path == "/authenticate":
            contract.validator({"$ref": "#/components/schemas/Move"}).validate(
                json.loads(response.request.content)
            )
            replies.append(response.json())

    def start(**options):
        stagedoor = Stagedoor(**options)
        stagedoor._client._http.event_hooks["response"] = [check]
        return stagedoor

    outcomes = [run_file(file, start=start) for file in bundled_files() if file.stem.startswith("journey-")]

    assert [outcome.details for outcome in outcomes if outcome.verdict != "passed"] == []
    assert {reply["stage"] for reply in replies} >= OF_OTHER_JOURNEYS
    shown = {field["type"] for reply in replies for field in reply.get("form", {}).get("fields", [])}
    assert shown == set(contract.document["components"]["schemas"]["FormField"]["properties"]["type"]["enum"])
