"""A scripted second factor from the front-end's side, with the settings that the sandbox suggests."""

import pytest

from gateway.sandbox import Sandbox
from gateway.testing import Stagedoor
from tests.gateway.sandbox.scripting.scripted import IMPORTS, in_rhino, one_script, signing_in, with_scripts

pytestmark = in_rhino
SEND = """
  var request = new org.forgerock.http.protocol.Request().setMethod("POST");
  request.setUri("https://sms.example.com/send");
  var to = idRepository.getAttribute(sharedState.get("_id"), "telephoneNumber").iterator().next();
  request.setEntity({to: to, text: "Your code is " + sharedState.get("oneTimePassword")});
  outcome = String(httpClient.send(request).get().getStatus().getCode() === 201);"""
CHECK = """
  var WORDS = {ask: "Security code"};
  if (callbacks.isEmpty()) {
    action = fr.Action.send(new fr.HiddenValueCallback("stage", "CODE"),
        new fr.PasswordCallback(WORDS.ask, false),
        new fr.ConfirmationCallback(0, ["Resend", "Next"], 1)).build();
  } else if (callbacks.get(2).getSelectedIndex() === 0) {
    outcome = "resend";
  } else {
    var given = java.lang.String(callbacks.get(1).getPassword());
    outcome = given.equals(sharedState.get("oneTimePassword")) ? "right" : "wrong";
  }"""


def test_a_user_signs_in_by_a_scripted_text_message_with_one_line_written_by_hand():
    tree = signing_in("make")
    tree.add("make", "OneTimePasswordGenerator", "Send", length=6)
    tree.decide("Send", "ScriptedDecision", "Check", "failure")
    tree.add("Check", "ScriptedDecision", {"right": "success", "wrong": "Check", "resend": "make"})
    journey = with_scripts(tree, {"Send": SEND, "Check": IMPORTS + CHECK})

    with Stagedoor(journey=journey, outcomes={"http": {"POST https://sms.example.com/send": 201}}) as gateway:
        replies = [gateway.send(userId="everything", password="sandbox"), gateway.send(passcode="x")]
        replies += [gateway.send(action=replies[0]["actions"][0]["id"])]
        replies += [gateway.send(passcode=gateway.last_passcode())]

    assert [each["stage"] for each in replies] == ["otp", "otp", "otp", "final"]


@pytest.mark.parametrize(
    ("source", "steps"),
    [
        ("callbacksBuilder.nameCallback('Enter the OTP')", [("Enter the OTP", "passcode")]),
        (
            'new fr.PasswordCallback("Secret", false); nodeState.get("oneTimePassword")',
            [("Secret", "passcode")],
        ),
        ('new fr.TextInputCallback("Post code"); fr.NameCallback("Recovery code")', [("Post code", "form")]),
        ('new fr.NameCallback("Name"); new fr.PasswordCallback("Password"); // oneTimePassword', []),
        ("new fr.PasswordCallback(translate('code'), false)", []),
    ],
)
def test_the_suggested_settings_name_the_prompts_that_a_scripts_text_shows(source, steps):
    settings = Sandbox(journey=one_script(source)).gateway_settings("http://sandbox.test")

    assert [(each["prompt"], each["is"]) for each in settings["tree"]["steps"]] == steps
