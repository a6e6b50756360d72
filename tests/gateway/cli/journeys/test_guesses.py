"""What `check --journey` reads from a script's text, and what it says where it cannot tell."""

import pytest

from gateway import load_settings
from tests.gateway.cli.journeys.exports import after_password, check, passcode, section, written
from tests.gateway.cli.journeys.test_check_journey import LOOK, NEEDS, SEEN, UNSERVED, script
from tests.gateway.cli.journeys.test_verdicts import GETS, flags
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
