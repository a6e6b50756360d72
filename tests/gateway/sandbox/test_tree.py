"""Each path through the trees."""

import json

import pytest
from joserfc import jwt
from joserfc.jwk import OctKey

from gateway.sandbox import User, Variant
from tests.gateway.sandbox.walker import Walker, output

KEY = "k" * 32
FAILED = (401, "Login failure")
presets = pytest.mark.parametrize("preset", [Variant.spec, Variant.modern])


def verdict(am, factor, key=KEY, **changes):
    subject = am.subject
    claims = {"uid": subject["uid"], "nonce": subject.get("nonce"), "verdict": True, "exp": am.now + 60}
    return jwt.encode({"alg": "HS256"}, claims | {"factor": factor} | changes, OctKey.import_key(key))


async def test_the_spec_tree_asks_in_the_order_of_the_original_flow():
    am = Walker()

    await am.sign_in()

    asked = [
        ["username"],
        ["authMetadata"],
        ["password"],
        ["script", "devicePrint"],
        ["factor"],
        ["passcode"],
    ]
    assert [call.asked for call in am.sandbox.calls] == [*asked, ["remember"], []]
    assert am.sandbox.calls[5].answered == {"factor": "OTP"}
    assert am.step["tokenId"] == am.http.cookies["iPlanetDirectoryPro"]


async def test_the_modern_tree_has_pages_and_gives_the_token_in_its_own_cookie():
    am = Walker(Variant.modern())

    await am.sign_in()

    assert am.sandbox.calls[0].asked == ["username", "password"]
    assert am.sandbox.calls[4].asked == ["otpDelivery", "back"]
    assert am.step["tokenId"] == ""
    assert set(am.http.cookies) == {am.sandbox.variant.sso_cookie, "amlbcookie"}


@pytest.mark.parametrize(
    ("user", "password"),
    [("otp", "wrong"), ("nobody", "sandbox"), ("softlocked", "sandbox"), ("hardlocked", "sandbox")],
)
async def test_refused_credentials_loop_or_end_the_journey(user, password):
    looping, failing = Walker(), Walker(Variant.modern())

    await looping.credentials(user, password)
    await failing.credentials(user, password)

    assert looping.asked == ["username"]
    assert failing.failure == FAILED


async def test_a_tree_may_overlook_the_status():
    am = Walker(Variant.spec(checks_status=False))
    await am.credentials("hardlocked")
    assert am.asked == ["factor"]


@pytest.mark.parametrize("device_print", ["hidden", "profile"])
async def test_only_a_remembered_device_skips_the_factor(device_print):
    am = Walker(Variant.spec(device_print=device_print))
    await am.sign_in('{"identifier": "a", "metadata": {"width": 1}}', remember="YES")
    await am.sign_in('{"identifier": "b", "metadata": {}}', remember="NO")

    await am.credentials(device_print='{"metadata":{"width":1},"identifier":"a"}')
    assert am.is_signed_in
    metadata = ',"metadata":{}' if device_print == "profile" else ""
    await am.credentials("trusted", device_print=f'{{"identifier":"sample-device"{metadata}}}')
    assert am.is_signed_in
    await am.credentials(device_print='{"identifier": "b", "metadata": {}}')
    assert am.asked == ["factor"]
    await am.credentials(device_print='{"identifier": "a", "metadata": {"width": 2}}')
    assert am.asked == ["factor"]
    await am.credentials("otp", device_print='{"identifier": "a", "metadata": {"width": 1}}')
    assert am.asked == ["factor"]


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ({"metadata": {}}, "identifier"),
        ({"identifier": "a"}, "no metadata"),
        ({"identifier": "a", "metadata": {"fonts": "é" * 1600}}, "larger than 3 KB"),
    ],
    ids=["anonymous", "bare", "large"],
)
async def test_a_device_profile_needs_an_identifier_and_metadata_and_is_capped(profile, cause):
    am = Walker(Variant.spec(device_print="profile"))
    await am.credentials(device_print=json.dumps(profile, ensure_ascii=False))
    assert am.failure == FAILED
    assert cause in am.sandbox.calls[-1].problem


@pytest.mark.parametrize(
    ("channel", "contact", "sent_to"),
    [
        ("email", "Second.Address@example.org", ["second.address@example.org"]),
        ("sms", "+12025550143", ["+1 202 555 0143"]),
        ("voice", "020 7946 0958", ["+44 20 7946 0958"]),
        ("email", "otp@example.com", []),
        ("sms", "+12025550144", []),
        ("sms", "143", []),
        ("pigeon", "+12025550143", []),
    ],
)
async def test_a_passcode_goes_only_to_the_users_own_contact(channel, contact, sent_to):
    am = Walker(Variant.modern())
    await am.credentials()

    await am.choose_otp(contact, channel)

    assert [message.contact for message in am.sandbox.inbox] == sent_to
    assert am.asked == (["passcode", "back"] if sent_to else ["error"])


@pytest.mark.parametrize(("how", "asked"), [("choice", ["factor"]), ("message", ["error"]), ("fail", [])])
async def test_a_failed_delivery(how, asked):
    am = Walker(Variant.spec(delivery_failure=how))
    await am.credentials("undeliverable")

    await am.choose_otp()

    assert (am.asked, am.reply.status_code, am.sandbox.inbox) == (asked, 200 if asked else 401, [])


async def test_another_contact_may_work_after_one_failed():
    user = User(user_id="two", password="p", emails=["a@x.test", "b@x.test"], undeliverable=["a@x.test"])
    am = Walker(Variant.modern(), [user])
    await am.credentials("two", "p")

    await am.choose_otp("a@x.test")
    await am.answer()
    await am.choose_otp("b@x.test")

    assert [message.contact for message in am.sandbox.inbox] == ["b@x.test"]


async def test_a_passcode_expires():
    am = Walker(Variant.spec(passcode_seconds=60))
    await am.credentials()
    await am.choose_otp()
    am.now += 60

    await am.answer(am.sandbox.last_passcode("EVERYTHING"))

    assert am.asked == ["passcode"]


async def test_the_spec_tree_falls_back_through_every_factor_and_then_fails():
    am = Walker()
    await am.credentials()
    await am.choose_otp()
    trail = []

    for answer in ["wrong"] * 6 + ["false"] * 3:
        trail += am.asked
        await am.answer(answer)

    assert trail == ["passcode"] * 3 + ["userAnswer"] * 3 + ["nppiDecision"] * 3
    assert am.failure == FAILED


@pytest.mark.parametrize(
    ("at_limit", "asked"), [("next_factor", ["nppiDecision"]), ("choice", ["factor"]), ("fail", [])]
)
async def test_the_trees_own_limit(at_limit, asked):
    am = Walker(Variant.spec(at_limit=at_limit, otp_attempts=1))
    await am.credentials("otp")
    await am.choose_otp()

    await am.answer("wrong")

    assert am.asked == asked


async def test_back_returns_to_the_choice_and_resets_no_counter():
    am = Walker(Variant.modern(kba_attempts=2))
    await am.credentials()
    await am.answer("KBA")
    await am.answer("wrong")

    await am.answer("", "Back")
    await am.answer("KBA")
    await am.answer("wrong")

    assert am.asked == ["factor"]
    await am.answer("KBA")
    assert am.failure == FAILED


@presets
async def test_a_wrong_answer_brings_the_next_question(preset):
    am = Walker(preset())
    first, second, _ = am.sandbox.user("kba").kba
    await am.credentials("kba")
    await am.answer("KBA")
    assert am.subject["qtext"] == first.question

    await am.answer(second.answer)
    assert am.subject["qtext"] == second.question
    await am.answer(f" {second.answer.upper()} ")
    assert am.asked == ["remember"]


@pytest.mark.parametrize(
    ("label", "asked"), [("NPPI", ["remember"]), ("External", ["remember"]), ("Aggregator", [])]
)
@pytest.mark.parametrize("key", [None, KEY], ids=["bare", "signed"])
async def test_a_true_verdict_passes(label, asked, key):
    am = Walker(Variant.modern(verdict_key=key))
    await am.credentials("NPPI")
    await am.answer(label)
    assert am.subject["uid"] == "nppi"

    await am.answer(verdict(am, label.lower()) if key else "true")

    assert (am.reply.status_code, am.asked) == (200, asked)


@pytest.mark.parametrize(
    "flaw",
    [
        {"key": "x" * 32},
        {"uid": "otp"},
        {"nonce": "old"},
        {"exp": 1},
        {"exp": None},
        {"verdict": "true"},
        {"verdict": False},
        {"factor": "nppi"},
    ],
    ids=str,
)
async def test_a_signed_verdict_with_one_flaw_is_refused(flaw):
    am = Walker(Variant.spec(verdict_key=KEY))
    await am.credentials()
    await am.answer("External")

    await am.answer(verdict(am, **{"factor": "external"} | flaw))

    assert am.failure == FAILED


async def test_with_a_key_a_bare_verdict_is_refused_and_a_signed_false_is_a_wrong_guess():
    am = Walker(Variant.spec(verdict_key=KEY))
    await am.credentials()
    await am.answer("NPPI")
    await am.answer(verdict(am, "nppi", verdict=False))
    assert am.asked == ["nppiDecision"]

    await am.answer("true")
    assert am.failure == FAILED


@pytest.mark.parametrize(
    ("user", "key", "status"),
    [("otp", KEY, 200), ("softlocked", KEY, 401), ("hardlocked", KEY, 401), ("otp", None, 401)],
)
async def test_the_verdict_tree_takes_only_a_signed_verdict_for_an_open_account(user, key, status):
    am = Walker(Variant.modern(verdict_key=key))
    await am.start("gatewayVerdict")
    await am.answer(user)

    await am.answer(verdict(am, "external") if key else "true")

    assert (am.reply.status_code, am.is_signed_in) == (status, status == 200)


async def test_the_spec_tree_lists_its_choices_and_takes_an_aggregator_at_its_word():
    am = Walker()
    await am.credentials()
    assert output(am.step["callbacks"][0], "choices") == ["KBA", "OTP", "NPPI", "Aggregator", "External"]

    await am.answer("Aggregator")

    assert am.is_signed_in


@pytest.mark.parametrize(("factors", "asked"), [((), []), (("KBA",), ["userAnswer"])])
async def test_fewer_than_two_factors_need_no_choice(factors, asked):
    am = Walker(Variant.spec(factors=factors))
    await am.credentials()
    assert (am.reply.status_code, am.asked) == (200, asked)


@presets
@pytest.mark.parametrize("mistake", [{"lockout": "ldap"}, {"pageNode": True}, {"factors": ("SMS",)}], ids=str)
def test_a_misspelt_variant_is_refused(preset, mistake):
    with pytest.raises(ValueError, match=next(iter(mistake))):
        preset(**mistake)
