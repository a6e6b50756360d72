"""`--user` on journeys other than the original one, and on to the tokens."""

import json

import pytest

from gateway import load_settings
from gateway.cli.diagnosis import Verdict, check_sign_in
from gateway.cli.terminal import Console
from gateway.sandbox import User
from tests.support.harness import merged

PASSWORD_ONLY = {"factors": (), "asks_to_remember": False}
ALLOWED = {"allowPasswordOnly": True}


@pytest.mark.parametrize(
    ("journey", "user", "said"),
    [
        ("passcode", "otp", "stage otp, which counts as the factor otp"),
        ("app", "app", "stage otp, which counts as the factor app"),
        ("push", "push", "stage approval, which counts as the factor approval"),
        ("passkey", "passkey", "stage passkey, which counts as the factor passkey"),
        ("question", "everything", "stage kba"),
        ("forms", "mustchange", "a form (passwordChange)"),
        ("forms", "expiring", "stage otp"),
        ("menu", "everything", "a form (choice)"),
        ("vendor", "otp", "relay"),
        ("link", "otp", "stage form"),
        ("usernameless", "passkey", "front-ends should send start"),
        ("captcha", "otp", "front-ends should send start"),
    ],
)
def test_the_walk_says_which_stage_the_user_comes_to(site, check, journey, user, said):
    site.open(journey=journey)
    output = check("--user", user)

    assert output.texts("FAILED") == []
    assert said in output.text
    assert len(site.answers("password")) <= 1


def test_a_form_that_is_not_allowed_names_the_setting(site, check):
    site.open(journey="forms")

    assert (
        check("--user", "newcomer", tree={"allowForms": False})
        .texts("FAILED")[0]
        .startswith("tree.allowForms: ")
    )


def test_each_side_journey_is_started(site, check):
    site.open(journey="passcode")
    output = check(tree={"allowForms": True}, journeys={"register": "register", "resetPassword": "Other"})

    assert "side journey" in output.checks("ok")
    assert output.texts("FAILED")[0].startswith("journeys.resetPassword: AM has no such tree")


def test_the_device_profile_is_the_one_that_the_page_leads_to(site, check):
    site.open(device_print="profile")

    assert check("--user", "otp").status == 0
    [profile] = [
        json.loads(value)
        for call in site.sandbox.calls
        for value in call.answered.values()
        if "identifier" in value
    ]
    assert (len(profile["identifier"]), "metadata" in profile) == (64, True)


@pytest.mark.parametrize(
    ("variant", "roles", "said"),
    [
        ({"roles_claim": "roles"}, {}, "comes from the ID token"),
        ({"roles_claim": "roles", "claims_in_id_token": False}, {}, "comes from userinfo"),
        (
            {"roles_claim": "roles", "claims_in_id_token": False},
            {"roles": None},
            "asked only if this key is set",
        ),
        ({}, {"roles": {"claim": "groups"}}, "neither the ID token nor userinfo"),
        ({}, {}, "come from policy.roles.default"),
    ],
)
def test_it_says_where_the_roles_came_from_and_revokes_the_tokens(site, check, variant, roles, said):
    site.open(**PASSWORD_ONLY, **variant)
    output = check("--user", "everything", policy=ALLOWED | roles)

    assert (output.status, said in output.text) == (0, True)
    assert "Cosigner" not in output.text
    assert [call.status for call in site.sandbox.calls_to("am", "revoke")] == [200, 200]


def test_a_clock_that_spoils_the_id_token_is_named(site, check):
    site.open(**PASSWORD_ONLY, clock_ahead_seconds=600)

    assert "seconds ahead of this machine's" in check("--user", "otp", policy=ALLOWED).texts("FAILED")[0]


class Operator(Console):
    """Types the password, then each passcode as it arrives."""

    def __init__(self, sandbox, passcodes=1):
        self.is_terminal, self._sandbox, self._passcodes = False, sandbox, passcodes

    def ask(self, question, *, is_secret=False):
        if question.startswith("Password"):
            return "sandbox"
        if not self._passcodes:
            raise EOFError
        self._passcodes -= 1
        return self._sandbox.last_passcode()


def finish(site, passcodes=1, **changes):
    settings = load_settings(merged(site.settings, changes))
    findings = check_sign_in(settings, "everything", Operator(site.sandbox, passcodes))
    return [
        f"{each.key or each.check}: {each.text}" for each in findings if each.verdict is Verdict.FAILED
    ], findings


def test_a_whole_sign_in_goes_through_each_stage_and_leaves_nothing_open(site):
    site.open(journey="passcode", roles_claim="roles", claims_in_id_token=False)

    failures, findings = finish(site)

    assert failures == []
    assert [each.check for each in findings] == ["sign-in", "sign-in", "roles", "logout"]
    assert "from userinfo" in findings[2].text
    assert [call.status for call in site.sandbox.calls_to("am", "logout")] == [200, 200]
    assert {call.status for call in site.sandbox.calls_to("am", "revoke")} == {200}


def test_a_whole_sign_in_that_fails_gives_the_cause_that_the_log_would(site):
    site.open(journey="passcode", accepts_token_as_csrf=False)

    [failure], _ = finish(site, forgerock={"oauth": {"authorizeMethod": "post"}})

    assert failure.startswith("forgerock.oauth.authorizeMethod: ")


def test_a_whole_sign_in_that_is_broken_off_is_no_success(site):
    site.open(journey="passcode")

    [failure], _ = finish(site, passcodes=0)

    assert "not finished" in failure


def test_finish_takes_its_answers_from_the_pipe(site, check):
    site.open(journey="question")
    site.sandbox.add_user(
        User(user_id="one", password="secret", kba=[{"question": text, "answer": "rex"} for text in "AB"])
    )

    output = check("--user", "one", "--finish", password="secret\nrex\nrex\n")

    assert (output.status, output.checks("ok")[-2:]) == (0, ["roles", "logout"])
    assert site.answers("password") == ["secret"]


def test_finish_sends_no_password_while_another_check_fails(site, check):
    output = check("--user", "otp", "--finish", forgerock={"oauth": {"clientId": "other"}})

    assert ("sign-in" in output.checks("not tried"), site.answers("password")) == (True, [])
