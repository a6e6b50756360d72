"""The marks that a journey leaves in its session, and the sandbox's own record of what passed."""

import pytest

from gateway.documents.journeys import FAILURE, Export
from gateway.sandbox import Sandbox
from gateway.sandbox.journeys.builder import Builder
from tests.gateway.sandbox.journeys.driver import Driver

MARK = "stagedoor.factor."


async def marks(am):
    info = await am.http.post("/am/json/sessions?_action=getSessionInfo", headers=am.headers)
    return {name.removeprefix(MARK) for name, value in info.json()["properties"].items() if value == "true"}


def events(am):
    return [(each.result, each.proof, each.user) for each in am.sandbox.finished[-1].events]


def mark(factor):
    return {"properties": {MARK + factor: "true"}}


@pytest.mark.parametrize(
    ("journey", "given", "factor"),
    [
        ("passcode", {}, "otp"),
        ("app", {}, "app"),
        ("app", {"button": "Use recovery code"}, "recoveryCode"),
        ("push", {}, "approval"),
        ("passkey", {}, "passkey"),
        ("usernameless", {}, "passkey"),
    ],
)
async def test_a_bundled_journey_marks_the_factor_that_passed_and_no_other(journey, given, factor):
    am = Driver(journey, "passkey" if factor == "passkey" else "everything")

    assert await am.run(**given) == "success"

    ended = am.sandbox.finished[-1]
    assert (await marks(am), ended.factors, ended.user) == ({factor}, [factor], am.user)


async def test_marks_pass_up_from_an_inner_tree_and_a_page_until_they_are_removed():
    outer, inner = Builder("outer"), Builder("inner")
    outer.page("page", {"UsernameCollector": {}, "SetSessionProperties": mark("kba")}, "inner")
    outer.decide("inner", "InnerTreeEvaluator", "remove", "failure", tree="inner")
    outer.add("remove", "RemoveSessionProperties", "success", propertyNames=[f"{MARK}app"])
    inner.add("otp", "SetSessionProperties", "app", **mark("otp"))
    inner.add("app", "SetSessionProperties", "success", **mark("app"))
    am = Driver(Export({"outer": outer.build(), "inner": inner.build()}))

    await am.run()

    assert await marks(am) == {"kba", "otp"}
    assert am.sandbox.finished[-1].factors == []


async def test_a_mark_stays_when_another_user_is_named_but_the_record_says_whose_factor_it_was():
    tree = Builder("twice")
    tree.add("name", "UsernameCollector", "make")
    tree.add("make", "OneTimePasswordGenerator", "send")
    tree.add("send", "OneTimePasswordSmtpSender", "name again")
    tree.add("name again", "UsernameCollector", "code")
    tree.decide("code", "OneTimePasswordCollectorDecision", tree.mark("otp"), "code")
    am = Driver(Export({"twice": tree.build()}))

    await am.run(username=("otp", "everything"), passcode=("wrong",))

    assert await marks(am) == {"otp"}
    assert events(am) == [("failed", "otp", "otp"), ("passed", "otp", "otp")]
    assert (am.sandbox.finished[-1].user, am.sandbox.finished[-1].factors) == ("everything", [])


async def test_the_record_shows_an_enrolment_before_the_factor():
    am = Driver("app", "otp")

    await am.run()

    assert events(am) == [
        ("passed", "password", "otp"),
        ("enrolled", "app", "otp"),
        ("enrolled", "recoveryCode", "otp"),
        ("passed", "app", "otp"),
    ]


async def test_an_outcome_that_is_set_by_hand_passes_nothing():
    am = Driver("passcode", outcomes={"enter passcode": "true"})

    await am.run(passcode="wrong")

    assert (await marks(am), am.sandbox.finished[-1].factors) == ({"otp"}, [])


async def test_a_journey_that_failed_is_on_record_with_no_user():
    am = Driver("passcode")

    await am.run(password="wrong")

    listed = (await am.http.get("/sandbox/finished")).json()
    assert [(each["user"], each["events"][0]["result"]) for each in listed] == [(None, "failed")]


def test_each_way_to_success_in_the_contract_tree_leads_through_a_mark():
    sandbox = Sandbox()
    journey = sandbox.journeys[sandbox.main_journey]
    reached = [journey.entry]
    for node in map(journey.nodes.get, reached):
        if node and node.type != "SetSessionPropertiesNode":
            reached += [each for each in node.connections.values() if each not in reached]

    assert [each for each in reached if each not in journey.nodes] == [FAILURE]
