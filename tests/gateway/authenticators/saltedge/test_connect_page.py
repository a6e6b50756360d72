import re

import pytest

from gateway.sandbox import PhoneError
from tests.gateway.authenticators.saltedge.bank import bare_link, section


async def opened(bank, user="saltedge"):
    app = await bank.phones.new_app(user)
    return app, await app.connect(bare_link())


async def form_on(browser, page):
    return {
        "choice": "connect",
        "proof": re.search('"proof" value="(.+?)"', (await browser.client.get(page)).text)[1],
    }


def is_sign_in(response):
    return response.status_code == 200 and 'id="stage"' in response.text


def is_spent(response, return_url="authenticator://oauth/redirect"):
    return response.headers.get("Location", "").startswith(f"{return_url}?error_class=ConnectionExpired&")


async def test_only_the_button_binds_the_phone_and_only_once(bank):
    app, page = await opened(bank, "saltedge-android")
    assert is_sign_in(await bank.client.get(page))
    browser = await bank.by_passcode()
    form = await form_on(browser, page)
    await browser.client.get(page, params=form)
    assert await bank.listed("/connections") == []

    app.finish((await browser.client.post(page, data=form)).headers["Location"])

    assert await app.waiting() == []
    assert [each["id"] for each in await bank.listed("/connections")] == [app.connection_id]
    assert is_spent(await browser.client.post(page, data=form))


async def test_a_post_that_the_user_did_not_make_binds_nothing(small_bank):
    _, page = await opened(small_bank)
    victim = await small_bank.by_passcode()
    strangers_form = await form_on(await small_bank.by_passcode("otp"), page)
    own_form = await form_on(victim, page)

    for form in (strangers_form, {"choice": "connect"}, {"choice": "connect", "proof": "é"}):
        assert (await victim.client.post(page, data=form)).status_code == 403
    foreign = await victim.client.post(page, data=own_form, headers={"Origin": "https://other.example.com"})
    assert foreign.status_code == 403
    assert is_sign_in(await small_bank.client.post(page, data=own_form))
    assert await small_bank.listed("/connections") == []


async def test_the_rule_is_checked_again_at_the_button(small_bank):
    browser = await small_bank.by_passcode()
    small_bank.clock.advance(200)
    _, page = await opened(small_bank)
    form = await form_on(browser, page)
    small_bank.clock.advance(101)

    response = await browser.client.post(page, data=form)

    assert response.status_code == 403
    assert "five minutes" in response.text
    assert is_sign_in(await browser.client.get(page))
    small_bank.clock.advance(200)
    assert is_spent(await browser.client.get(page))


async def test_a_passcode_for_a_second_phone_is_refused_with_a_way_on(small_bank):
    await small_bank.enrol()
    app, page = await opened(small_bank)
    browser = await small_bank.by_passcode()

    refusal = await browser.client.get(page)

    assert refusal.status_code == 403
    assert "approve on the device that you already have" in refusal.text
    assert is_sign_in(await browser.client.post(page, data={"choice": "sign-in"}))
    with pytest.raises(PhoneError, match=r"The phone was not connected\. \(ConnectionCancelled\)"):
        app.finish((await browser.client.post(page, data={"choice": "cancel"})).headers["Location"])
    assert is_spent(await browser.client.get(page))


async def test_a_spent_page_returns_to_the_app_that_opened_it(open_bank):
    bank = await open_bank(**section(returnURLs=["otherapp://back", "authenticator://oauth/redirect"]))
    _, page = await opened(bank)
    bank.clock.advance(3600)

    assert is_spent(await bank.client.get(page))
    assert is_spent(await bank.client.get(page + "9"), "otherapp://back")
