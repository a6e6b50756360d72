"""`stagedoor check --journey`, and the same report from the realm."""

import json
import random
import re
from pathlib import Path

import pytest

from gateway.sandbox import Fault, Sandbox
from tests.flows.journeys import REFERENCE
from tests.gateway.cli.journeys.exports import after_password, check, journey, passcode, section, written
from tests.gateway.cli.tree.exported import configuration, export
from tests.support.commands import run
from tests.support.sandbox_server import serve

SEEN, UNSERVED, LIMITS = "What the user sees", "What cannot be served", "Limits and lifetimes that disagree"
WEAK, LOOK, NEEDS = (
    "Paths to Success with no second factor",
    "Worth a look",
    "Settings that the journey needs",
)
TERMS = after_password(terms=("AcceptTermsAndConditions", "make"), **passcode())


def test_the_table_has_each_step_in_order_with_what_it_counts_as():
    result = check(TERMS)

    assert section(result, SEEN) == (
        "Node Stage Counts as Step name credentials - user name password credentials - password "
        "terms form - a form (terms): terms code otp otp passcode"
    )
    assert (result.status, section(result, UNSERVED), section(result, WEAK)) == (0, "Nothing.", "None.")
    assert "allowForms: true" in section(result, NEEDS)


def test_a_configuration_that_lacks_a_setting_fails_and_is_told_which():
    result = check(TERMS, settings=configuration())

    assert result.status == 1
    assert re.fullmatch(r"- terms: .* form .* See tree.allowForms\.", section(result, UNSERVED))
    assert "NOT YET SET. allowForms: true" in section(result, NEEDS)
    assert check(TERMS, settings=configuration(tree={"allowForms": True})).status == 0


def test_our_own_export_is_served_and_agrees_with_the_configuration_it_was_made_from():
    result = check(export(), settings=configuration(tree={"proof": "session"}))

    assert (result.status, section(result, LIMITS)) == (0, "None.")
    assert re.findall(r"It rests on (.*?)\.", section(result, WEAK)) == [
        "the password and a remembered device, whose print can be copied"
    ]
    assert "NOT YET SET" not in result.output


def test_our_own_export_after_the_configuration_has_changed():
    policy = {"otp": {"ttlSeconds": 200, "maxSends": 4}, "kba": {"maxAttempts": 2}}
    result = check(
        export(),
        settings=configuration(policy=policy, forgerock={"verdictKey": None, "passwordlessTree": None}),
    )

    for key in ("otp.ttlSeconds is 200", "otp.maxSends is 4", "kba.maxAttempts is 2"):
        assert key in section(result, LIMITS)
    assert "forgerock.verdictKey is not set" in section(result, UNSERVED)


def test_each_way_round_the_second_factor_is_listed_through_inner_trees():
    main = after_password(
        risk=("ScriptedDecision", {"low": "ok", "high": "mfa"}, {"body": "outcome = 'low'"}),
        mfa=("InnerTreeEvaluator", ("ok", "no"), {"tree": "Inner"}),
    )
    limit = ("RetryLimitDecision", {"Retry": "code", "Reject": "ok"}, {"retryLimit": 2})
    weak = section(check(main, journey("Inner", **passcode(wrong="limit"), limit=limit)), WEAK)

    assert re.findall(r"check \[true\] > (.*?) > Success", weak) == [
        "risk [low]",
        "risk [high] > Inner / make > code [false] > limit [Reject]",
    ]
    assert "allowPasswordOnly is off" in weak


def test_a_device_that_was_just_enrolled_is_no_second_factor():
    ways = {"successOutcome": "ok", "failureOutcome": "no", "notRegisteredOutcome": "enrol"}
    result = check(
        after_password(app=("OathTokenVerifier", ways), enrol=("OathRegistration", {"successOutcome": "app"}))
    )

    assert re.findall(r"It rests on (.*?)\.", section(result, WEAK)) == [
        "the password, which is enough to enrol an authenticator app"
    ]


@pytest.mark.parametrize(
    ("nodes", "text"),
    [
        (passcode(minutes=1), "allows 60 seconds for a passcode, and policy.otp.ttlSeconds is 180"),
        (passcode(), "allows 1 guess, and policy.otp.maxAttempts is 3"),
        (passcode(wrong="make"), "allows any number of guesses"),
        (
            passcode(wrong="limit")
            | {"limit": ("RetryLimitDecision", {"Retry": "code", "Reject": "no"}, {"retryLimit": 1})},
            "allows 2 guesses",
        ),
        (
            {"send": ("PushAuthenticationSender", {"SENT": "make"}, {"messageTimeout": 30000})} | passcode(),
            "allows 30 seconds for a push, and policy.approval.timeoutSeconds is 120",
        ),
        (passcode(), "after 300 seconds, unless the realm says otherwise, and policy.signInSeconds is 600"),
    ],
)
def test_limits_and_lifetimes_that_disagree(nodes, text):
    result = check(after_password(**nodes), settings=configuration(policy={"signInSeconds": 600}))

    assert text in section(result, LIMITS)


@pytest.mark.parametrize(
    ("nodes", "flags", "text"),
    [
        (
            {"x": ("InnerTreeEvaluator", ("ok", "no"), {"tree": "Gone"})},
            {},
            "inner tree Gone is not in the export",
        ),
        ({"x": ("InnerTreeEvaluator", ("ok", "no"), {"tree": "Main"})}, {}, "from within that same tree"),
        ({"x": ("ScriptedDecision", "ok", {"body": "new TextInputCallback('isOk', '{}')"})}, {}, "isOk"),
        ({"x": ("ScriptedDecision", "ok", {"body": "new X509CertificateCallback()"})}, {}, "X509"),
        ({"x": ("ChoiceCollector", {"a": "ok"}, {"choices": 7})}, {}, "settings cannot be read"),
        ({"x": ("UsernameCollector", "ok")}, {}, "a second time"),
        ({"x": ("AccountLockout", "no")}, {}, "reaches Success"),
        ({}, {"enabled": False}, "disabled"),
        ({}, {"noSession": True}, "no session"),
    ],
)
def test_what_cannot_be_served_is_named_and_no_rule_hands_it_to_the_client(nodes, flags, text):
    data = after_password(**nodes)
    data["tree"] |= flags
    result = check(data)

    assert result.status == 1
    assert text in section(result, UNSERVED)
    assert "steps:" not in section(result, NEEDS)


@pytest.mark.parametrize(
    "body",
    [
        "nodeState.get('oneTimePassword'); Action.send(new fr.PasswordCallback(\"Your code\", false))",
        "var label = 'Your code'; callbacksBuilder.nameCallback(label); nodeState.get('oneTimePassword')",
    ],
)
def test_a_scripts_passcode_prompt_becomes_a_rule(body):
    result = check(
        after_password(
            make=("OneTimePasswordGenerator", "x"), x=("ScriptedDecision", ("ok", "no"), {"body": body})
        )
    )

    assert '[{prompt: "Your code", is: "passcode"}]' in section(result, NEEDS)
    assert "allowPasswordOnly" not in result.output
    assert "x: its outcome true is taken for proof of a passcode" in section(result, LOOK)


def test_a_placeholder_for_a_value_hides_no_step_and_claims_no_limit():
    unknown = {"$int": "&{esv.number}"}
    wait = ("PollingWait", {"DONE": "make"}, {"secondsToWait": unknown})
    limit = ("RetryLimitDecision", {"Retry": "code", "Reject": "no"}, {"retryLimit": unknown})
    result = check(after_password(wait=wait, **passcode(unknown, wrong="limit"), limit=limit))

    assert "wait approval" in section(result, SEEN)
    assert (result.status, section(result, LIMITS)) == (0, "None.")
    assert "otp:" not in section(result, NEEDS)


def test_waits_count_as_a_push_only_if_every_one_is():
    push = {
        "wait": ("PollingWait", {"DONE": "result"}),
        "result": ("PushResultVerifier", {"TRUE": "ok", "WAITING": "wait"}),
    }

    assert 'is: "push"' in check(after_password(**push)).output
    assert 'is: "push"' not in check(after_password(pause=("PollingWait", {"DONE": "wait"}), **push)).output


def test_a_passkey_for_another_domain_and_an_unknown_node_are_pointed_out():
    key = ("WebAuthnAuthentication", {"success": "duo"}, {"relyingPartyDomain": "bank.example"})
    settings = configuration(publicURL="https://notbank.example")
    result = check(after_password(key=key, duo=("Duo", ("ok", "no"))), settings=settings)

    assert "at bank.example or below it, and publicURL is not" in section(result, LOOK)
    assert "duo ? - unknown: DuoNode is not a node that Stagedoor knows" in section(result, SEEN)


def test_a_graph_of_endless_paths_is_cut_short_and_says_so():
    forks = {f"f{n}": ("AccountActiveDecision", (f"f{n + 1}" if n < 199 else "ok",) * 2) for n in range(200)}
    weak = section(check(after_password(**forks)), WEAK)

    assert weak.count("It rests on") == 20
    assert "There may be more" in weak


def test_a_journey_of_thousands_of_nodes_is_refused():
    result = check(after_password(**{f"n{n}": ("AccountLockout", "ok") for n in range(2000)}))

    assert result.status == 1
    assert "more than 2000 nodes" in result.output


def test_inner_trees_that_multiply_are_cut_short_and_fail(monkeypatch):
    for module in ("_steps", "_paths", "_graph", "_verdicts"):
        monkeypatch.setattr(f"gateway.cli.journeys.{module}.MAX_STATES", 500)

    def twice(n):
        runs = {"tree": f"T{n + 1}"}
        return journey(
            f"T{n}", a=("InnerTreeEvaluator", ("b", "no"), runs), b=("InnerTreeEvaluator", ("ok", "no"), runs)
        )

    result = check(*map(twice, range(40)), journey("T40", x=("AccountActiveDecision", ("ok", "no"))))

    assert result.status == 1
    assert "too large to check in full" in section(result, UNSERVED)
    assert section(result, WEAK) == "The journey is too large to tell."


def test_an_exports_text_stays_text_in_the_report_and_the_diagram():
    data = after_password()
    data["tree"]["nodes"]["password"]["displayName"] = 'a"]\x1b[2J\n click n0 "<b>`'

    assert "\x1b" not in check(data).output
    assert check(data, options=["--mermaid"]).output.splitlines() == [
        "flowchart LR",
        "  start((Start)) --> n0",
        '  n0(["name"])',
        '  n1(["a#34;#93; #91;2J  click n0 #34;#60;b#62;#96;"])',
        '  n2["check"]',
        "  n3((Success))",
        "  n4((Failure))",
        "  n0 ==> n1",
        "  n1 ==> n2",
        '  n2 ==>|"true"| n3',
        '  n2 -->|"false"| n4',
    ]


def test_the_journey_is_the_one_named_or_configured_or_first():
    both = (after_password(), journey("Exported", **passcode()))

    assert "Journey Main," in check(*both).output
    assert "Journey Exported," in check(*both, options=["--journey-name", "Exported"]).output
    assert (
        "has no journey 'Other'. It has: Main, Exported"
        in check(*both, options=["--journey-name", "Other"]).output
    )
    assert "Journey Exported," in check(*both, settings=configuration()).output


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda text: "", "is empty"),
        (lambda text: "forgerock: {}", "is not a journey export"),
        (lambda text: '{"name": "a package"}', "is not a journey export"),
        (lambda text: text[: len(text) // 2], "is cut short"),
        (lambda text: text + " " * (32 << 20), "too large"),
    ],
    ids=["empty", "yaml", "other", "cut", "large"],
)
@pytest.mark.parametrize("command", ["check", "init"])
def test_a_file_that_is_no_export_gets_a_message(content, message, command):
    file = Path(written(after_password()))
    file.write_text(content(file.read_text()))
    result = run(command, "--journey", file)

    assert (result.status, Path("stagedoor.yaml").exists()) == (1, False)
    assert message in result.output


def test_check_live_reads_the_journey_from_the_realm_if_the_admin_may():
    sandbox = Sandbox(journey={"trees": {"Main": TERMS}})
    with serve(sandbox.app) as url:
        settings = sandbox.gateway_settings(url)
        settings["policy"]["signInSeconds"] = 400
        Path("stagedoor.yaml").write_text(json.dumps(settings))
        result = run("check", "--live")
        sandbox.inject(Fault.status(403), operation="read_config", times=None)
        refused = run("check", "--live")

    assert section(result, SEEN) == section(check(TERMS), SEEN)
    assert "after 300 seconds, and policy.signInSeconds is 400" in section(result, LIMITS)
    assert "does not allowlist" in section(result, LOOK)
    assert re.search(r"not tried +journey +needs an admin who may read trees", refused.output)
    assert (result.status, refused.status) == (0, 0)


def places(value):
    for key, child in (
        enumerate(value) if isinstance(value, list) else value.items() if isinstance(value, dict) else ()
    ):
        yield value, key
        yield from places(child) if key != "script" else ()


@pytest.mark.parametrize("seed", range(2))
def test_a_damaged_export_gets_a_report_or_a_message_and_never_a_traceback(seed):
    randomness = random.Random(seed)
    odd = [None, "", "x", "\ud800", -1, 0, 1e308, True, [], [[]], ["x"], {}, {"x": []}]
    sources = [
        json.dumps(export()),
        *(file.read_text() for file in sorted(REFERENCE.glob("am-journeys/*.json"))),
    ]
    for source in sources:
        data = json.loads(source)
        settings = [node for tree in data["trees"].values() for node in (tree["nodes"], tree["innerNodes"])]
        for holder, key in randomness.sample(list(places(data)), 1) + randomness.sample(
            list(places(settings)), 8
        ):
            holder[key] = randomness.choice(odd)
        result = check(data, options=randomness.choice([[], ["--mermaid"]]))

        assert re.match(r"Journey |flowchart |error: export\.json", result.output)
        result.output.encode()


def script(to, body=""):
    return "ScriptedDecision", to, {"body": body}


PASSWORD_LAST = {"password": ("PasswordCollector", "check"), "check": ("DataStoreDecision", ("ok", "no"))}
APP = {"successOutcome": "ok", "recoveryCodeOutcome": "no"}


@pytest.mark.parametrize(
    ("tree", "wanted", "unwanted"),
    [
        (after_password(x=script("ok", "new HiddenValueCallback('stage')")), "allowForms: true", "beginWith"),
        (
            after_password(x=("OathTokenVerifier", APP, {"isRecoveryCodeAllowed": True})),
            "allowForms: true",
            "allowPasswordOnly",
        ),
        (
            journey(name=("UsernameCollector", "make"), **passcode(right="password"), **PASSWORD_LAST),
            'beginWith: "start" .*allowForms: true .*proof: "session"',
            "allowPasswordOnly",
        ),
        (
            after_password(
                **passcode(right="app"),
                app=("OathTokenVerifier", {"successOutcome": "ok", "failureOutcome": "no"}),
            ),
            "maxAttempts: 2",
            "allowForms",
        ),
    ],
    ids=["hidden value", "recovery button", "code before password", "two codes"],
)
def test_the_settings_serve_the_whole_path(tree, wanted, unwanted):
    run("tree", "mark", written(tree), "-o", "marked.json")
    result = run("check", "--journey", "marked.json")

    assert result.status == 0
    assert re.search(wanted, section(result, NEEDS))
    assert unwanted not in section(result, NEEDS)


def test_a_name_that_only_a_script_may_ask_for_again_is_a_caution():
    known = script({"known": "make", "unknown": "again"})
    result = check(after_password(known=known, again=("UsernameCollector", "make"), **passcode()))

    assert result.status == 0
    assert "again: if the script before it ever leads here" in section(result, LOOK)


@pytest.mark.parametrize("minutes", [{"$int": "&{esv.minutes|1}"}, "&{minutes|1}"])
def test_a_placeholders_own_default_is_taken_as_the_sandbox_takes_it(minutes):
    assert "ttlSeconds: 60" in section(check(after_password(**passcode(minutes))), NEEDS)


@pytest.mark.parametrize(
    "fork",
    [
        ("ChoiceCollector", {"Code": "make", "Link": "link"}),
        ("OathTokenVerifier", {"successOutcome": "ok", "notRegisteredOutcome": "link"}),
    ],
)
def test_a_second_proof_that_the_gateway_does_not_count_is_named(fork):
    tree = after_password(how=fork, link=("EmailSuspend", "ok"), **passcode())
    result = check(tree)

    assert section(result, WEAK) == "None."
    assert "does not count" in section(result, LOOK)
    assert "does not count" not in check(TERMS).output
    assert "See policy.allowPasswordOnly" in run("init", "--journey", written(tree)).output
