"""Whole journeys through the gateway, on the sandbox's interpreter."""

import pytest

from gateway.documents.journeys import read_export
from gateway.sandbox import Variant
from tests.flows.journeys import NEW_PASSWORD, REFERENCE, Visitor, needs_reference

STRICT = {"allowPasswordOnly": False}


@pytest.mark.parametrize(
    ("journey", "user", "plan", "result", "shown"),
    [
        ("passcode", "otp", ["wrong"], "otp", "otp otp"),
        ("passcode", "otp", ["wrong"] * 3, "mop", "otp otp otp"),
        ("app", "app", [], "app", "otp"),
        ("app", "app", ["wrong", "recovery"], "recoveryCode", "otp otp otp"),
        ("app", "otp", [], "none", "enrolment recoveryCodes otp"),
        ("push", "push", [], "approval", "approval"),
        ("push", "push", ["deny"], "adn", "approval"),
        ("push", "push", ["ignore"], "aex", "approval"),
        ("push", "everything", ["recovery"], "recoveryCode", "approval otp"),
        ("push", "otp", [], "none", "enrolment recoveryCodes approval"),
        ("passkey", "passkey", [], "passkey", "passkey"),
        ("passkey", "passkey", ["NotAllowedError"], "icr", "passkey"),
        ("passkey", "otp", [], "none", "passkey recoveryCodes passkey"),
        ("usernameless", "passkey", [], "passkey", "passkey"),
        ("usernameless", "otp", ["NotAllowedError"], "none", "passkey credentials passkey passkey"),
        ("question", "kba", ["wrong"], "kba", "kba kba"),
        ("menu", "app", ["Authenticator"], "app", "choice otp"),
        ("forms", "expiring", [], "otp", "otp"),
        ("forms", "mustchange", ["weak"], "otp", "passwordChange passwordChange otp"),
        ("forms", "mustchange", ["Cancel"], "icr", "passwordChange"),
        ("forms", "newcomer", [], "otp", "terms message profile otp"),
        ("captcha", "otp", [], "otp", "credentials otp"),
        ("social", "otp", [], "otp", "otp"),
        ("vendor", "otp", [], "otp", "other other otp"),
        ("link", "otp", [], "exc", "message"),
    ],
)
async def test_the_bundled_journeys(journey, user, plan, result, shown):
    visitor = Visitor(journey, user, policy=STRICT)
    await visitor.log_in()

    assert (await visitor.run(*plan), visitor.seen[:-1]) == (result, shown.split())
    assert visitor.reply.get("userId", user) == user


def sample(name, user, outcomes=None, **changes):
    """Each script takes the first of these outcomes that it has."""
    export = read_export(REFERENCE / f"am-journeys/{name}.json")
    usual = ["correct", "success", "not_locked", "valid", "default", "skip", "cancel", "true", "found"]
    usual += ["resend", "email"]
    nodes = [node for journey in export.journeys.values() for node in journey.all_nodes()]
    rules = {}
    for node in nodes:
        if "known" in node.outcomes:
            rules[node.id] = {"when": [{"has": "username", "outcome": "known"}], "outcome": "unknown"}
        elif node.type == "ScriptedDecisionNode" and (fits := [o for o in usual if o in node.outcomes]):
            rules[node.id] = fits[0]
    rules |= {n.id: rule for n in nodes for key, rule in (outcomes or {}).items() if key in {n.name, n.type}}
    return Visitor(export, user, rules, Variant(relying_party="login.example.com"), **changes)


@needs_reference
@pytest.mark.parametrize(
    ("name", "user", "plan", "result"),
    [
        *(
            (name, "otp", [], "none")
            for name in ("example", "retry-limit", "cloud-login", "terms", "captcha")
        ),
        *(
            (name, "otp", ["mistyped"], "icr")
            for name in ("example", "retry-limit", "cloud-login", "captcha")
        ),
        ("captcha", "otp", ["robot"], "icr"),
        ("cloud-login", "newcomer", [], "none"),
        ("cloud-login", "mustchange", [], "none"),
        ("cloud-login", "mustchange", ["Cancel"], "icr"),
        ("cloud-login", "hardlocked", [], "hlk"),
        ("terms", "newcomer", [], "none"),
        ("hmac-one-time-password", "otp", [], "otp"),
        ("oath", "app", [], "app"),
        ("oath", "otp", ["Get the App", "Register"], "none"),
        ("oath", "app", ["wrong"], "app"),
        ("oath", "app", ["wrong"] * 3, "mop"),
        ("oath", "otp", ["Skip"], "none"),
        ("oath", "otp", ["Opt"], "none"),
        ("push", "push", [], "none"),
        ("push", "push", ["deny"], "icr"),
        ("push", "push", ["ignore"], "aex"),
        ("push", "everything", ["Cancel"], "recoveryCode"),
        ("push", "otp", ["Get the App", "Register"], "none"),
        ("push", "everything", ["Cancel", "wrong"], "icr"),
        ("push", "otp", ["Skip"], "none"),
        ("push", "otp", ["Opt"], "none"),
        ("push", "otp", ["Register", *["ignore"] * 30], "icr"),
        ("webauthn", "passkey", [], "passkey"),
        ("webauthn", "passkey", ["recovery"], "recoveryCode"),
        ("webauthn", "passkey", ["unsupported"], "icr"),
        ("webauthn", "passkey", ["recovery", "wrong"], "icr"),
        ("webauthn", "passkey", ["NotAllowedError"], "icr"),
        ("webauthn", "otp", ["unsupported"], "icr"),
        ("webauthn", "otp", [], "none"),
        ("webauthn", "otp", ["mistyped"], "icr"),
        ("webauthn", "otp", ["NotAllowedError"], "icr"),
        ("password-or-social", "otp", [], "none"),
        ("password-or-social", "otp", ["mistyped"], "icr"),
        ("password-or-social", "mustchange", ["Cancel"], "none"),
        ("password-or-social", "otp", ["provider"], "none"),
        ("factor-menu", "otp", ["Abort"], "icr"),
        ("factor-menu", "push", ["Push"], "none"),
        ("factor-menu", "push", ["Push", "deny"], "icr"),
        ("factor-menu", "push", ["Push", "exit"], "icr"),
        ("factor-menu", "otp", ["Push"], "none"),
        ("factor-menu", "otp", ["Trusona"], "none"),
        ("factor-menu", "otp", ["Email"], "otp"),
        ("factor-menu", "otp", ["Email", "wrong", "Yes"], "otp"),
        ("factor-menu", "otp", ["Email", "wrong", "No"], "icr"),
        ("factor-menu", "otp", ["Fido"], "passkey"),
        ("factor-menu", "passkey", ["Fido"], "passkey"),
        ("factor-menu", "passkey", ["Fido", "recovery"], "recoveryCode"),
        ("factor-menu", "passkey", ["Fido", "unsupported", "Yes"], "none"),
        ("factor-menu", "passkey", ["Fido", "unsupported", "No"], "icr"),
    ],
)
async def test_the_sample_journeys(name, user, plan, result):
    found = {"outcome": "found", "set": {"username": user}}
    visitor = sample(name, user, {"TrusonaDecisionNode": "ACCEPTED", "SearchForUserNode": found})
    await visitor.begin()

    assert await visitor.run(*plan) == result, visitor.seen


@needs_reference
@pytest.mark.parametrize(("guess", "result"), [([], "otp"), (["wrong"], "icr")])
async def test_ams_own_passcode_journey_needs_no_setting(guess, result):
    visitor = sample("hmac-one-time-password", "otp", tree={"allowForms": False}, policy=STRICT)

    reply = await visitor.log_in()

    assert (reply["source"], reply["next"], "delivery" in reply) == ("message", ["passcode", "cancel"], False)
    assert await visitor.run(*guess) == result


@needs_reference
@pytest.mark.parametrize(
    ("plan", "result", "mails"), [(["Resend", "wrong"], "otp", 2), (["Resend"] * 3, "mro", 3)]
)
async def test_the_sample_journey_of_scripts(plan, result, mails):
    asks = [
        {"type": "password", "prompt": "Security code"},
        {"type": "hidden", "prompt": "stage", "value": "CODE"},
        {"type": "confirmation", "options": ["Next", "Resend"]},
    ]
    cases = [
        {"answer": "Resend", "outcome": "resend"},
        {"answerIsState": "oneTimePassword", "outcome": "correct"},
    ]
    outcomes = {
        "Send MFA email via Notify": {"sends": "email", "outcome": True},
        "OTP Check & Resend": {"asks": asks, "when": cases, "outcome": "incorrect"},
    }
    visitor = sample("scripted-mfa", "otp", outcomes, policy=STRICT)
    await visitor.log_in()

    assert (await visitor.run(*plan), len(visitor.sandbox.inbox)) == (result, mails)


@needs_reference
async def test_a_wait_counts_once_a_rule_names_it():
    visitor = sample("push", "push", tree={"steps": [{"callback": "PollingWaitCallback", "is": "push"}]})
    await visitor.log_in()

    assert await visitor.run() == "approval"


@pytest.mark.parametrize("variant", [Variant.spec(), Variant.modern()], ids=["spec", "modern"])
async def test_the_original_tree_can_begin_with_start(variant):
    visitor = Visitor(None, "otp", variant=variant, tree={"allowForms": True})
    reply = await visitor.begin()
    while reply["stage"] == "form":
        reply = await visitor.at_form(reply)
    await visitor.send_otp()

    assert (await visitor.move(passcode=visitor.sandbox.last_passcode()))["stage"] == "device"
    assert (await visitor.move(saveDevice=False))["userId"] == "otp"


@pytest.mark.parametrize(("plan", "result"), [([], "none"), (["deny"], "icr")])
async def test_a_provider_says_who_the_user_is(plan, result):
    visitor = Visitor("social", "otp")
    provider = (await visitor.begin())["actions"][0]

    assert await visitor.run(provider["label"], *plan) == result
    assert visitor.seen[:2] == ["credentials", "redirect"]
    assert visitor.reply.get("userId", "otp") == "otp"


@pytest.mark.parametrize(("user", "code"), [("hardlocked", "hlk"), ("softlocked", "slk")])
async def test_locks_hold_where_no_name_was_typed(user, code):
    visitor = Visitor("social", user, variant=Variant(checks_status=False))
    provider = (await visitor.begin())["actions"][0]

    assert await visitor.run(provider["label"]) == code
    assert not visitor.client.cookies


async def test_a_mailed_link_signs_in_once():
    visitor = Visitor("link", "otp")

    assert (await visitor.log_in()).keys() == {"status", "stage", "form"}
    assert await visitor.run() == "none"
    assert (await visitor.begin(resume=visitor.link())).summary == (401, "credentials", "icr")


@pytest.mark.parametrize(("journey", "user"), [("register", "fresh"), ("resetPassword", "otp")])
async def test_a_side_journey_gives_no_tokens_and_ends_its_login(journey, user):
    visitor = Visitor("passcode", user)
    visitor.sandbox.add_user(visitor.sandbox.user("otp").model_copy(update={"emails": ["otp@example.com"]}))
    await visitor.begin(journey=journey)

    assert await visitor.run("weak") == "done"
    assert visitor.reply == {"status": "success", "stage": "credentials"}
    assert not visitor.sandbox.calls_to("am", "authorize")
    assert visitor.sandbox.calls_to("am", "logout")
    assert (await visitor.start(user, NEW_PASSWORD))["stage"] == "otp"


async def test_a_reset_link_cannot_be_passed_off_as_the_main_trees():
    visitor = Visitor("link", "otp")
    visitor.sandbox.add_user(visitor.sandbox.user("otp").model_copy(update={"emails": ["otp@example.com"]}))
    await visitor.at_form(await visitor.begin(journey="resetPassword"))
    await visitor.begin(resume=visitor.link() | {"authIndexValue": "link"})

    assert await visitor.run() == "done"
    assert not visitor.client.cookies


@pytest.mark.parametrize("fault", [{"mail_server_down": True}, {"session_quota": 1}])
async def test_an_ending_after_the_password_is_logged_and_not_blamed_on_it(fault, caplog):
    visitor = Visitor("passcode", "otp", variant=Variant(**fault))
    for _ in range(2):
        visitor.client.cookies.clear()
        await visitor.log_in()
        result = await visitor.run()

    assert result == "icr"
    assert visitor.reply.reason["endedByJourney"]
    assert "AM ended the journey: " in caplog.text


@pytest.mark.parametrize(("is_on", "header"), [(True, "Anmelden"), (False, "Sign in")])
async def test_ams_text_comes_in_the_users_language_if_asked(is_on, header):
    visitor = Visitor("app", "app", tree={"useUserLanguage": is_on})
    visitor.client.headers["Accept-Language"] = "de-DE,de;q=0.9"

    assert (await visitor.begin())["form"]["header"] == header
    assert await visitor.run() == "app"


async def test_spellings_of_a_name_share_one_id_and_one_budget():
    variant = Variant(echoes_typed_name=True)
    visitor = Visitor("passcode", "otp", variant=variant, limits={"failedFactorsPerAccount": "2/hour"})
    await visitor.start("\u200fＯtp ")
    assert (await visitor.run(), visitor.reply["userId"]) == ("otp", "otp")

    for spelling in ("OTP", "ｏtp"):
        await visitor.start(spelling)
        assert (await visitor.move(passcode="0")).code == "iop"

    assert (await visitor.start("otp")).code == "slk"
