"""The guards that hold on every path, however the name and the password arrive."""

import json
import logging

import httpx
import pytest

from tests.flows.test_any_step import FORMS, LOGIN, buttons, started
from tests.support.scripted_am import (
    NAME,
    OAUTH,
    PASSCODE,
    PASSWORD,
    PRINT,
    SUCCESS,
    callback,
    choice,
    failure,
    notice,
)

TERMS = [callback("TermsAndConditions", False)]
TYPED = {"username": "sam", "password": "hunter2"}


@pytest.mark.parametrize(
    ("after", "moves", "result"),
    [
        ([], [], "otp"),
        ([TERMS], [{"form": {"terms": True}}], "otp"),
        ([[notice(), buttons("A", "B")]], [{"action": "button-1"}], "doubtful"),
        ([[choice("Yes", "No")]], [{"form": {}}], "doubtful"),
        ([[notice("2")]], [], "exc"),
        ([[callback("Name", prompt="Backup code")]], [{"form": {"text": "1"}}], "exc"),
        ([[callback("Name", prompt="Postal code")]], [{"form": {"text": "1"}}], "doubtful"),
        ([[notice("2"), *TERMS]], [{"form": {"terms": True}}], "exc"),
        (
            [TERMS, [callback("Password", prompt="Other code")]],
            [{"form": {"terms": True}}, {"form": {"password": "1"}}],
            "exc",
        ),
        (
            [TERMS, [*PASSCODE, buttons("Go", "Skip")]],
            [{"form": {"terms": True}}, {"action": "button-1"}],
            "exc",
        ),
    ],
)
async def test_what_follows_a_code_decides_whether_it_counts(am, grants, after, moves, result):
    browser = am.browser(LOGIN, PASSCODE, *after, SUCCESS, tree=FORMS)
    await browser.start("sam")

    for move in [{"passcode": "1"}, *moves]:
        reply = await browser.move(**move)

    assert (reply.code or (grants[0].factor if grants[0].may_enrol else "doubtful")) == result


@pytest.mark.parametrize(
    ("step", "move", "code"),
    [
        (TERMS, {"form": {"terms": True}}, None),
        ([notice(), buttons("Enrol", "Skip")], {"action": "button-2"}, "exc"),
    ],
)
async def test_a_print_is_not_trusted_across_a_way_round_the_factor(am, step, move, code):
    browser = am.browser(LOGIN, PRINT, step, SUCCESS, tree=FORMS)
    await browser.start("sam", devicePrint="known")

    assert (await browser.move(**move)).code == code


async def test_a_print_that_is_taken_after_a_way_round_the_factor_is_not_trusted(am):
    browser = am.browser(LOGIN, [notice(), buttons("Enrol", "Skip")], PRINT, SUCCESS, tree=FORMS)
    await browser.start("sam", devicePrint="known")

    assert (await browser.move(action="button-2")).code == "exc"


@pytest.mark.parametrize(("prompt", "stage"), [("Remember this device?", "device"), ("Enrol now?", "form")])
async def test_a_yes_or_no_with_no_factor_before_it_goes_by_its_prompt(am, prompt, stage):
    asked = [callback("Choice", 0, prompt=prompt, choices=["NO", "YES"], defaultChoice=0)]
    browser = am.browser(LOGIN, PRINT, asked, SUCCESS, tree=FORMS)

    assert (await browser.start("sam", devicePrint="new"))["stage"] == stage
    assert (await browser.move(**{"saveDevice": True} if stage == "device" else {"form": {}})).code == "exc"


async def test_a_reset_link_earns_no_tokens_while_another_user_has_a_sign_in_link(am):
    mailed = [callback("SuspendedTextOutput", None, message="Look in your mail")]
    changes = {"journeys": {"resetPassword": "Reset"}, "policy": {"allowPasswordOnly": True}}
    browser = am.browser(NAME, mailed, SUCCESS, SUCCESS, tree=FORMS, **changes)
    am.account = {"username": "alex"}
    await browser.start("alex")
    codes = []

    for user in ("sam", "alex"):
        am.account, am.claims = {"username": user}, {"sub": user}
        codes.append((await browser.post({"start": True, "resume": {"suspendedId": "s"}})).code)

    assert codes == ["exc", None]


async def test_a_name_alone_earns_no_token_even_where_a_password_alone_would(am):
    browser, _ = await started(am, NAME, SUCCESS, policy={"allowPasswordOnly": True})

    assert (await browser.move(form=TYPED)).code == "exc"


async def test_a_right_guess_comes_back_only_with_the_token_and_a_wrong_one_never(am):
    script = [LOGIN, PASSCODE, PASSCODE, TERMS]
    limits = {"failedFactorsPerAccount": "3/hour"}
    browser = am.browser(*script, SUCCESS, *script, LOGIN, PASSCODE, tree=FORMS, limits=limits)

    for last_move in ({"form": {"terms": True}}, {"cancel": True}):
        await browser.start("sam")
        assert [(await browser.move(passcode=guess)).code for guess in "12"] == ["iop", None]
        await browser.move(**last_move)

    assert (await browser.start("sam")).code == "slk"


async def test_guesses_at_one_account_are_not_given_back_by_signing_in_to_another(am):
    changes = {"limits": {"failedFactorsPerAccount": "1/hour"}, "policy": {"allowPasswordOnly": True}}
    browser = am.browser(NAME, PASSCODE, LOGIN, SUCCESS, NAME, PASSCODE, tree=FORMS, **changes)
    am.account = victim = {"username": "victim"}
    await browser.start("victim")
    await browser.move(passcode="1")
    am.account = {"username": "sam"}
    assert (await browser.move(form=TYPED))["userId"] == "sam"
    am.account = victim

    assert (await browser.start("victim")).code == "slk"


async def test_a_strangers_new_password_is_charged_to_the_address(am):
    step = [*NAME, callback("ValidatedCreatePassword"), callback("StringAttributeInput", name="company")]
    browser, _ = await started(am, step, step, limits={"failedSignInsPerAddress": "1/hour"})

    assert [(await browser.move(form={"username": "sam", "newPassword": "x"})).code for _ in "12"] == [
        None,
        "tmr",
    ]


@pytest.mark.parametrize(
    ("kind", "prompt"),
    [
        ("Password", "Security code"),
        ("Password", "Your new one-time password"),
        ("ValidatedCreatePassword", "Security code"),
        ("Name", "Your sign-in code"),
        ("Name", "The six digits"),
    ],
)
async def test_an_unrecognised_code_is_a_guess_too(am, kind, prompt):
    step = [callback(kind, prompt=prompt)]
    browser = am.browser(LOGIN, *[step] * 9, tree=FORMS)
    await browser.start("sam")

    codes = [(await browser.move(form={"password": "1", "text": "1"})).code for _ in range(4)]

    assert (codes, am.answers.count("1")) == ([None, None, None, "mop"], 3)


@pytest.mark.parametrize("refusal", [failure(), [notice("2"), buttons("Try again")]])
async def test_a_password_in_a_form_is_charged_to_the_address(am, refusal):
    limits = {"failedSignInsPerAddress": "1/hour", "startsPerAddress": "2/hour"}
    browser, _ = await started(am, LOGIN, refusal, LOGIN, limits=limits)
    await browser.move(form=TYPED)
    await browser.post({"start": True})

    assert (await browser.move(form=TYPED)).summary == (429, "form", "tmr")
    assert (await browser.post({"start": True})).summary == (429, "credentials", "tmr")
    assert am.answers.count("hunter2") == 1


@pytest.mark.parametrize(("answer", "code"), [(failure(), "hlk"), (PASSCODE, "hlk")])
async def test_a_password_in_a_form_meets_the_locks(am, answer, code):
    am.account["inetUserStatus"] = ["Inactive"]
    browser, _ = await started(am, NAME, PASSWORD, answer)
    await browser.move(form=TYPED)

    assert (await browser.move(form=TYPED)).summary == (401, "credentials", code)


@pytest.mark.parametrize(
    "token", [None, "", {}, {"type": "supertoken", "value": " "}, {"type": "", "value": ""}]
)
@pytest.mark.parametrize("move", [{"start": True}, {"userId": "sam", "password": "x"}])
async def test_a_blank_token_is_none(am, move, token):
    gated = am.browser(recaptcha={"secret": "s", "verifyURL": "https://captcha.example.com/"})

    assert (await gated.post({**move, "token": token})).code == "nhu"
    assert (await am.browser(PASSCODE).post({**move, "token": token})).code is None


@pytest.mark.parametrize("opening", [NAME, LOGIN], ids=["name alone", "password"])
async def test_the_token_must_be_for_the_name_that_was_typed(am, opening):
    browser = am.browser(opening, PASSCODE, SUCCESS)
    await browser.start("sam")
    am.account, am.claims = {"username": "alex"}, {"sub": "alex"}
    revoked = am.router.post(f"{OAUTH}/token/revoke").respond(json={})

    assert ((await browser.move(passcode="1")).code, revoked.called) == ("exc", True)


@pytest.mark.parametrize(
    ("body", "code"), [({}, "icr"), ({"json": {"code": 404}}, "icr"), ({"text": "404 page not found"}, "exc")]
)
async def test_a_mock_may_answer_an_unknown_name_with_a_bare_404(am, body, code):
    am.read.mock(side_effect=lambda request: httpx.Response(404, **body))

    assert (await am.browser(LOGIN, failure()).start("nobody")).code == code


async def test_the_lock_for_wrong_passwords_names_its_user(am, caplog):
    caplog.set_level(logging.INFO)
    browser = am.browser(LOGIN, failure(), LOGIN, limits={"failedPasswordsPerAccount": "1/hour"})

    assert [(await browser.start("SAM")).code for _ in range(2)] == ["icr", "slk"]
    assert [(each.kind, each.user) for each in caplog.records if each.msg == "lock"] == [("passwords", "sam")]


async def test_the_tokens_sub_outranks_its_subname(am):
    am.read.mock(
        side_effect=lambda request: httpx.Response(200, json={"username": request.url.path.split("/")[-1]})
    )
    am.claims = {"sub": "alex", "subname": "sam"}
    browser = am.browser(LOGIN, PASSCODE, SUCCESS)
    await browser.start("sam")

    assert (await browser.move(passcode="1")).code == "exc"


@pytest.mark.parametrize(
    ("attributes", "declared", "code"),
    [
        (["givenName", "sn"], [], None),
        (["mail"], [], "exc"),
        (["givenName", "telephoneNumber"], [], "exc"),
        (["userName"], [], "exc"),
        (["frIndexedString1"], [], "exc"),
        (["mail", "telephoneNumber"], ["mail"], "exc"),
        (["mail", "telephoneNumber"], ["mail", "telephoneNumber"], None),
    ],
)
async def test_only_profile_data_after_a_provider_is_no_change_of_user(am, attributes, declared, code):
    provider = [callback("Redirect", None, redirectUrl="https://idp.example.com/")]
    profile = [callback("StringAttributeInput", name=name, prompt=name) for name in attributes]
    am.session["properties"] = {"stagedoor.factor.otp": "true"}
    tree = {"proof": "session", "steps": [{"prompt": name, "is": "profile"} for name in declared]}
    browser, _ = await started(am, provider, PASSCODE, profile, SUCCESS, tree=tree)
    await browser.move(returned={"code": "c"})
    await browser.move(passcode="1")

    assert (await browser.move(form=dict.fromkeys(attributes, "typed"))).code == code


@pytest.mark.parametrize(("in_session", "code"), [("sam", None), ("alex", "exc"), ("nobody", "exc")])
async def test_a_pairwise_subject_is_looked_up_in_ams_session(am, in_session, code):
    def read(request):
        name = request.url.path.rpartition("/")[2]
        found = {"username": name} if name in {"sam", "alex"} else {"code": 404, "reason": "Not Found"}
        return httpx.Response(found.get("code", 200), json=found)

    am.read.mock(side_effect=read)
    am.claims, am.session = {"sub": "pairwise"}, {"username": in_session}
    browser = am.browser(LOGIN, PASSCODE, SUCCESS)
    await browser.start("sam")

    assert (await browser.move(passcode="1")).code == code


@pytest.mark.parametrize(("prompt", "factors"), [("Trust this browser?", ("otp",)), ("Go on without?", ())])
async def test_a_yes_or_no_after_a_code_is_harmless_only_if_it_is_about_the_device(
    am, grants, prompt, factors
):
    asked = [callback("Choice", 0, prompt=prompt, choices=["NO", "YES"], defaultChoice=0)]
    browser = am.browser(LOGIN, PRINT, PASSCODE, asked, SUCCESS)
    await browser.start("sam", devicePrint="new")
    await browser.move(passcode="1")

    await browser.move(saveDevice=True)

    assert grants[0].factors == factors


@pytest.mark.parametrize(("is_on", "sent"), [(True, ["127.0.0.1", "Agent/1"]), (False, [None, "stagedoor"])])
async def test_am_is_told_the_users_address_and_browser(am, is_on, sent):
    browser = am.browser(LOGIN, PASSCODE, tree={"forwardCaller": is_on})

    await browser.post(
        {"userId": "sam", "password": "x"}, headers={"User-Agent": "Agent/1", "X-Real-IP": "10.0.0.1"}
    )

    headers = am.router.calls.last.request.headers
    assert [headers.get(name) for name in ("X-Forwarded-For", "User-Agent")] == sent
    assert headers.get("X-Real-IP") == sent[0]


@pytest.mark.parametrize(
    ("message", "logged", "is_flagged"),
    [
        ("Login failure", "Login failure", False),
        ("Maximum Sessions Limit Reached.", "Maximum Sessions Limit Reached.", True),
        ("No mail to sam@example.com\nfor HUNTER2", "No mail to … for …", True),
    ],
)
async def test_ams_reason_is_logged_without_what_was_typed(am, caplog, message, logged, is_flagged):
    caplog.set_level(logging.INFO)

    reply = await am.browser(LOGIN, failure(message)).start("sam", "hunter2")

    assert (reply.code, "endedByJourney" in reply.reason) == ("icr", is_flagged)
    assert f"AM ended the journey: {logged}" in caplog.text
    assert "hunter2" not in caplog.text.lower()


@pytest.mark.parametrize(
    "device_print",
    [
        {"identifier": "a1"},
        {"identifier": "a1", "metadata": {"fonts": "é" * 2000}, "location": {"latitude": 1}},
        {"identifier": "a" * 4000},
        {"fonts": "x" * 4000},
        "x" * 4000,
    ],
    ids=range(5),
)
async def test_any_print_becomes_the_same_profile_that_stock_nodes_accept(am, device_print):
    for _ in range(2):
        await am.browser(LOGIN, [callback("DeviceProfile")], PASSCODE).start("sam", devicePrint=device_print)

    first, second = am.answers[2::3]
    assert first == second
    assert len(first.encode()) <= 3000
    assert all(json.loads(first)[key] for key in ("identifier", "metadata"))


@pytest.mark.parametrize(
    ("policy", "status", "result"),
    [({}, 200, ["Consumer"]), ({"claim": "roles"}, 200, ["ReadOnly"]), ({"claim": "roles"}, 503, "exc")],
)
async def test_roles_come_from_userinfo_where_the_claim_is_configured(am, policy, status, result):
    am.router.get(f"{OAUTH}/userinfo").respond(status, json={"sub": "sam", "roles": ["ReadOnly"]})
    browser = am.browser(LOGIN, PASSCODE, SUCCESS, policy={"roles": policy})
    await browser.start("sam")

    reply = await browser.move(passcode="1", destinationInfo="tax")

    assert (reply.code or reply["roles"]) == result
    assert reply.code or reply["destinationInfo"] == "tax"
