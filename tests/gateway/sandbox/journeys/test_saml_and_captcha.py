"""SAML's way back to the browser, and reCAPTCHA Enterprise's callback, as AM has them."""

import json

import pytest

from gateway.sandbox import RecaptchaToken
from gateway.testing import Stagedoor
from tests.gateway.sandbox.journeys.driver import REFERENCE, Driver, around, decode, needs_reference
from tests.gateway.sandbox.walker import output

SAML = around("Saml2", ("ACCOUNT_EXISTS",), first=())


async def test_the_way_back_is_a_cookie_for_the_caller_and_the_key_comes_with_error_false():
    am = Driver(SAML)
    await am.start()
    location = decode(am.reply.cookies["authenticationStep"]).decode()

    returned = am.sandbox.visit_provider(output(am.callbacks[0], "redirectUrl"), "otp")

    assert location.endswith("/am/XUI/?authIndexType=service&authIndexValue=test")
    assert (returned["error"], await am.answer(returned)) == ("false", "success")


def test_the_gateway_takes_that_return_for_a_success():
    with Stagedoor(journey=SAML) as gateway:
        url = gateway.send(start=True)["redirect"]["url"]

        assert gateway.send(returned=gateway._sandbox.visit_provider(url, "otp"))["stage"] == "final"


@pytest.mark.parametrize(("has_url", "user", "cause"), [(False, "otp", "No Local"), (True, "", "refused")])
async def test_a_browser_without_that_cookie_stays_on_ams_error_page(has_url, user, cause):
    am = Driver(SAML)
    am.sandbox.has_local_auth_url = has_url
    await am.start()
    state = output(am.callbacks[0], "redirectUrl").rpartition("RelayState=")[2]

    page = await am.http.get("/provider/consent", params={"state": state, "user": user})

    assert page.status_code == 500
    assert cause in page.text
    assert "authenticationStep" in page.text


@needs_reference
async def test_the_enterprise_callback_is_the_recorded_one():
    recorded = json.loads((REFERENCE / "am-steps/recaptcha-enterprise.json").read_text())["body"]
    am = Driver(around("CaptchaEnterprise", ("true", "false"), first=(), siteKey="example-site-key"))

    await am.start()

    assert am.callbacks == recorded["callbacks"]


@pytest.mark.parametrize(
    ("inputs", "result"),
    [
        ([RecaptchaToken.GOOD, "login"], "success"),
        ([RecaptchaToken.GOOD, "login", "blocked"], "false"),
        ([RecaptchaToken.LOW_SCORE], "false"),
        ([""], "false"),
    ],
)
async def test_an_enterprise_token_passes_only_with_a_good_score_and_no_client_error(inputs, result):
    am = Driver(around("CaptchaEnterprise", ("true", "false"), scoreThreshold="0.5"))

    await am.run("captcha")

    assert await am.answer(captcha=inputs) == result
