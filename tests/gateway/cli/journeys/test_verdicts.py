"""What `check --journey` says that each path gets, and which paths it flags."""

import json
from pathlib import Path

import pytest

from gateway import load_settings
from gateway.cli.journeys import analyse, with_marks
from gateway.documents.journeys import parse_export
from tests.gateway.cli.journeys.exports import after_password, check, journey, passcode, section, written
from tests.gateway.cli.journeys.test_check_journey import LOOK, NEEDS, UNSERVED, WEAK, script
from tests.gateway.cli.tree.exported import configuration, export
from tests.support.commands import run

GETS, FLAGS = "What each path gets", "Claims that an application cannot trust"
FORMS = {"allowForms": True}
PRINT = {"print": ("DeviceProfileCollector", "match")}
ENROLS_AN_APP = {
    "app": ("OathTokenVerifier", {"successOutcome": "ok", "notRegisteredOutcome": "enrol"}),
    "enrol": ("OathRegistration", {"successOutcome": "app"}),
}
ASKS_FOR_MAIL = ("AttributeCollector", "make", {"attributesToCollect": ["mail"]})


def mark(factor, then="ok", value="true"):
    return "SetSessionProperties", then, {"properties": {f"stagedoor.factor.{factor}": value}}


def flags(tree, *, is_marked=False):
    parsed = parse_export(tree)
    analysis = analyse(with_marks(parsed) if is_marked else parsed, "Main")
    return {(flag.kind.value, flag.factor) for flag in analysis.flags}


@pytest.mark.parametrize(
    ("tree", "told"),
    [
        (
            journey(name=("UsernameCollector", "code"), code=("RecoveryCodeCollectorDecision", ("ok", "no"))),
            "It rests on a recovery code. It is accepted, with the factor recoveryCode.",
        ),
        (
            journey(name=("UsernameCollector", "make"), **passcode()),
            "It rests on a passcode. It is accepted, with the factor otp.",
        ),
        (
            after_password(**ENROLS_AN_APP),
            "an authenticator app. It is accepted, with no factor (app unconfirmed).",
        ),
    ],
    ids=["recovery code", "passcode", "app enrolled just now"],
)
def test_a_weak_path_that_gets_tokens_is_said_to_be_accepted(tree, told):
    result = check(tree, settings=configuration(tree=FORMS))

    assert told in section(result, WEAK)
    assert "refuse" not in result.output


@pytest.mark.parametrize(("is_allowed", "told"), [(False, "refused, as"), (True, "accepted, with no factor")])
def test_the_verdict_follows_the_users_policy(is_allowed, told):
    tree = after_password(app=("OathTokenVerifier", {"successOutcome": "ok", "notRegisteredOutcome": "ok"}))
    gets = section(check(tree, settings=configuration(policy={"allowPasswordOnly": is_allowed})), GETS)

    assert "The password and an authenticator app: accepted, with the factor app." in gets
    assert f"The password: {told}" in gets


def test_a_factor_that_the_next_step_hides_is_named_and_marks_mend_it():
    tree = after_password(**passcode(right="question"), question=("KbaVerify", ("ok", "no")))
    result = check(tree, settings=configuration(tree=FORMS))
    run("tree", "mark", "export.json", "-o", "marked.json")
    Path("stagedoor.yaml").unlink()
    marked = run("check", "--journey", "marked.json")

    assert (result.status, marked.status) == (1, 0)
    assert "question: a user who passes a passcode and a security question is refused" in section(
        result, UNSERVED
    )
    assert "accepted, with the factors otp, kba" in section(marked, GETS)
    assert "allowPasswordOnly" not in result.output + marked.output


def test_a_rule_for_the_companys_own_question_is_believed():
    rules = {"steps": [{"prompt": "Your first pet?", "is": "question"}]}
    result = check(after_password(question=("KbaVerify", ("ok", "no"))), settings=configuration(tree=rules))

    assert result.status == 0
    assert "accepted, with the factor kba" in section(result, GETS)


def test_a_factor_that_the_policy_turns_off_cannot_be_served():
    result = check(after_password(**passcode()), settings=configuration(policy={"otp": {"channels": []}}))

    assert result.status == 1
    assert "code: the policy turns the factor otp off. See policy.otp.channels" in section(result, UNSERVED)


@pytest.mark.slow
def test_the_gateway_steers_round_the_contracts_branches_that_are_off_or_have_no_means():
    off = configuration(policy={"useKBA": False}, authenticators=None, tree={"proof": "session"})
    result = check(export(), settings=off)

    assert result.status == 0
    assert [f"the factor {name}." in section(result, GETS) for name in ("otp", "kba", "approval")] == [
        1,
        0,
        0,
    ]


def test_a_password_after_another_step_needs_forms():
    tree = journey(
        name=("UsernameCollector", "key"),
        key=("WebAuthnAuthentication", {"success": "ok", "error": "password"}),
        password=("PasswordCollector", "check"),
        check=("DataStoreDecision", ("make", "no")),
        **passcode(),
    )

    assert "password: a name or a password after" in section(check(tree, settings=configuration()), UNSERVED)


@pytest.mark.parametrize(
    ("nodes", "flag"),
    [
        (passcode(wrong="ok"), ("false claim", "otp")),
        (passcode(wrong="terms") | {"terms": ("AcceptTermsAndConditions", "ok")}, ("false claim", "otp")),
        (passcode(wrong="ask") | {"ask": ("Message", ("ok", "no"))}, ("let by", "otp")),
        ({"key": ("WebAuthnAuthentication", {"success": "ok", "failure": "ok"})}, ("false claim", "passkey")),
        (
            PRINT
            | {"match": ("DeviceMatch", {"true": "ok", "unknownDevice": "app"})}
            | {"app": ("OathTokenVerifier", {"successOutcome": "ok", "notRegisteredOutcome": "ok"})},
            ("false claim", "trustedDevice"),
        ),
    ],
    ids=["silently", "by terms", "by a message", "passkey", "unknown print"],
)
def test_a_wrong_answer_that_gets_tokens_is_flagged_until_the_journey_is_marked(nodes, flag):
    assert flags(after_password(**nodes)) == {flag}
    assert flags(after_password(**nodes), is_marked=True) == set()


def test_a_flag_gives_its_path_and_the_remedy_and_is_no_failure():
    result = check(after_password(**passcode(wrong="ok")))

    assert result.status == 0
    assert section(result, FLAGS) == (
        "- This path gets tokens with the factor otp, which AM has not passed for that user. Run "
        "stagedoor tree mark, and set tree.proof: session. name > password > check [true] > make > "
        "code [false] > Success"
    )


def test_a_wrong_password_that_gets_tokens_is_flagged():
    tree = after_password()
    tree["tree"]["nodes"]["check"]["connections"]["false"] = tree["tree"]["nodes"]["check"]["connections"][
        "true"
    ]

    assert flags(tree) == {("let by", None)}


@pytest.mark.parametrize("is_marked", [False, True])
@pytest.mark.parametrize(
    ("nodes", "factor"),
    [
        (ENROLS_AN_APP, "app"),
        ({"question": ("KbaVerify", ("app", "no"))} | ENROLS_AN_APP, "app"),
        (passcode(right="app") | ENROLS_AN_APP, None),
        ({"enrol": ("WebAuthnRegistration", {"success": "no"})}, "passkey"),
        ({"known": ("AttributePresentDecision", ("make", "ask")), "ask": ASKS_FOR_MAIL} | passcode(), "otp"),
        (
            {"ask": script("make", "NameCallback('Where to?'); sharedState.put('emailAddress', a)")}
            | passcode(),
            "otp",
        ),
        (passcode(right="ask") | {"ask": (ASKS_FOR_MAIL[0], "ok", ASKS_FOR_MAIL[2])}, None),
        (
            PRINT | {"match": ("DeviceMatch", {"true": "ok", "false": "save"}), "save": ("DeviceSave", "no")},
            "trustedDevice",
        ),
    ],
    ids=[
        "app",
        "after a question",
        "after a passcode",
        "then failure",
        "address",
        "script",
        "later",
        "device",
    ],
)
def test_an_enrolment_with_no_factor_before_it_is_flagged_with_or_without_marks(nodes, factor, is_marked):
    assert flags(after_password(**nodes), is_marked=is_marked) == (
        {("enrolment", factor)} if factor else set()
    )


def test_a_typed_address_is_a_weak_path_unless_it_finds_the_user():
    typed = after_password(ask=ASKS_FOR_MAIL, **passcode())
    finds = ("IdentifyExistingUser", ("make", "no"), {"identityAttribute": "mail"})
    looked_up = journey(ask=(ASKS_FOR_MAIL[0], "find", ASKS_FOR_MAIL[2]), find=finds, **passcode())

    assert "the password, which is enough to enrol an address for passcodes" in section(check(typed), WEAK)
    assert flags(looked_up) == set()


@pytest.mark.slow
def test_our_own_export_has_nothing_to_flag():
    assert section(check(export()), FLAGS) == "None."


def test_the_verdict_on_one_path():
    inner = journey("Inner", **passcode(wrong="ok"))
    main = after_password(mfa=("InnerTreeEvaluator", ("ok", "no"), {"tree": "Inner"}))
    plain = parse_export({"trees": {"Main": main, "Inner": inner}})
    path = [
        ("name", "outcome"),
        ("password", "outcome"),
        ("check", "true"),
        ("make", "outcome"),
        ("code", "false"),
    ]

    assert analyse(plain, "Main").verdicts_on([*path, ("mfa", "true")]) == {(True, ("otp",))}
    assert analyse(with_marks(plain), "Main").verdicts_on(path) == {(False, ())}


@pytest.mark.parametrize(
    ("nodes", "problem"),
    [
        (
            passcode(right="mark", wrong="mark") | {"mark": mark("otp")},
            "mark: a user reaches this mark of otp",
        ),
        ({"mark": mark("otp", "make")} | passcode(), "mark: a user reaches this mark of otp"),
        (passcode(right="mark") | {"mark": mark("passkey")}, "without passing a passkey"),
        (passcode(right="mark") | {"mark": mark("sms")}, "stagedoor.factor.sms=true is no mark"),
        (passcode(right="mark") | {"mark": mark("otp", value="yes")}, "otp=yes is no mark"),
        ({"risk": script({"low": "mark", "high": "no"}), "mark": mark("otp")}, "a user reaches this mark"),
        ({"duo": ("Duo", ("ok", "mark")), "mark": mark("approval")}, "a user reaches this mark"),
        (passcode(), "code: no mark of otp follows its outcome true"),
    ],
    ids=["both edges", "before", "another's", "name", "value", "silent script", "vendor's false", "missing"],
)
def test_a_mark_must_stand_on_its_factors_success_edge_alone(nodes, problem):
    result = check(after_password(**nodes), settings=configuration(tree={"proof": "session"}))

    assert result.status == 1
    assert problem in section(result, UNSERVED)


def test_a_mark_after_an_inner_tree_or_a_vendors_node_is_taken():
    main = after_password(
        mfa=("InnerTreeEvaluator", ("otp", "no"), {"tree": "Inner"}),
        otp=mark("otp", "duo"),
        duo=("Duo", ("push", "no")),
        push=mark("approval"),
    )
    result = check(main, journey("Inner", **passcode()))

    assert result.status == 0
    assert "accepted, with the factors otp, approval" in section(result, GETS)
    assert "duo: its outcome true is taken for proof of a push approval" in section(result, LOOK)
    assert "must list\n  stagedoor.factor.otp\n  stagedoor.factor.approval" in result.output


def test_a_retry_limit_between_the_wait_and_the_verifier_hides_no_push():
    tree = after_password(
        send=("PushAuthenticationSender", {"SENT": "wait"}),
        wait=("PollingWait", {"DONE": "limit"}),
        limit=("RetryLimitDecision", {"Retry": "result", "Reject": "no"}),
        result=("PushResultVerifier", {"TRUE": "ok", "WAITING": "wait", "FALSE": "no"}),
    )
    run("init", "--journey", written(tree))

    assert [rule.meaning for rule in load_settings("stagedoor.yaml").tree.steps] == ["push"]
    assert "allowPasswordOnly" not in Path("stagedoor.yaml").read_text()


def test_a_factor_that_the_gateway_cannot_see_never_gets_allow_password_only():
    tree = after_password(
        pause=("PollingWait", {"DONE": "send"}),
        send=("PushAuthenticationSender", {"SENT": "result"}),
        result=("PushResultVerifier", {"TRUE": "ok", "WAITING": "wait"}),
        wait=("PollingWait", {"DONE": "result"}),
    )
    result = run("init", "--journey", written(tree))

    assert "allowPasswordOnly" not in Path("stagedoor.yaml").read_text() + result.output
    assert "Some of it cannot be served" in result.output


def named(name, tree):
    return tree | {"tree": tree["tree"] | {"_id": name}}


@pytest.mark.parametrize("login", ["Login", "PlatformLogin"])
def test_of_a_whole_realm_init_takes_the_login(login):
    forgotten = journey("ForgottenUsername", link=("EmailSuspend", "ok"))
    change = named("UpdatePassword", after_password(session=("SessionData", "ok")))
    run("init", "--journey", written(forgotten, change, named(login, after_password())))

    assert load_settings("stagedoor.yaml").forgerock.auth_index_value == login


def test_of_two_logins_init_asks_which():
    result = run("init", "--journey", written(after_password(), named("Staff", after_password())))

    assert (result.status, Path("stagedoor.yaml").exists()) == (1, False)
    assert "--journey-name: Main, Staff" in result.output


def test_the_realm_is_the_one_named_or_configured():
    realms = {f"root-{name}": {"trees": {name: after_password()}} for name in ("alpha", "consumers")}
    whole = {"trees": {}, "realm": realms}

    assert "Journey alpha, " in check(whole).output
    assert "Journey consumers, " in check(whole, options=["--realm", "consumers"]).output
    assert (
        "has no realm 'b'. It has: root-alpha, root-consumers"
        in check(whole, options=["--realm", "b"]).output
    )
    assert "Journey consumers, " in check(whole, settings=configuration()).output


@pytest.mark.parametrize(
    ("alpha", "bravo"),
    [(after_password(), "Login"), (journey(link=("EmailSuspend", "ok")), "Staff")],
    ids=["Login", "a password"],
)
def test_with_no_realm_named_init_takes_the_one_that_has_the_login(alpha, bravo):
    trees = {"root": {"Login": after_password()}, "root-alpha": {"Main": alpha}}
    trees["root-bravo"] = {bravo: after_password()}
    result = run(
        "init", "--journey", written({"trees": {}, "realm": {k: {"trees": v} for k, v in trees.items()}})
    )

    assert load_settings("stagedoor.yaml").forgerock.auth_index_value == bravo
    assert "from the realm root-bravo" in result.output


@pytest.mark.parametrize(
    ("node", "heading", "text"),
    [
        (
            script("make", "Action.send(TextInputCallback('Nickname'))"),
            UNSERVED,
            '{prompt: "Nickname", is: "form"}',
        ),
        (script("make", "Action.send(fr.NameCallback('Nickname'))"), NEEDS, "allowForms: true"),
        (
            ("PingOneProtectEvaluation", {"low": "make"}, {"useScript": False}),
            NEEDS,
            '{id: "pingone_risk_evaluation_signals", is: "relay"}',
        ),
        (
            ("PingOneProtectInitialize", {"NEXT": "make"}, {"useScript": False}),
            LOOK,
            "Protect, sent as Metadata",
        ),
        (("PingOneProtectEvaluation", {"low": "make"}), LOOK, "Turn the node's useScript off"),
        (("DeviceGeoFencing", ("make", "no")), LOOK, "location, which the gateway's page does not collect"),
        (
            ("product-Saml2", {"ACCOUNT_EXISTS": "make"}),
            LOOK,
            "Local Authentication URL to your sign-in page",
        ),
    ],
)
def test_a_node_that_needs_more_is_named_with_its_setting(node, heading, text):
    assert text in section(check(after_password(x=node, **passcode())), heading)


def test_a_bundled_journey_is_checked_by_its_name():
    assert "accepted, with the factor passkey" in section(run("check", "--journey", "passkey"), GETS)
    assert "Did you mean passkey?" in run("check", "--journey", "paskey").output


def test_a_search_that_is_cut_short_says_what_it_covered(monkeypatch):
    monkeypatch.setattr("gateway.cli.journeys._verdicts.MAX_STATES", 300)
    result = check(export())

    assert result.status == 0
    assert "wrong or declined answers were checked" in section(result, FLAGS)


def test_a_side_journey_gets_no_tokens_and_needs_no_factor():
    settings = configuration(tree={"allowForms": True, "proof": "session"}, journeys={"join": "register"})
    Path("stagedoor.yaml").write_text(json.dumps(settings))
    result = run("check", "--journey", "register")

    assert (result.status, section(result, GETS)) == (
        0,
        "No tokens: the configuration lists it under journeys.",
    )
    assert "NOT YET SET" not in result.output


def test_a_second_address_after_the_one_that_found_the_user_is_an_enrolment():
    tree = journey(
        who=(ASKS_FOR_MAIL[0], "find", ASKS_FOR_MAIL[2]),
        find=("IdentifyExistingUser", ("phone", "no")),
        phone=("AttributeCollector", "make", {"attributesToCollect": ["telephoneNumber"]}),
        **passcode(),
    )

    assert "enrolled just now: accepted, with no factor (otp unconfirmed)" in section(check(tree), GETS)


def test_a_passcode_that_another_user_passed_between_two_providers_is_flagged():
    def provider(then):
        return "SocialProviderHandler", {"ACCOUNT_EXISTS": then}

    tree = after_password(away=provider("make"), **passcode(right="back"), back=provider("ok"))

    assert flags(tree) == {("let by", "otp")}
    assert flags(tree, is_marked=True) == set()


@pytest.mark.parametrize("last", [("EmailSuspend", "ok"), ("WebAuthnAuthentication", {"success": "ok"})])
def test_a_passkey_whose_owner_the_gateway_cannot_tell_earns_nothing(last):
    tree = journey(
        any=("WebAuthnAuthentication", {"success": "away"}, {"requiresResidentKey": True}),
        away=("SocialProviderHandler", {"ACCOUNT_EXISTS": "last"}),
        last=last,
    )
    endings = analyse(with_marks(parse_export(tree)), "Main").verdicts.endings

    assert {ending.verdict.refusal is None for ending in endings} == {False}


def test_a_user_with_no_passkey_is_still_asked_for_anybodys():
    tree = after_password(
        own=("WebAuthnAuthentication", {"success": "no", "noDevice": "any"}),
        any=("WebAuthnAuthentication", {"success": "no", "failure": "ok"}, {"requiresResidentKey": True}),
    )

    assert flags(tree) == {("false claim", "passkey")}
