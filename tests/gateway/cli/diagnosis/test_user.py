"""`--user`: the walk to the factor choice, the account and its devices."""

import pytest
from starlette.requests import Request
from starlette.responses import JSONResponse
from typer.testing import CliRunner

from gateway.cli import app
from gateway.sandbox import User, Variant

pytestmark = pytest.mark.slow


def asking(site, *steps):
    """Put a tree with these steps in place of the sandbox's, repeating the last. Returns what it is sent."""
    received = []

    async def tree(scope, receive, send):
        if b"authIndexValue=signIn" not in scope["query_string"]:
            return await site.sandbox.app(scope, receive, send)
        received.append((await Request(scope, receive).body()).decode())
        callbacks = [
            {"type": kind, "output": [{"name": "prompt", "value": prompt}], "input": [{"value": ""}]}
            for kind, prompt in steps[min(len(received), len(steps)) - 1]
        ]
        return await JSONResponse({"authId": "id", "callbacks": callbacks})(scope, receive, send)

    site.app = tree
    return received


@pytest.mark.parametrize(
    ("variant", "offered"),
    [
        ({}, "KBA, OTP, NPPI, Aggregator, External"),
        ({"preset": Variant.modern, "device_print": "profile", "uuid_ids": True}, "External, NPPI, Agg"),
        ({"validated_callbacks": True, "ingress_cookie": "route", "factors": ("OTP", "KBA")}, "OTP, KBA"),
    ],
)
def test_the_walk_ends_at_the_factor_choice(site, check, variant, offered):
    site.open(**variant)
    output = check("--user", "everything")

    assert output.status == 0
    assert f"the tree offers {offered}" in output.text
    assert "they have this user's details" in output.text
    assert (site.answers("password"), site.answers("factor"), site.sandbox.inbox) == (["sandbox"], [], [])


def test_devices_are_counted_but_not_asked(site, check):
    output = check("--user", "os2faktor-many")

    assert "os2faktor devices  this user has 3 usable devices" in output.text
    assert {call.operation for call in site.sandbox.calls if call.service == "os2faktor"} == {
        "poll",
        "clients",
    }


@pytest.mark.parametrize("variant", [{}, {"preset": Variant.modern}, {"page_node": True}])
def test_a_wrong_password_is_sent_once_and_never_shown(site, check, variant):
    site.open(**variant)
    output = check("--user", "otp", password=" Wröng pass \r\n")

    [failure] = output.texts("FAILED")
    assert "refused the name or the password" in failure
    assert site.answers("password") == [" Wröng pass "]
    assert "Wröng" not in output.text


@pytest.mark.parametrize("url", [None, "SITE/users/{{username}}"], ids=["uuid ids", "wrong path"])
def test_a_read_that_finds_nobody_gets_the_url_that_works(site, check, url):
    site.open(uuid_ids=True)
    output = check("--user", "otp", forgerock={"amAdminUserInfoURL": url})

    [failure] = output.texts("FAILED")
    assert failure.startswith("forgerock.amAdminUserInfoURL: ")
    assert output.checks("not tried") == ["attributes", "os2faktor devices", "roles"]
    assert "sign-in" in output.checks("ok")
    assert check("--user", "otp", forgerock={"amAdminUserInfoURL": failure.split("'")[-2]}).status == 0


def test_attributes_that_am_leaves_out_are_named_by_key_and_no_value_is_shown(site, check):
    site.open(hidden_attributes=("kbaUser",))
    output = check("--user", "everything")

    assert output.status == 0
    assert "forgerock.attributes.hasKBA: AM returns no kbaUser" in output.text
    assert "forgerock.attributes.mail" not in output.text
    assert "everything@example.com" not in output.text


@pytest.mark.parametrize(
    ("names", "said"),
    [
        ({"metadataPrompt": "x"}, 'tree.metadataPrompt: step 2 is not understood: TextInputCallback "authMe'),
        ({"devicePrintId": "x"}, 'tree.devicePrintId: step 4 is not understood: HiddenValueCallback "device'),
        (
            {"otpLabel": "x", "kbaLabel": "y"},
            'tree.otpLabel: step 5 is not understood: ChoiceCallback "OTP, K',
        ),
    ],
)
def test_a_step_that_is_not_understood_names_its_key(site, check, names, said):
    site.open(factors=("OTP", "KBA"))
    output = check("--user", "everything", tree=names)

    assert output.checks("FAILED") == ["sign-in"]
    assert "journey" in output.checks("warning")
    assert output.texts("FAILED")[0].startswith(said)


def test_a_factor_under_another_label_is_pointed_out(check):
    warnings = "\n".join(check("--user", "everything", tree={"externalLabel": "Push"}).texts("warning"))

    assert 'no factor has the label "External"' in warnings
    assert "tree.externalLabel: the tree does not offer Push" in warnings


@pytest.mark.parametrize(("is_allowed", "status"), [(False, 1), (True, 0)])
def test_a_token_for_the_password_alone_is_judged_and_given_back(site, check, is_allowed, status):
    site.open(factors=(), asks_to_remember=False)

    assert check("--user", "otp", policy={"allowPasswordOnly": is_allowed}).status == status
    assert [call.status for call in site.sandbox.calls if call.operation == "logout"] == [200, 200]


def test_the_password_is_never_sent_as_a_passcode(site, check):
    site.open(factors=("OTP",))
    output = check("--user", "otp")

    assert (output.status, "comes to the stage otp" in output.text) == (0, True)
    assert site.answers("passcode") == []


def test_a_tree_that_never_stops_asking_is_left(site, check):
    received = asking(site, [("TextInputCallback", "authMetadata")])

    assert "Look for a loop" in check("--user", "otp").texts("FAILED")[0]
    assert len(received) == 20


def test_server_text_can_neither_drive_the_terminal_nor_repeat_a_secret(site, check):
    password = "It's-a-\\secret"
    site.sandbox.add_user(User(user_id="sample", password=password))
    prompt = f"\x1b[2J\x9b\u202e\nok {password} {site.sandbox.variant.admin_password}"
    asking(site, [("NameCallback", "Name"), ("PasswordCallback", "Password")], [("Odd\x07Callback", prompt)])
    [failure] = check("--user", "sample", password=password).texts("FAILED")

    assert r'Odd\x07Callback "\x1b[2J\x9b\u202e\nok (hidden) (hidden)"' in failure


@pytest.mark.parametrize("password", ["", "\n", b"\xff\n"])
def test_without_a_password_nothing_is_called(site, check, password):
    output = check("--user", "otp", password=password)

    assert (output.status, site.sandbox.calls) == (2, [])
    assert "needs a password" in output.text


def test_a_user_needs_live():
    result = CliRunner().invoke(app, ["check", "--user", "otp"])

    assert result.exit_code == 2
    assert "--user needs --live" in result.output
