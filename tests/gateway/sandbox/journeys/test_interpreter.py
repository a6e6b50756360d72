"""How journeys end, speak other languages, and follow the outcomes that a tester sets."""

import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest

from gateway.documents import DocumentError
from gateway.documents.journeys import Export, Script
from gateway.sandbox import Sandbox, User
from gateway.sandbox.journeys import callbacks
from gateway.sandbox.journeys._query_filter import matches
from gateway.sandbox.journeys.builder import Builder
from tests.gateway.sandbox.journeys.driver import NEW_PASSWORD, Driver, around
from tests.gateway.sandbox.walker import output

FAILED = "Login failure"
SCRIPTED = around("ScriptedDecision", ("low", "high"))


async def test_a_mail_server_that_is_down_ends_the_journey_after_the_right_password():
    am = Driver("passcode", "otp", mail_server_down=True)

    assert await am.run() == "Failed to send the one-time password"
    assert (am.reply.status_code, am.sandbox.inbox) == (401, [])


async def test_a_spent_session_quota_ends_the_journey():
    am = Driver("passcode", "otp", session_quota=1)

    assert [await am.run(), await am.run()] == ["success", "Maximum Sessions Limit Reached."]
    am.now += 7200
    assert await am.run() == "success"


@pytest.mark.parametrize(("echoes", "name"), [(False, "josé"), (True, "Ｊose\u0301")])
async def test_a_name_matches_in_any_spelling_and_may_be_echoed(echoes, name):
    users = [User(user_id="josé", password="sandbox", emails="jose@example.org")]
    am = Driver("passcode", "Ｊose\u0301", users=users, echoes_typed_name=echoes)
    await am.run()

    info = await am.http.post("/am/json/sessions?_action=getSessionInfo", headers=am.headers)

    assert info.json()["username"] == name


async def test_another_host_name_is_refused():
    am = Driver("passcode", fqdns=("am.example.com",))
    assert await am.start() == 'FQDN "sandbox.test" is not valid.'

    am.headers["Host"] = "am.example.com:8443"
    assert await am.start() == "User Name"


@pytest.mark.parametrize(
    ("language", "prompt", "header"),
    [
        ("de-CH, en;q=0.5", "Benutzername", "Anmelden"),
        ("fr", "Nom d'utilisateur", "Sign in"),
        ("da", "User Name", "Sign in"),
    ],
)
async def test_text_follows_accept_language(language, prompt, header):
    am = Driver("passcode")
    am.headers["Accept-Language"] = language

    assert (await am.start(), am.step["header"]) == (prompt, header)


@pytest.mark.parametrize(
    ("state", "begins", "kind", "on_cancel"),
    [
        ("expiring", "PASSWORD EXPIRES IN:", "1", "One Time Password"),
        ("grace", "YOUR PASSWORD HAS EXPIRED AND YOU HAVE", "0", "One Time Password"),
        ("mustChange", "PASSWORD MUST BE RESET", "0", FAILED),
    ],
)
async def test_a_password_change_is_offered_and_checked(state, begins, kind, on_cancel):
    user = User(user_id="sam", password="sandbox", emails="sam@example.org", password_state=state)
    am = Driver("forms", "sam", users=[user])
    assert (await am.run("notice")).startswith(begins)
    assert output(am.find("notice"), "messageType") == kind
    assert await am.answer(button="Cancel") == on_cancel

    await am.run("notice")
    right = {"oldPassword": "sandbox", "newPassword": NEW_PASSWORD, "confirmation": NEW_PASSWORD}
    for flaw in (
        {"newPassword": "short", "confirmation": "short"},
        {"confirmation": "x"},
        {"oldPassword": "x"},
    ):
        await am.answer(**right | flaw)
        assert output(am.find("notice"), "messageType") == "2"
    assert await am.answer(**right) == "One Time Password"

    assert await am.run() == FAILED
    assert await am.run("passcode", password=NEW_PASSWORD) == "One Time Password"


async def test_a_profile_is_prefilled_typed_and_stored_only_at_the_patch():
    am = Driver("forms", "newcomer")
    await am.run("mail")
    assert output(am.find("mail"), "value") == "newcomer@example.com"
    step = am.step

    assert "wrong type" in await am.answer(age="30")
    await am.post(step)
    assert not am.sandbox.user("newcomer").accepted_terms
    await am.answer(givenName="Sam", age=30)

    user = am.sandbox.user("newcomer")
    assert user.accepted_terms
    assert user.profile == {"givenName": "Sam", "age": 30, "preferences": {"updates": False}}
    am.sandbox.reset()
    assert am.sandbox.user("newcomer").profile == {}


async def test_a_retry_count_in_the_profile_outlives_the_journey():
    journey = around(
        "RetryLimitDecision", ("Reject", "Retry"), retryLimit=1, incrementUserAttributeOnFailure=True
    )
    am = Driver(journey)

    assert [await am.run("message"), await am.run("message")] == ["Retry", "success"]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ('/sn eq "SAMPLE" and age ge 18', True),
        ("!(/tastes pr) or /tastes/tea eq false", False),
        ("sn sw 'Sa' and (missing lt 3 or sn co \"mpl\")", True),
        ("sn lt 3", False),
    ],
)
def test_a_query_filter(query, expected):
    assert matches(query, {"sn": "Sample", "age": 30, "tastes": {"tea": True}}) is expected


@pytest.mark.parametrize("query", ["", "(sn pr", "sn is 3", "sn pr sn", "!" * 5000])
async def test_a_filter_that_does_not_parse_throws(query):
    am = Driver(around("QueryFilterDecision", ("true", "false"), queryFilter=query))

    assert await am.run() == FAILED
    assert "does not parse" in am.problem


@pytest.mark.parametrize("binding", ["HTTP_REDIRECT", "HTTP_POST"])
async def test_the_providers_page_sends_the_browser_back_with_a_key_that_works_once(binding):
    am = Driver(around("Saml2", ("ACCOUNT_EXISTS",), first=(), requestBinding=binding))
    await am.start()
    step, outputs = am.step, {each["name"]: each["value"] for each in am.callbacks[0]["output"]}

    page = await am.http.request(
        outputs["redirectMethod"], outputs["redirectUrl"], data=outputs.get("redirectData")
    )
    link = re.search(r'href="([^"]*)">Continue as otp<', page.text)[1].replace("&amp;", "&")
    back = urlsplit((await am.http.get(page.url.join(link))).headers["location"])

    assert back._replace(query="").geturl() == "http://127.0.0.1:8080/login"
    assert [await am.post(step, **dict(parse_qsl(back.query))) for _ in range(2)] == ["success", FAILED]


@pytest.mark.parametrize("changed", ["code", "state"])
async def test_a_provider_reply_with_another_code_or_state_fails(changed):
    am = Driver("social")
    await am.run("redirect", provider="sample-provider")
    returned = am.sandbox.visit_provider(output(am.callbacks[0], "redirectUrl"), "otp")

    assert await am.answer(returned | {changed: "other"}) == FAILED


async def test_a_missing_outcome_is_named_before_and_when_it_is_reached():
    am = Driver(SCRIPTED)
    (missing,) = am.sandbox.missing_outcomes()

    assert (await am.run(), am.reply.status_code) == (missing, 500)
    assert (
        missing == "No outcome is set for 'node' in the journey 'test'. It is a script: set one of low, high."
    )


async def test_outcomes_come_in_turn_or_by_case(tmp_path):
    file = tmp_path / "outcomes.yaml"
    file.write_text(
        "outcomes:\n  node:\n    when: [{user: OTP, outcome: low}]\n    outcome: [HIGH, High, low]\n"
    )
    trusted, other = Driver(SCRIPTED, "otp", file), Driver(SCRIPTED, "kba", file)

    assert [await trusted.run(), await other.run()] == ["success", "success"]
    assert [len(trusted.steps), len(other.steps)] == [1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("outcomes:\n  nodes: low", ":2: outcomes.nodes: names no node of the journey. Did you mean node?"),
        ("outcomes:\n  node: medium", ":2: outcomes.node: has no outcome 'medium'; it has low, high"),
        (
            "outcomes:\n  node:\n    outcom: low",
            ":3: outcomes.node.outcom: is not a known key. Did you mean outcome?",
        ),
        ("outcomes:\n  node:\n    asks: [{type: choice}]", ":3: outcomes.node.asks[0]: must have options"),
        ("outcomes:\n  node:", "says nothing"),
        ("", "is empty"),
        ("node: low", ":1: node: is not a known key. The keys here are: outcomes, otherwise"),
    ],
)
def test_a_mistake_in_the_outcomes_is_named_with_its_line(text, message, tmp_path):
    (tmp_path / "outcomes.yaml").write_text(text)

    with pytest.raises(DocumentError, match=re.escape(message)):
        Sandbox(journey=SCRIPTED, outcomes=tmp_path / "outcomes.yaml")


async def test_the_manuals_outcomes_run_a_journey(tmp_path):
    manual = (Path(__file__).parents[4] / "docs/sandbox-journeys.md").read_text()
    (tmp_path / "outcomes.yaml").write_text(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1])
    tree = Builder("test")
    tree.add("Is the name known", "ScriptedDecision", {"known": "Check blocklist", "unknown": "name"})
    tree.add("name", "UsernameCollector", "Is the name known")
    tree.add("Check blocklist", "Blocklist", {"allowed": "Risk score", "blocked": "failure"})
    tree.add("Risk score", "ScriptedDecision", {"high": "make", "low": "success"})
    tree.add("make", "OneTimePasswordGenerator", "Send the code")
    tree.add("Send the code", "ScriptedDecision", {"sent": "Check the code", "error": "failure"})
    tree.add(
        "Check the code", "ScriptedDecision", {"right": "Risk score", "resend": "make", "wrong": "failure"}
    )
    am = Driver(Export({"test": tree.build()}), outcomes=tmp_path / "outcomes.yaml")
    assert await am.run(password="0", confirmation="Next") == FAILED

    await am.run("confirmation")
    await am.answer(confirmation="Resend")

    assert await am.answer(password=am.sandbox.last_passcode()) == "success"
    assert len(am.sandbox.inbox) == 3


async def test_a_runner_is_given_scripts_that_have_no_outcome_set():
    def runner(visit):
        if not visit.callbacks:
            return [callbacks.text_input("risk", visit.node.script.source, visit.shared["username"])]
        return visit.callbacks[0].value

    journey = SCRIPTED.journeys["test"]
    node = replace(journey.nodes["test/node"], script=Script("1", "Risk", "the body"))
    am = Driver(Export({"test": replace(journey, nodes={**journey.nodes, node.id: node})}))
    am.sandbox.script_runner, am.sandbox.can_run_script = runner, lambda script: True

    assert await am.run("risk") == "the body"
    assert await am.run(risk="low") == "success"
    assert await am.run(risk="unlisted") == FAILED
    am.sandbox.set_outcomes({"Risk": "low"})
    assert await am.run() == "success"


@pytest.mark.parametrize(
    ("node_type", "settings", "message"),
    [
        ("InnerTreeEvaluator", {"tree": "test"}, "holds itself"),
        ("InnerTreeEvaluator", {"tree": "absent"}, "'absent' is missing"),
        ("AuthLevelDecision", {}, "goes round without asking"),
    ],
)
async def test_a_journey_that_cannot_end_is_stopped(node_type, settings, message):
    tree = Builder("test")
    tree.decide("node", node_type, "node", "failure", **settings)

    assert message in await Driver(Export({"test": tree.build()})).start()


async def test_a_setting_of_the_wrong_type_is_named_and_not_a_crash():
    am = Driver(around("OneTimePasswordGenerator", length=["six"]))

    assert "'node' cannot run with its settings" in await am.run()


@pytest.mark.parametrize(
    ("length", "digits"),
    [("7", 7), (7.0, 7), ({"$int": "&{esv.length|5}"}, 5), ({"$int": "&{esv.length}"}, 8)],
)
async def test_a_number_may_be_text_or_a_placeholder(length, digits):
    tree = Builder("test")
    tree.add("name", "UsernameCollector", "make")
    tree.add("make", "OneTimePasswordGenerator", "send", length=length)
    tree.add("send", "OneTimePasswordSmsSender", "success")
    am = Driver(Export({"test": tree.build()}))

    await am.run()

    assert [(each.channel, len(each.passcode)) for each in am.sandbox.inbox] == [("sms", digits)]


async def test_success_needs_a_user_and_never_makes_an_admin():
    am = Driver(around("Meter"), "sandbox-admin")

    assert await am.run() == FAILED


async def test_the_user_is_played_over_http_too():
    am = Driver("push", "push")
    await am.run("wait")

    async def act(name, **body):
        reply = await am.http.post(f"/sandbox/user/{name}", json=body)
        return reply.status_code, reply.json().get("result", reply.json().get("message"))

    assert await act("app_code", userId="app") == (200, am.sandbox.app_code("app"))
    assert await act("app_code", userId="nobody") == (409, "the sandbox has no user 'nobody'")
    assert await act("app_code") == (400, "user_id: Missing required argument")
    assert await act("scan", userId="otp", uri="otpauth://totp/x?secret=1") == (
        409,
        "The app cannot read this QR code.",
    )
    (phone,) = (await am.http.get("/sandbox/phones?user=push")).json()
    assert await act("answer_push", userId="push", number=phone["prompts"][0]["code"]) == (200, None)
    assert await am.go_on() == "success"

    await am.http.post("/sandbox/users", json={"userId": "sam", "password": "p"})
    await am.http.delete("/sandbox/users/otp")
    assert {"sam", "otp"} & {user.user_id for user in am.sandbox.users} == {"sam"}
    await am.http.post("/sandbox/reset", json={})
    assert {"sam", "otp"} & {user.user_id for user in am.sandbox.users} == {"otp"}


@pytest.mark.parametrize(("token", "result"), [("sandbox-good", "success"), ("sandbox-invalid", FAILED)])
async def test_an_earlier_childs_decision_leads_where_a_page_of_version_2_connects_it(token, result):
    tree = Builder("test")
    tree.page("page", {"Captcha": {}, "UsernameCollector": {}}, {"outcome": "success", "false": "failure"})
    journey = tree.build()
    exported = {"false": "test/page/Captcha-false", "outcome": "test/page/UsernameCollector-outcome"}
    page = replace(journey.nodes["test/page"], exported_outcomes=exported)
    am = Driver(Export({"test": replace(journey, nodes={page.id: page})}))

    assert await am.run(captcha=token) == result
