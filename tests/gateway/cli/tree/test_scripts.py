"""The shipped scripts in Rhino, against a caller who has the password and reaches AM directly."""

import base64
import copy
import hashlib
import hmac
import json

import pytest

from gateway.sandbox import User
from tests.gateway.cli.tree.exported import ENGINES, KEY, Caller, export, needs_rhino, sign

pytestmark = needs_rhino
PASSED, CHOICE, REFUSED = "Remember this device?", "Choose a factor", "Login failure"


@pytest.fixture(params=ENGINES)
def journey(request):
    return export("--engine", request.param)


def encoded(value):
    data = value if isinstance(value, bytes) else json.dumps(value).encode()
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def with_header(header, claims):
    """Rightly signed, whatever the header says."""
    signed = f"{encoded(header)}.{encoded(claims)}"
    return f"{signed}.{encoded(hmac.digest(KEY.encode(), signed.encode(), 'sha256'))}"


async def test_only_a_verdict_that_is_right_in_every_way_passes(journey):
    caller = Caller(journey)
    await caller.choose("NPPI")
    step, right, claims = caller.reply, caller.claims(), caller.claims
    header, _, signature = sign(claims(verdict=False)).split(".")
    wrong = {
        "true": "not a signed JWT",
        "": "not a signed JWT",
        sign(right) + "\n": "not a signed JWT",
        sign(right | {"padding": "x" * 5000}): "not a signed JWT",
        f"{encoded({'alg': 'none'})}.{encoded(right)}.": "signature",
        sign(right, "another-key-that-is-also-long-enough"): "signature",
        sign(right, alg="HS512"): "signature",
        sign(right)[:-1]: "signature",
        sign(right) + "A": "signature",
        f"{header}.{encoded(right)}.{signature}": "signature",
        with_header({"alg": "none"}, right): "check of alg",
        with_header({"alg": "HS256", "crit": ["b64"]}, right): "check of alg",
        with_header({"alg": "HS256"}, None): "check of nonce, uid",
        sign(claims(uid="otp")): "check of uid",
        sign(claims(uid=["everything"])): "check of uid",
        sign(claims("aggregator")): "check of factor",
        sign(claims(nonce=None)): "check of nonce",
        sign(claims(nonce="")): "check of nonce",
        sign(claims(exp=int(caller.now))): "check of exp",
        sign(claims(exp=int(caller.now) + 3600)): "check of exp",
        sign(claims(exp=None)): "check of exp",
        sign(claims(exp="99999999999")): "check of exp",
        sign(claims(verdict="true")): "check of verdict",
    }
    for token, cause in wrong.items():
        caller.reply, caller.logged[:] = step, []
        body = copy.deepcopy(caller.step)
        body["callbacks"][0]["input"][0]["value"] = token
        assert await caller.post(body) == REFUSED, cause
        assert cause in caller.logged[0]

    body["callbacks"][0]["input"][0]["value"] = sign(right)
    assert await caller.post(body) == PASSED


async def test_a_verdict_serves_for_one_step_of_one_journey(journey):
    caller = Caller(journey)
    await caller.choose("NPPI")
    earlier = sign(caller.claims())
    await caller.answer(back="Back")
    await caller.choose("NPPI")
    assert await caller.answer(nppiDecision=earlier) == REFUSED

    await caller.choose("External")
    used = sign(caller.claims("external"))
    assert await caller.answer(externalDecision=used) == PASSED
    await caller.answer(choice="NO")
    await caller.choose("External")
    assert await caller.answer(externalDecision=used) == REFUSED


async def test_with_allowlisting_a_step_cannot_be_posted_again_with_its_verdict():
    caller = Caller(export(), allowlists_auth_ids=True)
    await caller.choose("Aggregator")
    body = copy.deepcopy(caller.step)
    body["callbacks"][0]["input"][0]["value"] = sign(caller.claims("aggregator"))
    assert await caller.post(body) == "success"
    caller.http.cookies.delete("iPlanetDirectoryPro")

    assert await caller.post(body) == "Session has timed out"


async def test_signed_noes_use_up_the_factor_for_good(journey):
    caller = Caller(journey)
    await caller.choose("NPPI")
    results = [await caller.answer(nppiDecision=sign(caller.claims(verdict=False))) for _ in range(3)]

    assert results == ["nppiDecision", "nppiDecision", CHOICE]
    assert await caller.choose("NPPI") == CHOICE


@pytest.mark.parametrize("key", [None, "too-short"])
async def test_without_a_sound_key_no_verdict_is_asked_for(key):
    caller = Caller(export())
    del caller.sandbox.secrets["scripted.node.stagedoor.verdict.key"]
    caller.sandbox.secrets |= {"script.stagedoor.verdict.key": key} if key else {}

    assert await caller.choose("NPPI") == REFUSED
    assert "no verdict key" in caller.logged[0]


async def test_the_key_may_be_a_property_and_end_with_a_line_break(journey):
    caller = Caller(journey)
    del caller.sandbox.secrets["scripted.node.stagedoor.verdict.key"]
    caller.sandbox.secrets["script.stagedoor.verdict.key"] = f"{KEY}\r\n"
    await caller.choose("NPPI")

    assert await caller.answer(nppiDecision=sign(caller.claims())) == PASSED


@pytest.mark.parametrize(
    ("user", "verdict", "result"),
    [
        ("otp", lambda claims: sign(claims("external")), "success"),
        ("otp", lambda claims: "true", REFUSED),
        ("otp", lambda claims: sign(claims("external", uid="kba")), REFUSED),
        ("otp", lambda claims: sign(claims("external", verdict=False)), REFUSED),
        ("hardlocked", lambda claims: sign(claims("external")), REFUSED),
        ("nobody", lambda claims: "true", REFUSED),
    ],
)
async def test_the_passwordless_journey(user, verdict, result):
    caller = Caller(export(), user)
    caller.sandbox.main_journey = "gatewayVerdict"
    assert await caller.run("externalDecision") == "externalDecision"

    assert await caller.answer(externalDecision=verdict(caller.claims)) == result


async def test_a_strangers_contact_gets_no_passcode(journey):
    caller = Caller(journey)
    for channel, contact in [
        ("email", "stranger@example.net"),
        ("email", "otp@example.com"),
        ("email", "everything@example.com,stranger@example.net"),
        ("email", "everything.example@com"),
        ("email", ["everything@example.com"]),
        ("email", ""),
        ("sms", "everything@example.com"),
        ("sms", "+442025550143"),
        ("sms", "+12025550144"),
        ("sms", None),
        ("fax", "+12025550143"),
    ]:
        assert await caller.deliver(contact, channel) == CHOICE, contact

    assert caller.sandbox.inbox == []


async def test_the_passcode_goes_to_the_stored_form_of_the_users_own_contact(journey):
    contacts = {
        "emails": ["\u200fSam@Example.COM ", "sam@xn--bcher-kva.example"],
        "phones": ["(202) 555-0143 x7"],
    }
    caller = Caller(journey, "sam", [User(user_id="sam", password="sandbox", **contacts)])
    for channel, contact in [
        ("email", "Sam@example.com"),
        ("email", "sam@bücher.example"),
        ("voice", "+12025550143"),
    ]:
        assert await caller.deliver(contact, channel) == "One Time Password"
        await caller.answer(back="Back")

    sent = [message.contact for message in caller.sandbox.inbox]
    assert sent == ["Sam@Example.COM", "sam@xn--bcher-kva.example", "+12025550143"]
    assert await caller.deliver("Sam@example.com") == REFUSED, "a fourth send"


async def test_a_channel_that_is_off_is_refused():
    caller = Caller(export(policy={"otp": {"channels": ["email"]}}))

    assert await caller.deliver("+12025550143", "sms") == CHOICE


async def test_without_a_service_mail_goes_through_ams_sender_and_a_text_fails(journey):
    caller = Caller(journey)
    caller.sandbox.secrets = {"script.stagedoor.sms.url": "http://messages.sandbox.invalid/send"}

    assert await caller.deliver("+12025550143", "sms") == CHOICE
    assert "not an https:// URL" in caller.logged[0]
    await caller.deliver("second.address@example.org")
    assert [message.contact for message in caller.sandbox.inbox] == ["second.address@example.org"]
    assert await caller.answer(passcode=caller.sandbox.last_passcode()) == PASSED


async def test_guesses_at_passcodes_are_limited_across_resends(journey):
    caller = Caller(journey)
    await caller.deliver("everything@example.com")
    first = caller.sandbox.last_passcode()
    assert await caller.answer(passcode="") == "One Time Password"
    assert await caller.answer(passcode=f"{first}0") == "One Time Password"
    await caller.answer(back="Back")
    await caller.deliver("everything@example.com")

    assert await caller.answer(passcode=caller.sandbox.last_passcode()[:-1]) == CHOICE
    assert await caller.choose("OTP") == CHOICE
    assert len(caller.sandbox.inbox) == 2


@pytest.mark.parametrize(("seconds", "result"), [(189, PASSED), (191, "One Time Password")])
async def test_a_passcode_outlives_the_gateways_by_a_few_seconds(journey, seconds, result):
    caller = Caller(journey)
    await caller.deliver("everything@example.com")
    caller.now += seconds

    assert await caller.answer(passcode=caller.sandbox.last_passcode()) == result


@pytest.mark.parametrize("factor", ["KBA", "OTP"])
async def test_replaying_a_step_to_guess_on_locks_the_account_and_then_tells_nothing(factor):
    caller = Caller(export(limits={"failedFactorsPerAccount": "1/hour"}))
    asked = await (caller.choose("KBA") if factor == "KBA" else caller.deliver("everything@example.com"))
    right = "blue" if factor == "KBA" else caller.sandbox.last_passcode()
    body, results = copy.deepcopy(caller.step), []
    for guess in ["red"] * 11 + [right]:
        body["callbacks"][0]["input"][0]["value"] = guess
        results.append(await caller.post(body))

    assert results[:9] == [asked] * 9
    assert caller.sandbox.user("everything").status == "Inactive"
    assert results[10:] == [CHOICE, CHOICE]


@pytest.mark.parametrize(
    ("hashed", "given", "result"),
    [
        ("ærø".encode()[:3], "Ærø", PASSED),
        ("ærø".encode(), "Ærø", PASSED),
        (b"rex ", "Rex ", PASSED),
        (b"rex", "rexé", "userAnswer"),
        (b" ", " ", "userAnswer"),
    ],
)
async def test_an_answer_matches_as_forgerocks_self_service_hashed_it(hashed, given, result):
    salt = bytes(range(16))
    data = base64.b64encode(hashlib.sha256(hashed + salt).digest() + salt).decode()
    entry = {"customQuestion": "A?", "answer": {"$crypto": {"value": {"algorithm": "SHA-256", "data": data}}}}
    user = User(user_id="sam", password="sandbox", attributes={"kbaInfo": [json.dumps(entry)]})
    caller = Caller(export(), "sam", [user])
    await caller.choose("KBA")

    assert await caller.answer(userAnswer=given) == result


async def test_questions_take_turns_and_ignore_case_and_outer_spaces(journey):
    questions = [{"question": "A?", "answer": "Ærø 🙂"}, {"question": "B?", "answer": "x" * 70}]
    caller = Caller(journey, "sam", [User(user_id="sam", password="sandbox", kba=questions)])
    await caller.choose("KBA")
    asked = []
    for answer in ("x" * 70, "Ærø 🙂", " æRØ 🙂 "):
        asked.append(caller.data["qtext"])
        result = await caller.answer(userAnswer=answer)

    assert (asked, result) == (["A?", "B?", "A?"], PASSED)


async def test_a_question_that_cannot_be_checked_is_never_asked():
    stored = ["null", '{"customQuestion": "A?", "answer": "plain"}', '{"questionId": "constructor"}']
    caller = Caller(
        export(), "sam", [User(user_id="sam", password="sandbox", attributes={"kbaInfo": stored})]
    )

    assert await caller.choose("KBA") == CHOICE


@pytest.mark.parametrize("text", ["", "null", '{"aii": 1, "channel": "web"}'])
async def test_malformed_metadata_does_not_pass_for_a_wrong_password(text):
    device = '{"identifier": "new", "metadata": {}}'

    assert await Caller(export()).run("choice", authMetadata=text, devicePrint=device) == CHOICE


@pytest.mark.parametrize("engine", ENGINES)
async def test_on_identity_cloud_the_key_is_an_esv(engine):
    caller = Caller(export("--cloud", "--engine", engine), cloud=True, uuid_ids=True)
    await caller.choose("NPPI")

    assert all(name.startswith("esv.") for name in caller.sandbox.secrets)
    assert caller.data["personReferenceId"]
    assert await caller.answer(nppiDecision=sign(caller.claims())) == PASSED
