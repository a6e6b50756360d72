"""The authenticate endpoint refuses what AM refuses."""

import base64

import pytest

from gateway.sandbox import Variant
from tests.gateway.sandbox.walker import JSON, VERSION, Walker

TIMED_OUT = (401, "Session has timed out")


def _set_input(value):
    return lambda step: step["callbacks"][0]["input"][0].update(value=value)


@pytest.mark.parametrize(
    ("damage", "status", "message"),
    [
        (lambda step: step["callbacks"].pop(), 400, "Incorrect number"),
        (lambda step: step.pop("callbacks"), 400, "Incorrect number"),
        (lambda step: step["callbacks"].reverse(), 400, "Required callback"),
        (lambda step: step.update(callbacks=[1, 2]), 400, "Required callback"),
        (lambda step: step["callbacks"][0].pop("input"), 500, "expected input"),
        (lambda step: step["callbacks"][0]["input"].append({}), 500, "expected input"),
        (_set_input(7), 500, "wrong type"),
        (lambda step: step.update(authId="text"), 400, "Failed to parse JWT, "),
        (lambda step: step.update(authId=None), 400, "Failed to parse JWT, "),
        (lambda step: step.update(authId=step["authId"][:-43] + "A" * 43), 400, "Signature not valid"),
    ],
)
async def test_a_damaged_step(damage, status, message):
    am = Walker(Variant.modern())
    step = (await am.start()).json()
    damage(step)

    await am.post(step)

    assert am.reply.status_code == status
    assert message in am.step["message"]


@pytest.mark.parametrize(
    ("index", "status"), [(1, 200), ("1", 200), (5, 500), (-1, 500), (True, 500), ("OTP", 500)]
)
async def test_a_choice_is_an_index_in_range(index, status):
    am = Walker()
    await am.credentials()
    step = am.step
    _set_input(index)(step)

    assert (await am.post(step)).status_code == status


@pytest.mark.parametrize(
    ("headers", "content", "status"),
    [
        ({}, b"", 403),
        ({"X-Requested-With": "test"}, b"", 200),
        (VERSION | {"Content-Type": "text/plain"}, b"{}", 415),
        (VERSION | {"Content-Type": "application/json; charset=UTF-8"}, b"{}", 200),
        (VERSION | {"Content-Type": "application/json"}, b"{", 400),
        pytest.param(VERSION | {"Content-Type": "application/json"}, b"[" * 100_000, 400, id="deep"),
        pytest.param(VERSION | {"Content-Type": "application/json"}, b" " * 2**21, 413, id="large"),
    ],
)
async def test_headers_and_body(headers, content, status):
    reply = await Walker().http.post(f"{JSON}/authenticate", headers=headers, content=content)
    assert reply.status_code == status


async def test_an_empty_input_is_asked_again():
    am = Walker()
    await am.start()
    await am.answer("")
    assert am.asked == ["username"]


@pytest.mark.parametrize("cookie", ["amlbcookie", "route"])
async def test_a_step_without_its_stickiness_cookie_times_out(cookie):
    am = Walker(Variant.spec(ingress_cookie="route"))
    await am.start()
    await am.answer("otp")
    assert am.asked == ["authMetadata"]
    del am.http.cookies[cookie]

    await am.answer("{}")

    assert am.failure == TIMED_OUT


@pytest.mark.parametrize("status", [400, 401, 408])
async def test_the_duration_covers_the_whole_journey(status):
    am = Walker(Variant.spec(timeout_status=status))
    await am.credentials()
    am.now += 299
    assert (await am.answer("KBA")).status_code == 200
    am.now += 1

    assert (await am.answer("blue")).status_code == status


async def test_an_old_auth_id_rewinds_the_journeys_counters():
    am = Walker()
    await am.credentials()
    fresh = (await am.answer("OTP")).json()

    for _ in range(5):
        await am.answer("wrong", step=fresh)
    await am.answer(am.sandbox.last_passcode())

    assert am.asked == ["remember"]


async def test_allowlisting_refuses_an_old_auth_id():
    am = Walker(Variant.spec(allowlists_auth_ids=True))
    await am.credentials()
    choice = am.step
    await am.answer("OTP")
    assert am.asked == ["passcode"]

    await am.answer("OTP", step=choice)

    assert am.failure == TIMED_OUT


async def test_a_live_sso_cookie_skips_the_tree():
    am = Walker()
    await am.admin_login()
    await am.post()
    assert am.is_signed_in

    await am.http.post(f"{JSON}/sessions?_action=logout", headers=VERSION)
    await am.post()
    assert am.asked == ["username"]


@pytest.mark.parametrize("password", ["blåbær", "=?UTF-8?B?YQ==?="])
async def test_the_admins_password_must_be_an_encoded_word_unless_it_is_plain(password):
    am = Walker(Variant.spec(admin_password=password))

    assert (await am.admin_login(password.encode())).status_code == 401
    await am.admin_login(f"=?UTF-8?B?{base64.b64encode(password.encode()).decode()}?=")
    assert am.is_signed_in
    assert am.sandbox.calls[-1].operation == "admin_login"


async def test_the_main_tree_ignores_the_zero_page_headers():
    am = Walker()
    await am.post(headers=VERSION | {"X-OpenAM-Username": "otp", "X-OpenAM-Password": "sandbox"})
    assert am.asked == ["username"]
