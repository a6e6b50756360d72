import asyncio

import pytest

from flows import ServiceError
from gateway.sandbox import Fault, PhoneError, Variant
from tests.gateway.authenticators.saltedge.bank import section


async def test_the_chosen_phone_is_pushed_and_its_approval_signs_in(bank):
    app = await bank.enrol()
    browser, reply = await bank.prompted("SaltEdge")
    [phone] = await bank.sandbox.phones("saltedge")
    [prompt] = phone.prompts
    assert prompt.code == reply["approval"]["challenge"]
    assert (await browser.move(poll=True))["stage"] == "approval"

    await bank.phones.answer("saltedge", True)
    bank.clock.advance(reply["approval"]["pollAfter"])

    assert (await browser.move(poll=True))["stage"] == "device"
    [push] = bank.calls("push", "saltedge")
    [entry] = push.json["data"]
    assert (push.status, entry["push_token"], entry["platform"]) == (200, app.push_token, "ios")
    assert entry["data"] == {"connection_id": app.connection_id, "authorization_id": prompt.id}
    assert [entry["status"] for entry in await bank.listed("/log")] == ["confirmed"]


async def test_an_answer_counts_only_for_the_sign_in_that_asked(bank):
    app = await bank.enrol()
    (first, _), (second, _), (third, _) = [await bank.prompted() for _ in range(3)]
    await bank.payment()
    of_first, of_second, _, payment = await app.waiting()

    await app.answer(of_first, False)
    await app.answer(of_second, True)
    await app.answer(payment, True)

    assert (await first.move(poll=True)).summary == (401, "credentials", "adn")
    assert (await second.move(poll=True)).summary == (200, "device", None)
    assert (await third.move(poll=True)).summary == (200, "approval", None)


async def test_a_phone_revoked_after_it_was_offered_is_not_asked(small_bank):
    app, browser = await small_bank.enrol(), small_bank.browser()
    [offer] = (await browser.start("saltedge"))["authenticators"]
    await app.revoke()

    reply = await browser.move(secondFactor="approval", authenticatorId=offer["id"])

    assert reply.summary == (200, "secondFactor", "aun")
    with pytest.raises(PhoneError, match="No such request"):
        await small_bank.phones.answer("saltedge", True)


@pytest.mark.parametrize("fault", [Fault.status(500), Fault.reset(), Fault.hang()], ids=lambda f: f.kind)
async def test_a_push_that_fails_does_not_stop_the_approval(small_bank, monkeypatch, fault):
    monkeypatch.setattr("gateway.authenticators.saltedge._push._PATIENCE_SECONDS", 0.01)
    await small_bank.enrol()
    small_bank.sandbox.inject(fault, service="saltedge")

    await small_bank.by_approval()

    assert [call.status for call in small_bank.calls("push", "saltedge")] in ([500], [None])


async def test_the_probe_names_a_wrong_push_secret_or_address(open_bank):
    changes = [{}, {"appSecret": "wrong"}, {"url": "http://sandbox.test/saltedge/elsewhere"}]
    banks = [await open_bank(**section(push=change)) for change in changes]
    probes = [
        bank.app.state.components.vendors["saltedge"].probes["authenticators.saltedge.push"] for bank in banks
    ]

    good, secret, address = await asyncio.gather(*(probe() for probe in probes), return_exceptions=True)

    assert good is None
    assert isinstance(secret, ServiceError)
    assert "check appId and appSecret" in str(secret)
    assert "check url" in str(address)


@pytest.mark.parametrize("is_resend", [True, False])
async def test_a_request_that_is_resent_or_cancelled_leaves_the_phone(bank, is_resend):
    app, browser = await bank.enrol(), bank.browser()
    [offer] = (await browser.start("saltedge"))["authenticators"]
    asking = {"secondFactor": "approval", "authenticatorId": offer["id"]}
    await browser.move(**asking)
    [dead] = await app.waiting()

    await browser.move(**asking if is_resend else {"cancel": True})

    assert [item["id"] == dead["id"] for item in await app.waiting()] == [False] * is_resend
    with pytest.raises(PhoneError, match="AuthorizationNotFound"):
        await app.answer(dead, True)
    assert await bank.listed("/log") == []


async def test_a_phone_kept_under_the_typed_spelling_moves_to_the_directorys_id(open_bank, monkeypatch):
    bank, typed = await open_bank(variant=Variant.spec(echoes_typed_name=True)), "ｓaltedge"
    with monkeypatch.context() as as_in_the_first_release:
        as_in_the_first_release.setattr("forgerock._account.spelling_among", lambda *_: None)
        as_in_the_first_release.setattr("forgerock._account.fold", str.casefold)
        browser = bank.browser()
        await browser.start(typed)
        await browser.send_otp()
        await browser.move(passcode=bank.sandbox.last_passcode("saltedge"))
        await browser.move(saveDevice=False)
        app = await bank.enrol(browser=browser)
    assert await bank.listed("/connections") == []

    browser, _ = await bank.prompted(typed)
    await bank.phones.answer("saltedge", True)

    assert (await browser.move(poll=True))["stage"] == "device"
    assert [each["id"] for each in await bank.listed("/connections")] == [app.connection_id]
