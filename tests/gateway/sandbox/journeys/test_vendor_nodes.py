"""The outcomes of the vendors' nodes and of the older social ones."""

import pytest

from gateway.documents.journeys import Export, Journey, Node
from gateway.sandbox.journeys import NODE_TYPES, possible_steps
from gateway.sandbox.journeys.builder import Builder
from tests.flows.journeys import Visitor
from tests.gateway.sandbox.journeys.driver import Driver, around


@pytest.mark.parametrize(
    ("node", "settings", "answers", "outcome"),
    [
        ("PingOneProtectInitialize", {}, {}, "NEXT"),
        ("PingOneProtectInitialize", {"useScript": False}, {}, "NEXT"),
        ("PingOneProtectInitialize", {"useScript": False}, {"clientError": "blocked"}, "ERROR"),
        ("PingOneProtectEvaluation", {}, {"clientScriptOutputData": "signals"}, "low"),
        ("PingOneProtectEvaluation", {"useScript": False}, {"clientError": "blocked"}, "error"),
        ("product-PingOneProtectEvaluation", {}, {"signals": ["", "blocked"]}, "clientError"),
        ("DeviceBinding", {}, {"jws": ["", "", "", "Abort"]}, "Abort"),
        ("DeviceBinding", {}, {"jws": ["unsigned", "", "phone"]}, "failure"),
        ("DeviceSigningVerifier", {}, None, "noDeviceRegistered"),
        ("DeviceBindingStorage", {}, None, "failure"),
        ("Consent", {"allRequired": True}, {"consent": True}, "outcome"),
        ("SetSuccessUrl", {}, None, "outcome"),
    ],
)
async def test_a_nodes_outcome(node, settings, answers, outcome):
    am = Driver(around(node, (outcome,), **settings))
    await am.start()
    result = await am.answer(username="otp")

    assert (result if answers is None else await am.answer(**answers)) == "success"


@pytest.mark.parametrize(
    ("node", "settings"), [("DeviceBinding", {}), ("Consent", {"allRequired": True}), ("SocialGoogle", {})]
)
async def test_an_empty_answer_gets_the_step_again(node, settings):
    am = Driver(around(node, **settings))
    await am.start()
    await am.answer(username="otp")
    asked = am.asked

    await am.answer({"error": "access_denied"})

    assert am.asked == asked != []


@pytest.mark.parametrize(("following", "user"), [("make", "stranger"), ("anonymous", "anonymous")])
async def test_somebody_with_no_account_comes_from_a_provider(following, user):
    tree = Builder("test")
    tree.add("provider", "SocialGoogle", {"ACCOUNT_EXISTS": "success", "NO_ACCOUNT": following})
    tree.add("anonymous", "AnonymousUser", "success")
    tree.add("make", "OneTimePasswordGenerator", "send")
    tree.add("send", "OneTimePasswordSmtpSender", "code")
    tree.decide("code", "OneTimePasswordCollectorDecision", "password", "failure")
    tree.add("password", "CreatePassword", "create")
    tree.add("create", "ProvisionDynamicAccount", "success")
    visitor = Visitor(Export({"test": tree.build()}), "stranger")
    await visitor.begin()

    await visitor.run(*["weak"] * (following == "make"))

    assert visitor.reply.get("userId") == user


@pytest.mark.parametrize("factor", ["passkey", "none"])
async def test_a_page_with_autofill_takes_either_the_passkey_or_its_fields(factor):
    tree = Builder("test")
    passkey = {"mediation": "CONDITIONAL", "requiresResidentKey": True}
    children = {"UsernameCollector": {}, "PasswordCollector": {}, "WebAuthnAuthentication": passkey}
    tree.page("login", children, {"success": "success", "outcome": "check"})
    tree.decide("check", "DataStoreDecision", "success", "failure")
    visitor = Visitor(Export({"test": tree.build()}), "passkey")
    reply = await visitor.begin()

    if factor == "none":
        await visitor.at_form(reply)

    assert await visitor.run() == factor


def test_every_stock_node_can_be_previewed_with_no_state_and_its_default_settings():
    nodes = {kind: Node(kind, kind, kind) for kind in NODE_TYPES}
    journey = Journey("test", "PageNode", nodes)

    unknown = [kind for kind, node in nodes.items() if possible_steps(node, journey) is None]

    assert unknown == ["ScriptedDecisionNode"]
