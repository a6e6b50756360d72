"""A script's calls to other services, and the passcodes and links that they carry."""

import re

import pytest

from gateway.documents import DocumentError
from gateway.sandbox import Sandbox
from tests.gateway.sandbox.scripting.scripted import (
    LEGACY,
    NEXT,
    Tester,
    in_rhino,
    one_script,
    signing_in,
    with_scripts,
)

pytestmark = in_rhino
RISK = {
    LEGACY: """
      var request = new org.forgerock.http.protocol.Request();
      request.setMethod("GET");
      request.setUri("https://risk.example.com/users/" + sharedState.get("username") + "?key=hush");
      try {
        var response = httpClient.send(request).get();
        var isOk = response.getStatus() === org.forgerock.http.protocol.Status.OK;
        outcome = String(isOk && JSON.parse(response.getEntity().getString()).score < 50);
      } catch (error) { outcome = "true"; }""",
    NEXT: """
      try {
        var url = "https://risk.example.com/users/" + nodeState.get("username") + "?key=hush";
        var response = httpClient.send(url, {method: "GET"}).get();
        action.goTo(String(response.ok && response.json().score < 50));
      } catch (error) { action.goTo("true"); }""",
}
ANSWERS = """
http:
  POST https://risk.example.com/*: 500
  get https://risk.example.com/users/*:
    body: {score: 10}
    when:
      - {user: OTP, body: {score: 90}}
      - {contains: /kba?, status: 503}
"""


def in_a_file(tmp_path, text):
    (tmp_path / "outcomes.yaml").write_text(text)
    return tmp_path / "outcomes.yaml"


@pytest.mark.parametrize("engine", [LEGACY, NEXT])
async def test_a_call_is_answered_from_the_file(engine, tmp_path):
    testers = [
        Tester(one_script(RISK[engine], engine), user, in_a_file(tmp_path, ANSWERS))
        for user in ("everything", "otp", "kba")
    ]

    assert [await am.run() for am in testers] == ["success", "Login failure", "Login failure"]


@pytest.mark.parametrize("engine", [LEGACY, NEXT])
async def test_an_unanswered_call_is_named_though_the_script_catches_it_and_its_lines_answer_it(
    engine, tmp_path
):
    am = Tester(one_script(RISK[engine], engine))

    said, _, lines = (await am.run()).partition("\n")
    am.sandbox.set_outcomes(in_a_file(tmp_path, lines.replace("{}", "{score: 1}")))

    assert said.startswith("The script 'Decide script' of the node 'Decide' calls GET https://risk.example")
    assert lines == "http:\n  GET https://risk.example.com/users/*: {status: 200, body: {}}"
    assert await am.run() == "success"


async def test_openidm_is_answered_from_a_mapping_and_named_when_it_is_not():
    source = """
      var found = openidm.query("managed/alpha_role", {_queryFilter: "true"});
      try { openidm.action("endpoint/audit", "log", {}); } catch (error) { logger.error(error.message); }
      action.goTo(String(found.resultCount === 1 && found.result[0].isOn === true));"""
    am = Tester(one_script(source, NEXT), outcomes={"openidm": {"action endpoint/audit": {"error": "down"}}})
    assert (await am.run()).endswith("openidm:\n  query managed/alpha_role: {result: []}")

    am.sandbox.set_outcomes({"openidm": {"query /managed/*": {"result": [{"isOn": True}]}}})

    assert (await am.run(), am.logged[-1]) == ("success", "Decide: down")


async def test_idms_rest_api_serves_the_sandboxs_users_to_a_legacy_script():
    source = """
      function call(method, body, path) {
        var request = new org.forgerock.http.protocol.Request().setMethod(method);
        path = path || "openidm/managed/alpha_user/" + sharedState.get("_id");
        request.setUri("https://tenant.example.com/" + path);
        request.getEntity().setJson(body);
        return httpClient.send(request).get().getEntity().getJson();
      }
      call("POST", null, "am/oauth2/realms/root/realms/alpha/access_token").get("access_token").length;
      call("PATCH", [{operation: "replace", field: "/frIndexedString4", value: "now"}]);
      outcome = String(call("GET", null).get("frIndexedString4") == "now");"""

    assert await Tester(one_script(source)).run() == "success"


async def test_a_calls_promise_runs_what_must_always_run(tmp_path):
    chain = '.thenOnException(function () { isOver = "failed"; }).thenAlways(function () { isOver = true; })'
    source = RISK[LEGACY].replace("send(request)", f"send(request){chain}")

    am = Tester(
        one_script(f"var isOver = false; {source} outcome = String(isOver);"),
        "otp",
        in_a_file(tmp_path, ANSWERS),
    )

    assert await am.run() == "success"


@pytest.mark.parametrize("given", ["a,b", '["a", "b"]'])
async def test_a_property_can_be_read_as_a_list(given):
    am = Tester(one_script('outcome = String(systemEnv.getProperty("esv.l", "", "list").get(1) == "b");'))
    am.sandbox.set_outcomes({"properties": {"esv.l": given}})

    assert await am.run() == "success"


async def test_a_property_that_is_not_set_is_named_and_a_secret_has_a_stand_in():
    source = """secrets.getGenericSecret("scripted.node.key").getAsUtf8();
        outcome = String(systemEnv.getProperty("esv.open") == "true");"""
    am = Tester(one_script(source))
    assert [await am.run(), await am.run()] == ["Login failure"] * 2
    (said,) = am.sandbox.script_log
    assert said.endswith('properties:\n  "esv.open": a value')

    am.sandbox.set_outcomes({"properties": {"esv.open": True}})

    assert await am.run() == "success"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("http:\n  FETCH https://a.example: 200", ":2: .*must be a method and an address"),
        ("http:\n  https://a.example: {status: 1000}", ":2: .*status: must be less than or equal to 599"),
        ("http:\n  https://a.example:\n    bdy: 1", ":3: .*is not a known key. Did you mean body"),
        ("openidm:\n  get managed/user: {}", ":2: .*must be one of create, read"),
        ("htp: {}", ":1: htp: is not a known key. Did you mean http"),
    ],
)
def test_a_mistake_in_the_answers_is_named_with_its_line(text, message, tmp_path):
    with pytest.raises(DocumentError, match=message):
        Sandbox(journey=one_script(""), outcomes=in_a_file(tmp_path, text))


def sending(source, engine=NEXT, name="Send"):
    tree = signing_in("make")
    tree.add("make", "OneTimePasswordGenerator", name)
    tree.decide(name, "ScriptedDecision", "enter", "failure")
    tree.decide("enter", "OneTimePasswordCollectorDecision", "success", "failure")
    return with_scripts(tree, {name: source}, engine)


POST = 'action.goTo(String(httpClient.send("https://a.example/%s", {method: "POST", body: %s}).get().ok));'
CODE = 'nodeState.get("oneTimePassword")'


@pytest.mark.parametrize(
    ("source", "engine", "sent"),
    [
        (
            POST % ("sms", f'{{to: "+442079460958", text: "Use " + {CODE}}}'),
            NEXT,
            ("sms", "+44 20 7946 0958"),
        ),
        (POST % ("Calls", f'"To=%2B12025550143&Say=" + {CODE}'), NEXT, ("voice", "+1 202 555 0143")),
        (POST % ("mail", f'["new@example.net", {CODE}]'), NEXT, ("email", "new@example.net")),
        (POST % ("mail", f"utils.base64.encode({CODE})"), NEXT, ("email", "everything@example.com")),
        (
            f'openidm.action("external/email", "send", {{to: "second.address@example.org", body: {CODE}}});'
            'action.goTo("true");',
            NEXT,
            ("email", "second.address@example.org"),
        ),
        (
            'var request = new org.forgerock.http.protocol.Request().setUri("https://a.example/sms?code=" +'
            'sharedState.get("oneTimePassword")); httpClient.send(request).get(); outcome = "true";',
            LEGACY,
            ("sms", "+1 202 555 0143"),
        ),
    ],
)
async def test_a_scripted_senders_passcode_is_in_the_inbox_once(source, engine, sent):
    am = Tester(sending(source, engine), outcomes={"http": {"https://a.example/*": 201}})

    assert (await am.run(), am.sent) == ("success", [sent])


async def test_a_send_that_the_service_refuses_puts_nothing_there():
    source = (POST % ("sms", CODE)) + 'action.goTo("true");'
    am = Tester(sending(source), outcomes={"http": {"https://a.example/*": 503}})

    await am.run("passcode")

    assert am.sent == []


async def test_a_code_that_a_script_makes_is_shown_and_one_that_the_user_typed_is_not():
    source = f"""
      if (callbacks.isEmpty()) {{
        nodeState.putShared("smsCode", String(100000 + Math.floor(Math.random() * 900000)));
        {POST % ("sms", 'nodeState.get("smsCode")')}
        callbacksBuilder.passwordCallback("passcode", false);
      }} else {{
        nodeState.putShared("typedCode", callbacks.getPasswordCallbacks()[0]);
        {POST % ("check", 'nodeState.get("typedCode")')}
        action.goTo(String(nodeState.get("typedCode") === nodeState.get("smsCode")));
      }}"""
    am = Tester(one_script(source, NEXT), outcomes={"http": {"https://a.example/*": 200}})

    assert [await am.run(), await am.run(passcode="1234")] == ["success", "Login failure"]
    assert [bool(re.fullmatch(r"\d{6}", each.passcode)) for each in am.sandbox.inbox] == [True, True]


async def test_a_link_that_a_script_mails_resumes_the_journey():
    source = """
      if (resumedFromSuspend) {
        action.goTo("true");
      } else {
        action.suspend("Look in your mail", function (link) {
          openidm.action("external/email", "send", {to: "everything@example.com", body: "Open " + link});
        });
      }"""
    am = Tester(one_script(source, NEXT))

    assert await am.run("suspended") == "Look in your mail"
    assert await am.go_on() == "success"
