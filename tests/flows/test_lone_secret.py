"""With forms off, a lone secret straight after the name is the password, as it was in release 0.1."""

import pytest

from tests.support.scripted_am import CHOICE, NAME, PASSCODE, PRINT, SUCCESS, callback, failure


@pytest.mark.parametrize("kind", ["Password", "ValidatedCreatePassword"])
@pytest.mark.parametrize(
    "prompt", ["PIN", "Enter your PIN:", "Memorable word", "Geheimzahl", "Your PIN?", ""]
)
async def test_it_gets_the_password(am, kind, prompt):
    browser = am.browser(NAME, [callback(kind, prompt=prompt)], PRINT, CHOICE, PASSCODE, SUCCESS)

    assert (await browser.start("sam", "hunter2")).summary == (200, "secondFactor", None)
    await browser.send_otp()

    assert (await browser.move(passcode="1"))["stage"] == "final"
    assert am.answers.count("hunter2") == 1


@pytest.mark.parametrize("refusal", [failure(), NAME, [callback("Password", prompt="PIN")]])
async def test_a_wrong_one_is_sent_once_and_counted(am, refusal):
    pin = [callback("Password", prompt="PIN")]
    browser = am.browser(NAME, pin, refusal, limits={"failedSignInsPerAddress": "1/hour"})

    assert [(await browser.start("sam", "hunter2")).code for _ in range(2)] == ["icr", "tmr"]
    assert am.answers.count("hunter2") == 1


@pytest.mark.parametrize(
    "prompt", ["One Time Password", "Security code", "OTP", "PIN from the SMS", "Einmal-PIN"]
)
async def test_one_that_speaks_of_a_code_does_not(am, prompt):
    await am.browser(NAME, [callback("Password", prompt=prompt)], PRINT, CHOICE).start("sam", "hunter2")

    assert am.answers == ["sam"]


async def test_a_second_secret_does_not(am):
    steps = [[callback("Password", prompt=prompt)] for prompt in ("Password", "PIN")]

    reply = await am.browser(NAME, *steps, CHOICE).start("sam", "hunter2")

    assert (reply.code, am.answers) == ("exc", ["sam", "hunter2"])


async def test_with_forms_on_the_user_is_asked(am):
    browser = am.browser(NAME, [callback("Password", prompt="PIN")], tree={"allowForms": True})

    assert ((await browser.start("sam", "hunter2"))["stage"], am.answers) == ("form", ["sam"])
