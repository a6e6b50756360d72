"""`--user` on journeys other than the original one, and on to the tokens."""

import json
import subprocess
import sys

import pytest
from starlette.responses import JSONResponse

from gateway.cli.terminal import Console
from gateway.sandbox import User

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


@pytest.fixture
def types(site, monkeypatch):
    """Type these answers at a terminal. CODE stands for the passcode that has arrived by then."""

    def install(*answers):
        left = list(answers)

        def ask(console, question, *, is_secret=False):
            if not left:
                raise KeyboardInterrupt
            return site.sandbox.last_passcode() if (answer := left.pop(0)) == "CODE" else answer

        monkeypatch.setattr(Console, "__init__", lambda console: setattr(console, "is_terminal", True))
        monkeypatch.setattr(Console, "ask", ask)

    return install


@pytest.mark.parametrize(
    ("variant", "answers"),
    [
        ({"journey": "passcode"}, ["CODE"]),
        ({}, ["otp", "CODE"]),
        ({"device_print": "profile"}, ["otp", "CODE"]),
    ],
)
def test_typed_answers_finish_the_same_sign_in_and_leave_nothing_open(site, check, types, variant, answers):
    site.open(**variant, roles_claim="roles", claims_in_id_token=False)
    types("sandbox", *answers)

    output = check("--user", "otp", policy={"aii": "generate", "roles": {"claim": "roles"}})

    assert (output.status, output.checks("not tried"), output.checks("ok")[-1]) == (0, [], "logout")
    assert (site.answers("password"), len(site.sandbox.inbox)) == (["sandbox"], 1)
    assert [call.status for call in site.sandbox.calls_to("am", "logout")] == [200, 200, 200]
    assert {call.status for call in site.sandbox.calls_to("am", "revoke")} == {200}


def test_a_passcode_can_be_piped_in_once_it_has_arrived(site, tmp_path):
    site.open(journey="passcode", roles_claim="roles", claims_in_id_token=False)
    (tmp_path / "stagedoor.yaml").write_text(json.dumps(site.settings))
    command = [sys.executable, "-m", "gateway", "check", "--live", "--user", "everything"]
    command += ["--config", str(tmp_path / "stagedoor.yaml")]

    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        print("sandbox", file=process.stdin, flush=True)
        next(line for line in process.stdout if "os2faktor devices" in line)
        print(site.sandbox.last_passcode(), file=process.stdin, flush=True)
        rest = process.stdout.read()

    assert (process.returncode, "comes from userinfo" in rest) == (0, True)


def test_a_sign_in_that_fails_late_gives_the_cause_that_the_log_would(site, check, types):
    site.open(journey="passcode", clock_ahead_seconds=600)
    types("sandbox", "CODE")

    assert "seconds ahead of this machine's" in check("--user", "otp").texts("FAILED")[0]


@pytest.mark.parametrize(
    ("piped", "failed", "not_tried"),
    [("rex\nrex\n", [], []), ("", [], ["roles"]), ("\n", [], ["roles"]), ("tom\n" * 9, ["sign-in"], [])],
)
def test_piped_answers_go_as_far_as_they_reach(site, check, piped, failed, not_tried):
    site.open(journey="question")
    site.sandbox.add_user(
        User(user_id="one", password="secret", kba=[{"question": text, "answer": "rex"} for text in "AB"])
    )

    output = check("--user", "one", password=f"secret\n{piped}")

    assert (output.checks("FAILED"), output.checks("not tried")) == (failed, not_tried)
    assert site.answers("password") == ["secret"]


@pytest.mark.parametrize(
    ("roles", "said"),
    [({"claim": "groups"}, "claim groups, else from userinfo"), (None, "Userinfo is asked only if")],
)
def test_short_of_the_tokens_it_says_where_the_roles_will_come_from(site, check, types, roles, said):
    async def with_provider(scope, receive, send):
        provider = JSONResponse({"advancedOIDCConfig": {"alwaysAddClaimsToToken": False}})
        await (provider if scope["path"].endswith("/oauth-oidc") else site.sandbox.app)(scope, receive, send)

    site.app = with_provider
    types("sandbox")

    output = check("--user", "otp", policy={"roles": roles})

    [text] = output.texts("not tried")
    assert (output.status, said in text, text.endswith("in userinfo alone")) == (0, True, True)
