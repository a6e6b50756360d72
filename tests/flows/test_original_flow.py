"""Each request and reply of the original flow, as a conversation with hand-written respx routes."""

import hashlib
import time
from unittest.mock import ANY

import pytest

from tests.support.harness import RIGHT_DETAILS, WRONG_DETAILS
from tests.support.scripted_am import (
    CHOICE,
    NAME,
    PASSCODE,
    PRINT,
    REMEMBER,
    SUCCESS,
    TO_CHOICE,
    TO_PASSWORD,
    VERDICT,
    choice,
    failure,
    question,
)

ONGOING = {"authId": ANY, "expiresIn": ANY, "next": ANY}


def success(stage, **fields):
    return {"status": "success", "stage": stage, **ONGOING, **fields}


def failed(stage, code, description, **fields):
    ongoing = {} if stage == "credentials" else ONGOING
    reasons = [{"code": code, "description": description}]
    return {"status": "fail", "stage": stage, "failureReasons": reasons, **ongoing, **fields}


async def at_otp(am, *script, **changes):
    browser = am.browser(*TO_CHOICE, PASSCODE, *script, **changes)
    await browser.start("sam")
    await browser.send_otp()
    return browser


async def test_passcode_to_final(am):
    am.account["telephoneNumber"] = ["2025550143", "+44 20 7946 0958"]
    policy = {"contactIds": "md5", "otp": {"channels": ["email", "sms", "voice"]}}
    browser = am.browser(*TO_CHOICE, PASSCODE, REMEMBER, SUCCESS, policy=policy)
    email, mobile, landline = (
        hashlib.md5(value.encode()).hexdigest()
        for value in am.account["mail"] + am.account["telephoneNumber"]
    )

    options = await browser.start("sam", "pass word ", devicePrint={"screen": 1})
    sent = await browser.send_otp()
    device = await browser.move(passcode="123456")
    final = await browser.move(saveDevice=True)

    contacts = [
        {"id": email, "channels": ["email"], "description": "s***l@e***.com"},
        {"id": mobile, "channels": ["sms", "voice"], "description": "(***) ****-0143"},
        {"id": landline, "channels": ["voice"], "description": "(***) ****-0958"},
    ]
    last_login = "2019-08-19T15:10:16Z"
    assert options == success(
        "secondFactor", otp={"contactOptions": contacts}, hasKBA=True, hasNPPI=True, lastLoginOn=last_login
    )
    assert sent == success("otp", delivery={"channel": "email", "contactId": email})
    assert device == success("device")
    assert final == {
        "status": "success",
        "stage": "final",
        "userId": "sam",
        "now": ANY,
        "accessExpiresIn": 599,
        "lastLoginOn": last_login,
        "aii": "1",
        "roles": ["Consumer"],
        "isDeviceTrusted": False,
        "destinationLocation": "/",
        "accessInfo": {"scope": "openid", "expires_in": 599, "nonce": am.authorize_form["nonce"]},
        "authorizationClaims": {"iss": ANY, "sub": "sam", "aud": "gateway", "exp": ANY, "nonce": ANY},
    }
    assert time.strptime(final["now"], "%Y-%m-%dT%H:%M:%SZ")
    assert set(final.response.cookies) == {"access_token", "id_token", "refresh_token"}
    assert am.answers == ["sam", '{"aii":"1","channel":"web"}', "pass word ", '{"screen":1}', 1, "123456", 1]
    assert [body["authId"] for body in am.posted] == [f"am-step-{n}" for n in range(7)]


@pytest.mark.parametrize("refusal", [[NAME], [PRINT, NAME], [failure()]])
async def test_invalid_credentials(am, refusal):
    reply = await am.browser(*TO_PASSWORD, *refusal).start("sam")

    assert (reply.http_status, reply) == (401, failed("credentials", "icr", "Invalid Credentials"))


async def test_not_human(am):
    am.router.post("https://captcha.example.com/").respond(
        json={"success": True, "score": 0.1, "action": "login"}
    )
    browser = am.browser(recaptcha={"secret": "s", "verifyURL": "https://captcha.example.com/"})

    reply = await browser.start("sam", token={"type": "reCAPTCHAv3", "value": "t"}, devicePrint="")

    assert (reply.http_status, reply) == (401, failed("credentials", "nhu", "Not Human"))


async def test_soft_lock(am):
    am.account["pwdAccountLockedTime"] = [time.strftime("%Y%m%d%H%M%S.516Z", time.gmtime(time.time() - 100))]

    reply = await am.browser(*TO_PASSWORD, NAME).start("sam")

    assert reply.reason.pop("secondsRemaining") in range(480, 502)
    assert (reply.http_status, reply) == (401, failed("credentials", "slk", "Temporarily Locked"))


async def test_hard_lock(am):
    am.account["inetUserStatus"] = ["Inactive"]

    reply = await am.browser(*TO_PASSWORD, NAME).start("sam")

    assert (reply.http_status, reply) == (401, failed("credentials", "hlk", "Hard/Indefinitely Locked"))


@pytest.mark.parametrize("has_kba", [True, False])
async def test_send_threshold(am, has_kba):
    am.account["kbaUser"] = [str(has_kba)]
    browser = await at_otp(am, PASSCODE, PASSCODE, question())

    replies = [await browser.resend_otp() for _ in range(3)]

    stage, fields = ("kba", {"kbaQuestion": "First pet?"}) if has_kba else ("nppi", {})
    assert replies[:2] == [success("otp", delivery=browser.delivery())] * 2
    assert replies[2] == failed(stage, "mro", "Maximum OTP send threshold reached", **fields)


@pytest.mark.parametrize("has_kba", [True, False])
async def test_wrong_passcodes(am, has_kba):
    am.account["kbaUser"] = [str(has_kba)]
    browser = await at_otp(am, PASSCODE, PASSCODE, PASSCODE, question())

    replies = [await browser.move(passcode="000000") for _ in range(3)]

    stage, fields = ("kba", {"kbaQuestion": "First pet?"}) if has_kba else ("nppi", {})
    assert replies[:2] == [failed("otp", "iop", "Invalid One Time Passcode", delivery=ANY)] * 2
    assert replies[2] == failed(stage, "mop", "Maximum OTP attempts reached", **fields)


async def test_login_failure_after_a_passcode(am):
    browser = await at_otp(am, failure())

    assert await browser.move(passcode="000000") == failed("credentials", "icr", "Invalid Credentials")


async def test_delivery_failure(am):
    browser = am.browser(*TO_CHOICE, CHOICE)
    await browser.start("sam")

    reply = await browser.send_otp()

    assert reply == failed("otp", "odf", "One Time Passcode Delivery Failure", delivery=browser.delivery())


async def test_questions_then_nppi(am):
    script = [question("One?"), question("Two?"), VERDICT, VERDICT, REMEMBER]
    browser = am.browser(*TO_CHOICE, *script)
    await browser.start("sam")

    assert await browser.move(secondFactor="kba") == success("kba", kbaQuestion="One?")
    assert await browser.move(kbaAnswer="a") == failed("kba", "ian", "Invalid KB Answer", kbaQuestion="Two?")
    assert await browser.move(kbaAnswer="b") == failed("nppi", "ian", "Invalid KB Answer")
    assert await browser.move(nppi=WRONG_DETAILS) == failed("nppi", "inp", "Invalid NPPI")
    assert await browser.move(nppi=RIGHT_DETAILS) == success("device")
    assert am.answers[4:] == [0, "a", "b", "false", "true"]


async def test_nppi_for_a_user_with_nothing_else(am):
    am.account = {"username": "sam"}
    browser = am.browser(*TO_CHOICE, VERDICT, SUCCESS)

    assert await browser.start("sam") == success("nppi")
    assert (await browser.move(secondFactor="nppi", nppi=RIGHT_DETAILS)).summary == (200, "final", None)
    assert am.answers[4:] == [2, "true"]


async def test_the_tree_may_answer_kba_with_nppi(am):
    browser = am.browser(*TO_CHOICE, VERDICT)
    await browser.start("sam")

    assert await browser.move(secondFactor="kba") == success("nppi")


async def test_invalid_super_token(am):
    browser = am.browser(*TO_PASSWORD, PRINT, [choice("OTP", "Aggregator")])
    await browser.start("sam")

    reply = await browser.move(secondFactor="aggregator", superToken="wrong")

    assert (reply.http_status, reply) == (401, failed("credentials", "ist", "Invalid Super Token"))
