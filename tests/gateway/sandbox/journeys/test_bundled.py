"""The journeys that ship with the sandbox."""

import pytest

from gateway.sandbox import Sandbox
from gateway.sandbox.journeys import NODE_TYPES, bundled_journeys, possible_steps
from tests.gateway.sandbox.journeys.driver import NEW_PASSWORD, Driver
from tests.gateway.sandbox.walker import output

PROFILE = {"givenName": "Sam", "mail": "sam@example.org", "age": 30}


@pytest.mark.parametrize(
    ("journey", "user", "given", "last"),
    [
        ("passcode", "otp", {"passcode": ("0",)}, "passcode"),
        ("app", "app", {}, "appCode"),
        ("app", "otp", {}, "appCode"),
        ("app", "app", {"button": 1}, "recoveryCode"),
        ("push", "push", {}, "wait"),
        ("push", "otp", {}, "wait"),
        ("push", "push", {"exit": 0}, "recoveryCode"),
        ("passkey", "passkey", {}, "script"),
        ("passkey", "otp", {}, "script"),
        ("passkey", "passkey", {"recovery": 0}, "recoveryCode"),
        ("usernameless", "passkey", {}, "metadata"),
        ("usernameless", "otp", {"webAuthnOutcome": ("ERROR::NotAllowedError:cancelled",)}, "metadata"),
        ("menu", "everything", {"choice": "Push message"}, "wait"),
        ("forms", "newcomer", PROFILE, "passcode"),
        ("forms", "mustchange", {}, "passcode"),
        ("captcha", "otp", {}, "passcode"),
        ("social", "otp", {}, "passcode"),
        ("social", "stranger", {"provider": "sample-provider"}, "redirect"),
        ("link", "otp", {}, "suspended"),
        ("vendor", "otp", {}, "passcode"),
    ],
)
async def test_each_signs_its_user_in(journey, user, given, last):
    am = Driver(journey, user)

    assert await am.run(**given) == "success"

    assert am.sandbox.calls[-2].asked[0] == last
    assert am.sandbox.missing_outcomes() == []


@pytest.mark.parametrize("name", bundled_journeys())
def test_every_outcome_is_connected_and_every_setting_known(name):
    for node in bundled_journeys()[name].nodes.values():
        deciding = (node, *node.children)[-1]
        assert set(node.connections) == set(NODE_TYPES[deciding.type].outcomes_of(deciding.settings))
        assert all(
            each.settings.keys() <= NODE_TYPES[each.type].settings.keys() for each in (node, *node.children)
        )


async def test_a_user_defines_questions_and_is_asked_one():
    am = Driver("question", "otp")
    await am.run("question1")
    first = output(am.callbacks[0], "predefinedQuestions")[0]

    await am.answer(question1=[first, "Same"], question2=[first, "Same"])
    assert am.asked == ["question1", "question2"]
    await am.answer(question1=[first, "Same"], question2=["My own?", "Same"])
    assert await am.answer(userAnswer="other") in {first, "My own?"}
    assert await am.answer(userAnswer=" sAME ") == "success"


async def test_a_registration_names_failed_policies_and_makes_an_account():
    am = Driver("register", "OTP")
    await am.start()

    await am.answer(username="OTP", givenName="Sam", mail="sam@example", password="short", terms=True)
    assert am.failed_policies("username") == ["VALID_USERNAME"]
    assert am.failed_policies("mail") == ["VALID_EMAIL_ADDRESS_FORMAT"]
    assert am.failed_policies("password") == [
        "MIN_LENGTH",
        "AT_LEAST_X_CAPITAL_LETTERS",
        "AT_LEAST_X_NUMBERS",
    ]
    assert [each["_id"] for each in am.callbacks] == [6, 7, 8, 9, 10, 5]
    assert am.find("terms")["input"][0]["value"] is True

    await am.answer(username="sam", mail="sam@example.org", password=NEW_PASSWORD)
    assert am.failed_policies("sn") == []
    assert am.find("password")["input"][0]["value"] == NEW_PASSWORD
    assert await am.answer(sn="Sample") == "success"

    user = am.sandbox.user("sam")
    assert (user.password, user.emails, user.profile["sn"]) == (NEW_PASSWORD, ["sam@example.org"], "Sample")
    assert user.accepted_terms


async def test_a_reset_goes_by_a_link_that_works_once_and_in_any_browser():
    am = Driver("resetPassword", "otp")
    await am.run("suspended", mail="OTP@example.com")
    notice, suspended_id = am.step, am.sandbox.last_link().partition("suspendedId=")[2].partition("&")[0]
    assert await am.post(notice) == "Session has timed out"

    await am.start(suspendedId=suspended_id)
    await am.answer(password=[NEW_PASSWORD, True])
    assert (am.asked, am.sandbox.user("otp").password) == (["password"], "sandbox")
    assert await am.answer(password=[NEW_PASSWORD, False]) == "success"

    assert am.sandbox.user("otp").password == NEW_PASSWORD
    assert "Token not found" in await am.start(suspendedId=suspended_id)


async def test_a_link_expires_and_a_stranger_gets_the_notice_but_no_mail():
    am = Driver("resetPassword", "otp")
    notice = await am.run("suspended", mail="nobody@example.com")
    assert am.sandbox.inbox == []
    assert await am.run("suspended", mail="otp@example.com") == notice

    am.now += 300

    assert "Token not found" in await am.go_on()


@pytest.mark.parametrize(
    ("journey", "user", "given"),
    [
        ("menu", "everything", {"choice": "Push message"}),
        ("passkey", "otp", {}),
        ("forms", "newcomer", PROFILE),
    ],
)
async def test_a_preview_has_each_step_that_is_then_sent(journey, user, given):
    def kinds(step):
        return [each["type"] for each in step["callbacks"]]

    am = Driver(journey, user)
    await am.run(**given)
    tree = bundled_journeys()[journey]

    previewed = [kinds(step) for node in tree.reachable() for step in possible_steps(node, tree)]

    assert [kinds(step) for step in am.steps if kinds(step) not in previewed] == []


def test_the_suggested_settings_name_the_journey_and_what_its_shape_cannot_tell():
    settings = Sandbox(journey="vendor").gateway_settings("http://sandbox.test")

    assert settings["forgerock"]["authIndexValue"] == "vendor"
    assert {"callback": "PingOneProtectEvaluationCallback", "is": "relay"} in settings["tree"]["steps"]
    assert settings["journeys"] == {"register": "register", "resetPassword": "resetPassword"}
    assert "tree" not in Sandbox().gateway_settings("http://sandbox.test")
