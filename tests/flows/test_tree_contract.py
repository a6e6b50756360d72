"""Trees that differ from the usual ones, and trees that break the contract."""

import json

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import OctKey

from tests.support.harness import RIGHT_DETAILS, WRONG_DETAILS
from tests.support.scripted_am import (
    CHOICE,
    METADATA,
    NAME,
    PASSCODE,
    PASSWORD,
    PRINT,
    REMEMBER,
    SUCCESS,
    TO_CHOICE,
    TO_PASSWORD,
    VERDICT,
    callback,
    choice,
    failure,
    notice,
    question,
    text_input,
)

BROKEN = (502, "credentials", "exc")


@pytest.mark.parametrize(
    "script",
    [
        [NAME + PASSWORD + METADATA + PRINT, CHOICE],
        [PRINT, [notice()], PASSWORD, NAME, [notice(), choice(" nppi ", "otp")]],
    ],
)
async def test_answers_whatever_is_asked_in_any_order(am, script):
    reply = await am.browser(*script).start("sam", "secret")

    assert reply.summary == (200, "secondFactor", None)
    assert {"sam", "secret", "{}"} <= set(am.answers)


async def test_prompts_and_labels_are_settings(am):
    names = {"kbaLabel": "Fragen", "questionPrompt": "antwort"}
    browser = am.browser(
        *TO_PASSWORD, [choice("Other", "Fragen")], [text_input("antwort", qtext="Wer?")], tree=names
    )

    options = await browser.start("sam")

    assert options["next"] == ["kba", "cancel"]
    assert (options["otp"]["contactOptions"], options["hasNPPI"]) == ([], False)
    assert (await browser.move(secondFactor="kba"))["kbaQuestion"] == "Wer?"


@pytest.mark.parametrize(("again", "code"), [(PASSWORD, "icr"), (NAME + PASSWORD, "icr"), (PASSCODE, None)])
async def test_the_password_is_sent_once_only(am, again, code):
    reply = await am.browser(*TO_PASSWORD, again).start("sam", "secret")

    assert reply.code == code
    assert am.answers.count("secret") == 1


@pytest.mark.parametrize(
    ("script", "device_print"),
    [
        ([SUCCESS], {"id": 1}),
        ([NAME, PRINT, SUCCESS], {"id": 1}),
        ([*TO_PASSWORD, SUCCESS], {"id": 1}),
        ([*TO_PASSWORD, PRINT, REMEMBER], {"id": 1}),
        *(
            ([*TO_PASSWORD, PRINT, SUCCESS], empty)
            for empty in (None, "", " ", {}, "{}", "{ }", "null", "[]")
        ),
    ],
)
async def test_a_token_that_nothing_earned_is_refused(am, script, device_print):
    reply = await am.browser(*script).start("sam", devicePrint=device_print)

    assert reply.summary == BROKEN
    assert not am.authorize.called


async def test_password_only_can_be_allowed(am):
    reply = await am.browser(*TO_PASSWORD, SUCCESS, policy={"allowPasswordOnly": True}).start("sam")

    assert (reply["stage"], reply["isDeviceTrusted"]) == ("final", False)


@pytest.mark.parametrize("skipped_to", [SUCCESS, REMEMBER])
@pytest.mark.parametrize("factor", ["otp", "kba", "nppi"])
async def test_choosing_a_factor_is_not_passing_it(am, factor, skipped_to):
    browser = am.browser(*TO_CHOICE, skipped_to)
    await browser.start("sam")
    details = {"nppi": RIGHT_DETAILS} if factor == "nppi" else {}

    assert (await browser.move(secondFactor=factor, delivery=browser.delivery(), **details)).summary == BROKEN
    assert not am.authorize.called


async def test_a_token_after_a_false_verdict_is_refused(am):
    browser = am.browser(*TO_CHOICE, VERDICT, SUCCESS)
    await browser.start("sam")

    assert (await browser.move(secondFactor="nppi", nppi=WRONG_DETAILS)).summary == BROKEN


async def test_an_answer_never_reaches_a_verdict_step(am):
    browser = am.browser(*TO_CHOICE, question(), VERDICT)
    await browser.start("sam")
    await browser.move(secondFactor="kba")
    await browser.move(kbaAnswer="wrong")

    assert (await browser.move(kbaAnswer="true")).summary == (409, "nppi", "wst")
    assert "true" not in am.answers


async def test_a_factor_that_is_off_is_not_answered_though_the_tree_leads_there(am):
    browser = am.browser(*TO_CHOICE, PASSCODE, question(), policy={"useKBA": False, "useNPPI": False})
    await browser.start("sam")
    await browser.send_otp()

    assert (await browser.move(passcode="1")).summary == (401, "credentials", "mop")


@pytest.mark.parametrize(
    ("script", "named"),
    [
        ([NAME, [callback("TermsAndConditions", False)]], "TermsAndConditionsCallback"),
        ([NAME, [text_input("favouriteColour")]], "favouriteColour"),
        ([NAME, [callback("DeviceBinding")]], "DeviceBindingCallback"),
        ([NAME, [callback("HiddenValue", "other", id="other")]], "HiddenValueCallback"),
        ([METADATA] * 30, "never stops asking"),
        ([{"authId": "a", "callbacks": [7]}], "malformed step"),
        ([failure()], "before any credentials"),
    ],
)
async def test_an_unknown_step_is_named_in_the_log_alone(am, caplog, script, named):
    reply = await am.browser(*script).start("sam")

    assert reply.summary == BROKEN
    assert named in caplog.text
    assert named not in reply.response.text


async def test_an_error_that_quotes_the_request_stays_out_of_the_log(am, caplog):
    reply = await am.browser(*TO_PASSWORD, failure("Cannot parse hunter2", 400)).start("sam", "hunter2")

    assert reply.summary == BROKEN
    assert "400" in caplog.text
    assert "hunter2" not in caplog.text


@pytest.mark.parametrize(
    ("ending", "summary"),
    [
        (failure("Sitzung abgelaufen", errorCode="110"), (401, "credentials", "exp")),
        (failure("Authentication Error: Authentication timeout.", 400), (401, "credentials", "exp")),
        (failure("Session has timed out", 408), (401, "credentials", "exp")),
        (failure("User Locked Out."), (401, "credentials", "slk")),
        (failure("Your account has been locked."), (401, "credentials", "slk")),
        (failure("Warning: You will be locked out after 1 more failure(s)."), (401, "credentials", "icr")),
        (httpx.Response(401, html="<h1>Unauthorized</h1>"), BROKEN),
        (httpx.Response(401, json={"error": "bad API key"}), BROKEN),
        (httpx.Response(302, headers={"Location": "/maintenance"}), BROKEN),
    ],
)
async def test_each_way_that_am_ends_a_journey(am, ending, summary):
    assert (await am.browser(*TO_PASSWORD, ending).start("sam")).summary == summary


async def test_a_refused_rewind_is_explained(am, caplog):
    browser = am.browser(*TO_CHOICE, PASSCODE, failure())
    await browser.start("sam")
    await browser.send_otp()

    assert (await browser.resend_otp()).summary == BROKEN
    assert "allowlists authIds" in caplog.text
    assert am.posted[-1]["authId"] == am.posted[-2]["authId"]


async def test_back_is_taken_by_label_and_otherwise_passed_by(am):
    page = [*PASSCODE, callback("Confirmation", 0, options=["Back", "Go on"], defaultOption=0)]
    browser = am.browser(*TO_CHOICE, page, CHOICE, page, REMEMBER)
    await browser.start("sam")
    await browser.send_otp()
    await browser.resend_otp()
    await browser.move(passcode="123")

    assert am.answers[4:] == [1, "", 0, 1, "123", 1]


async def test_a_signed_verdict(am):
    key = "verdict key 0123456789abcdef0123456789"
    step = [text_input("nppiDecision", uid="sam", personReferenceId="42", nonce="n-1")]
    browser = am.browser(*TO_CHOICE, step, step, REMEMBER, forgerock={"verdictKey": key})
    await browser.start("sam")
    await browser.move(secondFactor="nppi", nppi=WRONG_DETAILS)
    await browser.move(nppi=RIGHT_DETAILS)

    claims = [jwt.decode(token, OctKey.import_key(key), ["HS256"]).claims for token in am.answers[-2:]]

    assert all(each.pop("exp") for each in claims)
    assert claims == [{"uid": "sam", "verdict": v, "factor": "nppi", "nonce": "n-1"} for v in (False, True)]


async def test_an_empty_print_gets_an_identifier_that_matches_nothing(am):
    for _ in range(2):
        await am.browser(NAME + PASSWORD, [callback("DeviceProfile")], CHOICE).start("sam")

    assert len({json.loads(am.answers[place])["identifier"] for place in (2, 5)}) == 2


async def test_an_accepted_user_whom_the_read_does_not_find_is_refused(am, caplog):
    am.read.mock(failure("Resource cannot be found.", 404))

    assert (await am.browser(*TO_CHOICE).start("sam")).summary == BROKEN
    assert "amAdminUserInfoURL" in caplog.text


async def test_no_prompt_goes_out_when_the_tree_names_another_user(am, caplog):
    vendor = {"baseURL": "https://mfa.example.com", "apiKey": "key", "deviceIdAttribute": "device"}
    device = {"deviceId": "000-111-222-333", "name": "Phone", "type": "IOS"}
    am.router.get(url__startswith="https://mfa.example.com").respond(json=[device])
    prompt = am.router.put(url__startswith="https://mfa.example.com")
    am.account["device"] = [device["deviceId"]]
    script = [*TO_PASSWORD, [choice("External")], [text_input("externalDecision", uid="alex")]]
    browser = am.browser(*script, authenticators={"os2faktor": vendor})
    options = await browser.start("sam")
    am.account = {"username": "alex"}

    reply = await browser.move(secondFactor="approval", authenticatorId=options["authenticators"][0]["id"])

    assert (reply.summary, prompt.called) == (BROKEN, False)
    assert "names another user" in caplog.text


@pytest.mark.parametrize(
    ("typed", "claims", "code"),
    [
        ("SAM", {"sub": "pairwise"}, None),
        ("samuel@example.com", {"sub": "(usr!sam)"}, None),
        ("samuel@example.com", {"sub": "ID-1"}, None),
        ("samuel@example.com", {"sub": "pairwise", "subname": "sam"}, None),
        ("samuel@example.com", {"sub": "samuel@example.com"}, "exc"),
        ("samuel@example.com", {"sub": "id-2"}, "exc"),
        ("id-1", {"sub": "id-1"}, "exc"),
    ],
)
async def test_an_account_found_by_an_alias_must_be_the_tokens_subject(am, typed, claims, code):
    am.account["_id"], am.claims = "id-1", claims

    assert (await am.browser(*TO_PASSWORD, PRINT, SUCCESS).start(typed, devicePrint="known")).code == code


async def test_a_tree_that_loops_back_to_the_print_still_says_wrong_password(am):
    assert (await am.browser(PRINT, NAME, PASSWORD, PRINT, NAME).start("sam")).code == "icr"


async def test_a_print_beside_the_choice_is_given_again_for_a_resend(am):
    browser = am.browser(*TO_PASSWORD, PRINT + CHOICE, PASSCODE, PASSCODE)
    await browser.start("sam")
    await browser.send_otp()

    assert (await browser.resend_otp()).summary == (200, "otp", None)


async def test_a_tree_that_breaks_gives_no_free_guesses(am):
    browser = am.browser(*TO_PASSWORD, [text_input("unknown")], limits={"failedSignInsPerAddress": "1/hour"})

    assert [(await browser.start("sam")).code for _ in range(2)] == ["exc", "tmr"]


async def test_a_tree_with_one_factor_needs_no_choice(am):
    browser = am.browser(*TO_PASSWORD, question(), {**SUCCESS, "authId": "spent"})

    assert (await browser.start("sam"))["next"] == ["kba", "cancel"]
    assert (await browser.move(secondFactor="kba"))["kbaQuestion"] == "First pet?"
    assert (await browser.move(kbaAnswer="rex"))["stage"] == "final"


@pytest.mark.parametrize(("ending", "code"), [(failure("User Locked Out."), "slk"), (failure(), "exc")])
async def test_nothing_is_posted_once_am_has_ended_the_journey(am, ending, code):
    browser = am.browser(*TO_CHOICE, [notice("2")], ending, CHOICE)
    await browser.start("sam")
    await browser.send_otp()

    assert (await browser.resend_otp()).summary[1:] == ("credentials", code)
    assert am.script == [CHOICE]
