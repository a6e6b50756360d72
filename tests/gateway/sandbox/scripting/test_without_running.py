"""Scripts that are not run: the outcomes win, and are what remains without Rhino or the script's text."""

import pytest

from gateway.documents.journeys import read_export
from tests.gateway.sandbox.journeys.driver import REFERENCE, needs_reference
from tests.gateway.sandbox.scripting.scripted import Tester, one_script, signing_in, with_scripts

SCRIPTED_MFA = """
otherwise: [true, success, not_locked, valid, default, skip, cancel]
outcomes:
  OTP Check & Resend:
    asks: [{type: password, prompt: Security code, saveAs: passcode}]
    when: [{answerIsState: oneTimePassword, outcome: correct}]
    outcome: incorrect
"""


async def test_an_outcome_that_is_set_wins_over_the_script():
    assert await Tester(one_script("throw 1;"), outcomes={"Decide": True}).run() == "success"


async def test_without_rhino_the_outcome_is_asked_for(monkeypatch, tmp_path):
    monkeypatch.setenv("RHINO_JAR", str(tmp_path / "missing.jar"))
    am = Tester(one_script('outcome = "false";'))

    assert am.sandbox.missing_program is None
    assert "would run if Java and Rhino were installed: set one of true, false" in await am.run()
    am.sandbox.set_outcomes({"otherwise": ["absent", "TRUE", "false"]})
    assert (am.sandbox.missing_outcomes(), await am.run()) == ([], "success")


@pytest.mark.parametrize(
    ("source", "language", "cause"),
    [("", "JAVASCRIPT", "whose text is not in the export"), ("outcome = 'true'", "GROOVY", "in Groovy")],
)
def test_a_script_that_cannot_be_run_is_named_with_the_cause(source, language, cause):
    tree = signing_in("Decide")
    tree.decide("Decide", "ScriptedDecision", "success", "failure")

    (missing,) = Tester(with_scripts(tree, {"Decide": source}, language=language)).sandbox.missing_outcomes()

    assert cause in missing


@pytest.mark.parametrize(
    ("name", "kind", "sent"),
    [
        ("Send by SMS", "ScriptedDecision", ("sms", "+1 202 555 0143")),
        ("Notify", "SomeVendorsSender", ("email", "everything@example.com")),
    ],
)
async def test_the_passcode_of_a_sender_that_is_passed_by_is_in_the_inbox_once(name, kind, sent):
    tree = signing_in("make")
    tree.add("make", "OneTimePasswordGenerator", name)
    tree.add(name, kind, "enter")
    tree.decide("enter", "OneTimePasswordCollectorDecision", "success", "enter")
    am = Tester(with_scripts(tree, {}))

    assert (await am.run(passcode=("wrong",)), am.sent) == ("success", [sent])


async def test_a_journey_with_no_sender_sends_nothing():
    tree = signing_in("Prepare")
    tree.add("Prepare", "ScriptedDecision", "make")
    tree.add("make", "OneTimePasswordGenerator", "enter")
    tree.decide("enter", "OneTimePasswordCollectorDecision", "success", "failure")
    am = Tester(with_scripts(tree, {}))

    await am.run("passcode")

    assert am.sent == []


def test_a_node_keeps_a_name_that_is_also_a_sections():
    tree = signing_in("http")
    tree.decide("http", "ScriptedDecision", "success", "failure")

    assert Tester(with_scripts(tree, {}), outcomes={"http": "true"}).sandbox.missing_outcomes() == []


@needs_reference
async def test_a_production_login_without_its_scripts_texts_signs_in_by_six_lines(tmp_path):
    (tmp_path / "outcomes.yaml").write_text(SCRIPTED_MFA)
    am = Tester(read_export(REFERENCE / "am-journeys/scripted-mfa.json"), "otp", tmp_path / "outcomes.yaml")

    assert await am.run(passcode=("wrong",)) == "success"
    assert (len(am.steps), am.sent) == (3, [("email", "otp@example.com")])
