import pytest

from gateway.sandbox import Fault, RecaptchaToken, Sandbox, Variant
from tests.support.harness import SANDBOX_URL, Harness

BOTH = pytest.mark.parametrize("api", ["siteverify", "assessment"])


def guarded(api, *, is_over_quota=False, **changes):
    variant = Variant.spec(recaptcha=api, recaptcha_over_quota=is_over_quota)
    return Harness(variant, recaptcha=Sandbox([], variant=variant).recaptcha_settings(SANDBOX_URL) | changes)


async def start(world, token=RecaptchaToken.GOOD):
    browser = world.browser("203.0.113.7", User_Agent="Sample/1")
    return await browser.start("otp", token={"type": "recaptchav3", "value": token})


@BOTH
@pytest.mark.parametrize(
    ("token", "cause"),
    [
        (RecaptchaToken.LOW_SCORE, "0.1 is below recaptcha.minScore"),
        (RecaptchaToken.WRONG_ACTION, "action 'newsletter'"),
        (RecaptchaToken.WRONG_HOSTNAME, "hostname 'elsewhere.example'"),
        (RecaptchaToken.INVALID, "the token is not valid"),
        ("", "no token"),
    ],
)
async def test_each_refusal_logs_its_cause_and_am_is_not_asked(caplog, api, token, cause):
    world = guarded(api)

    assert (await start(world, token)).code == "nhu"
    assert cause in caplog.text
    assert world.calls() == []


async def test_the_log_names_the_test_key(caplog):
    assert (await start(guarded("test_key"))).code == "nhu"
    assert "Google's test key" in caplog.text


@BOTH
@pytest.mark.parametrize(("on_outage", "code"), [("deny", "exc"), ("allow", None)])
async def test_over_quota_is_an_outage_with_a_warning(caplog, api, on_outage, code):
    reply = await start(guarded(api, is_over_quota=True, onOutage=on_outage), "a-bot")

    assert reply.code == code
    assert any(each.levelname == "WARNING" and "quota" in each.getMessage() for each in caplog.records)


@BOTH
@pytest.mark.parametrize(("status", "code"), [(400, "exc"), (429, "exc"), (503, None)])
async def test_a_refusal_that_a_caller_might_provoke_is_no_outage(api, status, code):
    world = guarded(api, onOutage="allow")
    world.sandbox.inject(Fault.status(status, html=False), service="recaptcha")

    assert (await start(world)).code == code


async def test_a_wrong_key_is_no_outage(caplog):
    assert (await start(guarded("assessment", onOutage="allow", siteKey="other"))).code == "exc"
    assert "recaptcha.siteKey" in caplog.text


async def test_an_assessment_tells_google_of_the_caller_and_keeps_the_key_out_of_the_url():
    world = guarded("assessment")

    assert (await start(world))["stage"] == "secondFactor"

    [call] = world.calls(service="recaptcha")
    assert call.query == ""
    assert call.json["event"] == {
        "token": "sandbox-good",
        "siteKey": "sandbox-site-key",
        "expectedAction": "login",
        "userIpAddress": "203.0.113.7",
        "userAgent": "Sample/1",
    }
