import asyncio
import base64

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from gateway.sandbox import PhoneError
from tests.gateway.authenticators.saltedge.bank import API, ENROLMENTS, bare_link, error_of, section
from tests.support.harness import GATEWAY_URL, RIGHT_DETAILS


def pem(key):
    return key.public_bytes(
        serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
    ).decode()


def rsa_pem(bits, exponent=65537, odd=1):
    return pem(rsa.RSAPublicNumbers(exponent, 2 ** (bits - 1) + odd).public_key())


async def connect(bank, **changes):
    usual = {
        "public_key": rsa_pem(2048),
        "return_url": "authenticator://oauth/redirect",
        "platform": "android",
    }
    return await bank.client.post(f"{API}/connections", json={"data": usual | changes})


async def is_accepted(bank, link):
    return "access_token" in (await connect(bank, connect_query=link.rpartition("=")[2])).json()["data"]


async def test_the_link_names_the_configuration_and_comes_as_a_qr_code(small_bank, monkeypatch):
    monkeypatch.undo()  # of the blank codes
    browser = await small_bank.by_passcode()

    enrolment = (await browser.client.post(ENROLMENTS)).json()

    link, _, token = enrolment["deepLink"].partition("&connect_query=")
    assert link.endswith("=https%3A%2F%2Flogin.example.com%2Fapi%2Fauthenticator%2Fv1%2Fconfiguration")
    assert base64.b64decode(enrolment["qrCode"].removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
    assert (await small_bank.client.get(f"{API}/configuration")).json()["data"] == {
        "connect_url": GATEWAY_URL,
        "code": "samplebank",
        "name": "Sample Bank",
        "support_email": "support@example.com",
        "version": "1",
    }
    data = (await connect(small_bank, connect_query=token, push_token="")).json()["data"]
    assert data["connect_url"] == "authenticator://oauth/redirect?id={id}&access_token={access_token}".format(
        **data
    )
    await small_bank.payment()
    assert small_bank.calls("push", "saltedge") == []


async def test_a_weak_old_or_absent_sign_in_cannot_enrol(small_bank):
    old = await small_bank.by_passcode()
    small_bank.clock.advance(301)
    trusted, by_details = small_bank.browser(), small_bank.browser()
    await trusted.start("trusted", devicePrint={"identifier": "sample-device"})
    await by_details.start("nppi")
    await by_details.move(nppi=RIGHT_DETAILS)
    await by_details.move(saveDevice=False)

    assert (await small_bank.client.post(ENROLMENTS)).status_code == 401
    for browser, said in [(old, "five minutes"), (trusted, "passcode"), (by_details, "passcode")]:
        response = await browser.client.post(ENROLMENTS)
        assert response.status_code == 403
        assert said in response.json()["failureReasons"][0]["problem"]


@pytest.mark.usefixtures("slow_inserts")
async def test_a_second_phone_needs_an_approval_and_a_link_works_once(bank):
    browser = await bank.by_passcode()
    links = [await bank.link(browser) for _ in range(4)]

    assert sum(await asyncio.gather(*(is_accepted(bank, link) for link in links))) == 1
    assert (await browser.client.post(ENROLMENTS)).status_code == 403

    await bank.internal("DELETE", "/connections", params={"user_id": "saltedge"})
    await bank.enrol()
    link = await bank.link(await bank.by_approval())
    assert sum(await asyncio.gather(*(is_accepted(bank, link) for _ in range(4)))) == 1
    assert len(await bank.listed("/connections")) == 2


async def test_revoking_a_stolen_phone_voids_its_sign_ins_and_links(bank):
    stolen = await bank.enrol()
    thief = await bank.by_approval()
    link = await bank.link(thief)

    await bank.internal("DELETE", f"/connections/{stolen.connection_id}")

    assert not await is_accepted(bank, link)
    assert (await thief.client.post(ENROLMENTS)).status_code == 403
    assert (await bank.enrol()).access_token


async def test_a_sign_in_that_a_stolen_phone_approved_cannot_be_finished_later_to_enrol(bank):
    stolen = await bank.enrol()
    (unpolled, _), (unfinished, _) = await bank.prompted(), await bank.prompted()
    for item in await stolen.waiting():
        await stolen.answer(item, True)
    assert (await unfinished.move(poll=True))["stage"] == "device"

    await bank.internal("DELETE", "/connections", params={"user_id": "saltedge"})

    assert (await unpolled.move(poll=True)).summary == (200, "secondFactor", "aex")
    await unfinished.move(saveDevice=False)
    assert (await unfinished.client.post(ENROLMENTS)).status_code == 403
    assert (await bank.enrol()).access_token


async def test_the_phone_that_is_left_can_enrol_another_straight_after_a_revocation(small_bank):
    lost = await small_bank.enrol()
    await small_bank.enrol(browser=await small_bank.by_approval())
    small_bank.clock.advance(301)

    await small_bank.internal("DELETE", f"/connections/{lost.connection_id}")

    assert await is_accepted(small_bank, await small_bank.link(await small_bank.by_approval()))


async def test_without_a_public_url_apps_get_the_sockets_address_and_never_the_host_header(open_bank):
    bank = await open_bank(publicURL=None)
    forged = {"Host": "other.example.com", "X-Forwarded-Host": "other.example.com"}
    app = await bank.enrol()

    configuration = await bank.client.get(f"{API}/configuration", headers=forged)
    relayed = await bank.signed(
        app, "GET", "/authorizations", url=f"https://other.example.com{API}/authorizations", headers=forged
    )

    assert configuration.json()["data"]["connect_url"] == GATEWAY_URL
    assert error_of(relayed) == (400, "InvalidSignature")
    assert await app.waiting() == []


async def test_an_old_link_leads_to_the_connect_page(small_bank):
    link = await small_bank.link(await small_bank.by_passcode())
    small_bank.clock.advance(301)

    page = await (await small_bank.phones.new_app("saltedge")).connect(link)

    assert page.startswith(f"{GATEWAY_URL}/authenticators/saltedge/connect/")
    assert await small_bank.listed("/connections") == []


async def test_a_bad_connect_names_its_field_and_does_not_spend_the_link(small_bank):
    link = await small_bank.link(await small_bank.by_passcode())
    keys = [rsa_pem(1024), rsa_pem(8192), rsa_pem(2048, 3), rsa_pem(2048, 2**64 + 1), rsa_pem(2048, odd=0)]
    keys += [pem(ec.generate_private_key(ec.SECP256R1()).public_key()), "", "é", None, "x" * 5000]
    urls = [
        "https://other.example.com",
        "authenticator://oauth/redirect/",
        "authenticator://oauth/redirect?a",
        1,
    ]
    cases = {
        "public_key": keys,
        "return_url": urls,
        "platform": ["", "<b>", "ios\n", None],
        "push_token": [7],
    }

    for field, values in cases.items():
        for value in values:
            response = await connect(small_bank, connect_query=link.rpartition("=")[2], **{field: value})
            assert error_of(response) == (400, "BadRequest"), value
            assert response.json()["error_message"].startswith(f"{field}: ")
    assert await is_accepted(small_bank, link)


async def test_connect_pages_are_limited_per_address_and_links_are_not(open_bank):
    bank = await open_bank(**section(connectsPerAddress="2/minute"))

    responses = [await connect(bank) for _ in range(3)]

    assert [response.status_code for response in responses] == [200, 200, 429]
    assert int(responses[-1].headers["Retry-After"]) > 0
    assert (await bank.enrol()).access_token


async def test_connect_pages_are_limited_in_total_and_links_per_account(open_bank, monkeypatch):
    monkeypatch.setattr("gateway.authenticators.saltedge._connecting._INVITATIONS_PER_ACCOUNT", "2/minute")
    bank = await open_bank(**section(connectsPerAddress="1/minute", connectsInTotal="2/minute"))
    browser, statuses = await bank.by_passcode(), []

    for address in ("192.0.2.1", "192.0.2.1", "192.0.2.2", "192.0.2.3"):
        bank.client = bank.browser(address).client
        statuses.append((await connect(bank)).status_code)
    links = [await browser.client.post(ENROLMENTS) for _ in range(3)]

    assert statuses == [200, 429, 200, 429]
    assert [response.status_code for response in links] == [200, 200, 429]
    assert int(links[-1].headers["Retry-After"]) > 0
    assert (await bank.enrol("otp")).access_token


async def test_the_connect_page_can_be_switched_off(open_bank):
    bank = await open_bank(**section(connectPage=False))

    with pytest.raises(PhoneError, match="scan a new one"):
        await bank.phones.scan("saltedge", bare_link())
    assert (await bank.enrol()).access_token
