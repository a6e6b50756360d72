"""What `check --journey` reads from a script's text, and what it says where it cannot tell."""

import pytest

from gateway import load_settings
from tests.gateway.cli.journeys.exports import after_password, check, passcode, section, written
from tests.gateway.cli.journeys.test_check_journey import LOOK, NEEDS, SEEN, UNSERVED, WEAK, script
from tests.gateway.cli.journeys.test_verdicts import FORMS, GETS, flags
from tests.gateway.cli.tree.exported import configuration
from tests.support.commands import run

MAKES = {"make": ("OneTimePasswordGenerator", "x")}


def with_libraries(tree, **libraries):
    for name, body in libraries.items():
        tree["scripts"][name] = {"name": name, "context": "LIBRARY", "script": [body]}
    return tree


@pytest.mark.parametrize(
    ("body", "library"),
    [
        ("var cb = callbacksBuilder; cb.textInputCallback('Company')", ""),
        (
            "var TI = javax.security.auth.callback.TextInputCallback; Action.send(new TI('Company'))",
            "",
        ),
        (
            "require('ui').ask(callbacksBuilder)",
            "exports.ask = function (b) { b.textInputCallback('Company') }",
        ),
        ("require('ui').ask(callbacksBuilder)", "exports.ask = (b) => b.textInputCallback('Company');"),
        (
            "require('ui').ask(callbacksBuilder)",
            "function other(b) { b.textInputCallback('Other') }\nvar LABEL = 'Company';\n"
            "function own(b) { if (b) { b.textInputCallback(LABEL) } }\n"
            "module.exports = {other: other, ask: own}",
        ),
        ("require('ui').ask(callbacksBuilder)", "exports.ask = function (b) { require('base').field(b) }"),
    ],
    ids=["builder's alias", "class's alias", "library", "arrow", "renamed", "library's library"],
)
def test_a_callback_is_seen_through_an_alias_or_a_library(body, library):
    base = "require('ui'); exports.field = function (b) { b.textInputCallback('Company') }"
    result = check(
        with_libraries(after_password(x=script("make", body), **passcode()), ui=library, base=base)
    )

    assert result.status == 1
    assert "x: the gateway does not know TextInputCallback('Company')" in section(result, UNSERVED)


def test_a_script_is_given_only_those_functions_of_a_library_that_it_uses():
    library = """
        exports.log = function (text) { logger.info(text) };
        exports.ask = function (b) { b.passwordCallback('Security code', false) };
        exports.isRight = function (c, state) { return c[0] == state.get('oneTimePassword') };
    """
    tree = after_password(
        log=script("make", "require('mfa').log('here')"),
        **MAKES,
        x=script(
            ("ok", "no"), "var mfa = require('mfa'); mfa.ask(callbacksBuilder); mfa.isRight(c, nodeState)"
        ),
    )
    result = check(with_libraries(tree, mfa=library))

    assert section(result, SEEN).endswith("credentials - password x otp otp probably passcode")
    assert '[{prompt: "Security code", is: "passcode"}]' in section(result, NEEDS)
    assert "accepted, with the factor otp" in section(result, GETS)


def page_of(kind):
    return "Page", ("make", "no"), {"nodes": [{"_id": "child", "nodeType": f"{kind}Node"}]}


@pytest.mark.parametrize(
    ("node", "why"),
    [
        (
            script("make", "callbacksBuilder[kind]('Company')"),
            "its script sends callbacks that cannot be read",
        ),
        (
            script("make", "action = fr.Action.send(built).build()"),
            "its script sends callbacks that cannot be read",
        ),
        (
            script("make", "Action.send(new TextOutputCallback(0, 'Hi'), new Field()); callbacks.get(1)"),
            "its script sends callbacks that cannot be read",
        ),
        (
            script(
                "make", "callbacksBuilder.textOutputCallback(0, 'Hi'); require('ui').ask(callbacksBuilder)"
            ),
            "its script sends callbacks by the library ui, which is not in the export",
        ),
        (page_of("Acme"), "AcmeNode is not a node that Stagedoor knows"),
        (page_of("ScriptedDecision"), "its script is not in the export"),
    ],
    ids=["computed", "sent", "answered", "no library", "vendor's in a page", "no script in a page"],
)
def test_steps_that_cannot_be_told_are_said_to_be_unknown(node, why):
    result = check(after_password(x=node, **passcode()))

    assert f"x ? - unknown: {why}" in section(result, SEEN)
    assert f"x: {why}" in section(result, LOOK)
    assert section(result, UNSERVED) == "Nothing that is known."


def test_a_script_that_only_calls_a_service_is_not_unknown():
    result = check(after_password(x=script("make", "httpClient.send(request).get()"), **passcode()))

    assert section(result, UNSERVED) == "Nothing."


DRAWS = "var c = Math.random(); nodeState.putShared('hotp', c);"
TAKES = script(("ok", "no"), "callbacksBuilder.textInputCallback('Your code'); a == nodeState.get('hotp')")


def test_a_passcode_that_a_script_draws_and_sends_counts_under_any_key():
    tree = after_password(draw=script("x", f"{DRAWS} openidm.action('external/email', 'send', c)"), x=TAKES)
    run("init", "--journey", written(tree))
    settings = load_settings("stagedoor.yaml")

    assert [(rule.prompt, rule.meaning) for rule in settings.tree.steps] == [("Your code", "passcode")]
    assert not settings.policy.allow_password_only


def test_a_code_that_is_not_seen_to_be_sent_gets_advice_and_no_rule():
    result = check(after_password(draw=script("x", DRAWS), x=TAKES))

    assert 'If it takes a passcode, add {prompt: "Your code", is: "passcode"}' in section(result, UNSERVED)
    assert "steps:" not in section(result, NEEDS)


OPTIONAL = {"has": ("AttributePresentDecision", ("x", "ok"))}


@pytest.mark.parametrize(
    "nodes",
    [
        OPTIONAL | {"x": ("KbaVerify", ("ok", "no"))},
        OPTIONAL
        | {
            "x": ("PollingWait", {"DONE": "send"}),
            "send": ("PushAuthenticationSender", {"SENT": "wait"}),
            "wait": ("PollingWait", {"DONE": "result"}),
            "result": ("PushResultVerifier", {"TRUE": "ok", "WAITING": "wait"}),
        },
        OPTIONAL | {"x": script(("ok", "no"), "new PasswordCallback(text()); state.get('oneTimePassword')")},
        {"x": script(("ok", "no"), "new NameCallback('Zahl'); httpClient.send(request)")},
        {"x": script(("ok", "no"), "require('absent').ask(callbacksBuilder)")},
        {"x": ("Acme", ("ok", "no"))},
        {"x": script("y", "new NameCallback('Zahl')"), "y": script(("ok", "no"), "httpClient.send(request)")},
    ],
    ids=["question", "push", "script's passcode", "service's code", "unread", "vendor's", "two scripts"],
)
def test_what_is_or_may_be_a_factor_keeps_password_only_off_and_is_told_to_be_marked(nodes):
    tree = after_password(**nodes)
    result = check(tree)
    run("init", "--journey", written(tree))

    assert "stagedoor tree mark" in " ".join(result.output.split())
    assert not load_settings("stagedoor.yaml").policy.allow_password_only


def test_a_script_that_checks_no_answer_is_no_factor():
    result = check(after_password(x=script("ok", "new NameCallback('Post code')")))

    assert (result.status, "allowPasswordOnly: true" in section(result, NEEDS)) == (0, True)


ASKS = "callbacksBuilder.nameCallback('Where to?');"


def collects(name):
    return {"ask": ("AttributeCollector", "send", {"attributesToCollect": [name]})}


@pytest.mark.parametrize(
    ("nodes", "attribute", "is_flagged"),
    [
        (
            {"ask": script("send", ASKS + "openidm.patch(id, null, [{field: '/mail', value: a}])")},
            "mail",
            True,
        ),
        (
            {"ask": script("send", ASKS + "openidm.patch(id, null, [{field: '/city', value: a}])")},
            "mail",
            False,
        ),
        ({"ask": script("send", ASKS + "user.mail = a; openidm.update(id, null, user)")}, "mail", True),
        (
            {"ask": script("keep", ASKS), "keep": script("send", "user.setAttribute('mail', [a])")},
            "mail",
            True,
        ),
        ({"ask": script("send", ASKS + "user.setAttribute('fr-attr-str2', [a])")}, "fr-attr-str2", True),
        (collects("frIndexedString1"), "fr-attr-istr1", True),
        (collects("frIndexedString2"), "fr-attr-istr1", False),
        (collects("description"), "description", True),
    ],
)
def test_a_typed_address_is_an_enrolment_wherever_the_sender_finds_it(nodes, attribute, is_flagged):
    sender = ("OneTimePasswordSmtpSender", "make", {"emailAttribute": attribute})

    assert (("enrolment", "otp") in flags(after_password(**nodes, send=sender, **passcode()))) is is_flagged


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("callbacksBuilder.textOutputCallback(2, 'Soon')", 1),
        (
            "TextOutputCallback(fr.TextOutputCallback.ERROR, 'Soon'); ConfirmationCallback(0, ['On'])",
            1,
        ),
        ("var level = 2; callbacksBuilder.textOutputCallback(level, 'Soon')", 1),
        ("callbacksBuilder.textOutputCallback(1, 'Soon')", 0),
    ],
)
def test_a_scripts_error_after_a_right_passcode_refuses_it_until_the_journey_is_marked(body, status):
    result = check(after_password(**passcode(right="x"), x=script("ok", body)))
    run("tree", "mark", "export.json", "-o", "marked.json")

    assert result.status == status
    assert ("code: a user who passes a passcode is refused" in section(result, UNSERVED)) is bool(status)
    assert run("check", "--journey", "marked.json").status == 0


def test_an_error_that_may_be_for_another_outcome_is_only_a_doubt():
    shows = script(("ok", "no"), "if (isLocked) callbacksBuilder.textOutputCallback(2, 'Locked')")
    result = check(after_password(**passcode(right="x"), x=shows))

    assert (result.status, section(result, UNSERVED)) == (0, "Nothing that is known.")
    assert "code: a user who passes a passcode is probably refused" in section(result, LOOK)


def asks_with(prompt, before=""):
    body = f"{before} callbacksBuilder.passwordCallback({prompt}, false); nodeState.get('oneTimePassword')"
    return after_password(**MAKES, x=script(("ok", "no"), body))


def test_a_prompt_is_read_from_a_property():
    result = check(asks_with("P.label", "var P = {label: 'One Time Password'};"))

    assert result.status == 0
    assert "The password and a passcode: accepted, with the factor otp." in section(result, GETS)


@pytest.mark.parametrize("prompt", ["texts[language]", "chosen.label"])
def test_a_verdict_that_rests_on_an_unread_prompt_is_told_as_a_guess(prompt):
    result = check(asks_with(prompt, "var en = {label: 'Code'}, de = {label: 'Zahl'};"))

    assert (result.status, section(result, UNSERVED)) == (0, "Nothing that is known.")
    assert "The password and a passcode: probably refused, as" in section(result, GETS)
    assert "x: a user who passes a passcode is probably refused" in section(result, LOOK)


def test_a_path_with_two_verdicts_says_when_each_applies():
    asks = script("make", "new NameCallback('Your email address'); user.setAttribute('mail', [a])")
    result = check(after_password(x=asks, **passcode()), settings=configuration(tree=FORMS))

    for heading in (GETS, WEAK):
        assert "accepted, with the factor otp, if x sends no step" in section(result, heading)
        assert "accepted, with no factor (otp unconfirmed), if x is answered" in section(result, heading)


def test_a_refusal_that_no_guess_could_undo_stays_a_failure():
    tree = after_password(**passcode(right="kba"), kba=("KbaVerify", ("x", "no")), x=("Acme", "ok"))
    result = check(tree)

    assert result.status == 1
    assert "kba: a user who passes a passcode and a security question is refused" in section(result, UNSERVED)


def test_a_path_through_a_script_that_cannot_be_served_is_accepted_only_if_it_sends_nothing():
    result = check(after_password(x=script("make", "new TextInputCallback('Company')"), **passcode()))

    assert "accepted, with the factor otp, if x sends no step." in section(result, GETS)
