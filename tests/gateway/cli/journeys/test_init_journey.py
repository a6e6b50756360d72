"""What `stagedoor init --journey` writes signs a user in, with no edit but addresses and secrets."""

import json
import re
from pathlib import Path

import httpx
import pytest

from gateway import create_app, load_settings
from gateway.documents.journeys import read_export
from gateway.sandbox import Sandbox
from tests.flows.journeys import REFERENCE, Visitor, needs_reference
from tests.gateway.cli.journeys.exports import after_password, journey, written
from tests.gateway.cli.tree.exported import RENAMED, export, needs_rhino
from tests.support.commands import run
from tests.support.harness import GATEWAY_URL, SANDBOX_URL, Browser, Clock

USUAL = ("correct", "success", "not_locked", "valid", "default", "skip", "cancel", "true")
ASKS_FOR_A_CODE = {
    "Send MFA email via Notify": {"sends": "email", "outcome": True},
    "OTP Check & Resend": {
        "asks": [
            {"type": "password", "prompt": "Security code"},
            {"type": "confirmation", "options": ["Next", "Resend"]},
        ],
        "when": [{"answerIsState": "oneTimePassword", "outcome": "correct"}],
        "outcome": "incorrect",
    },
}


def outcomes_for(file):
    """What the samples' scripts, whose bodies are left out, do for an ordinary user."""
    rules = {}
    for node in (node for tree in read_export(file).journeys.values() for node in tree.all_nodes()):
        if "known" in node.outcomes:
            rules[node.id] = {"when": [{"has": "username", "outcome": "known"}], "outcome": "unknown"}
        elif node.type == "ScriptedDecisionNode" and not node.script.source and node.connections:
            usual = next((each for each in USUAL if each in node.outcomes), node.outcomes[0])
            rules[node.id] = ASKS_FOR_A_CODE.get(node.name, usual)
    return rules


class Newcomer(Visitor):
    """In front of a gateway that runs on the starter."""

    def __init__(self, file, user):
        self.clock, self.user, self.password, self.seen = Clock(), user, "sandbox", []
        self.sandbox = Sandbox(clock=self.clock, journey=file, outcomes=outcomes_for(file))
        self.sandbox.gateway_url = GATEWAY_URL
        assert run("init", "--journey", file).status == 0
        app = create_app(self._filled_in(), httpx.ASGITransport(self.sandbox.app), clock=self.clock)
        client = httpx.AsyncClient(
            transport=httpx.ASGITransport(app), base_url=GATEWAY_URL, headers={"Origin": GATEWAY_URL}
        )
        Browser.__init__(self, client)

    def _filled_in(self):
        fitting, starter = self.sandbox.gateway_settings(SANDBOX_URL), Path("stagedoor.yaml")
        known = fitting["forgerock"] | fitting["forgerock"]["oauth"]
        text = re.sub(
            r"(?s)(people:.*)'CHANGE-ME'", rf"\1{fitting['people']['baseURL']}", starter.read_text()
        )
        starter.write_text(
            re.sub(r"(\w+): \S*CHANGE-ME\S*", lambda key: f"{key[1]}: {json.dumps(known[key[1]])}", text)
        )
        return starter

    def value_for(self, field):
        return self.sandbox.last_passcode() if field["label"] == "Security code" else super().value_for(field)


SAMPLES = [
    ("captcha", "otp", [], "none"),
    ("cloud-login", "otp", [], "none"),
    ("cloud-login", "newcomer", [], "none"),
    ("example", "otp", [], "none"),
    ("factor-menu", "otp", ["Email"], "otp"),
    ("factor-menu", "push", ["Push"], "approval"),
    ("factor-menu", "passkey", ["Fido"], "passkey"),
    ("hmac-one-time-password", "otp", [], "otp"),
    ("oath", "app", [], "app"),
    ("oath", "otp", ["Register"], "none"),
    ("oath", "otp", ["Skip"], "exc"),
    ("password-or-social", "otp", [], "none"),
    ("push", "push", [], "approval"),
    ("push", "otp", ["Register"], "none"),
    ("retry-limit", "otp", [], "none"),
    ("scripted-mfa", "otp", [], "exc"),
    ("terms", "newcomer", [], "none"),
    ("webauthn", "passkey", [], "passkey"),
    ("webauthn", "otp", [], "none"),
]


@needs_reference
@pytest.mark.parametrize(("name", "user", "plan", "result"), SAMPLES)
async def test_each_sample_journey(name, user, plan, result):
    visitor = Newcomer(REFERENCE / f"am-journeys/{name}.json", user)
    await visitor.log_in()

    assert await visitor.run(*plan) == result, visitor.seen


@needs_reference
@pytest.mark.parametrize(
    ("name", "user", "plan", "result"),
    [
        ("scripted-mfa", "otp", [], "otp"),
        ("factor-menu", "push", ["Push"], "approval"),
        ("oath", "app", [], "app"),
        ("webauthn", "passkey", [], "passkey"),
    ],
)
async def test_a_marked_sample_signs_in_on_ams_word(name, user, plan, result):
    run("tree", "mark", REFERENCE / f"am-journeys/{name}.json", "-o", "marked.json")
    visitor = Newcomer("marked.json", user)
    await visitor.log_in()

    assert await visitor.run(*plan) == result, visitor.seen
    assert load_settings("stagedoor.yaml").tree.proof == "session"


@needs_reference
def test_no_sample_is_left_out():
    assert {file.stem for file in REFERENCE.glob("am-journeys/*.json")} == {name for name, *_ in SAMPLES}


@needs_rhino
async def test_our_own_export_gives_back_its_labels_and_limits():
    visitor = Newcomer(written(export(**RENAMED)), "kba")
    await visitor.log_in()
    await visitor.move(secondFactor="kba")
    await visitor.move(kbaAnswer="blue")

    assert (await visitor.move(saveDevice=False))["stage"] == "final"
    settings = load_settings("stagedoor.yaml")
    assert (settings.policy.otp.max_sends, settings.forgerock.passwordless_tree) == (5, "gatewayVerdict")
    assert not settings.policy.allow_password_only


@pytest.mark.parametrize("name", ["${env:HOME}", "$${file:x}", "a\nstore: x #", "'\"🙂\u2028", "007"])
def test_an_exports_text_stays_text_in_the_configuration(name):
    data = after_password()
    data["tree"]["_id"] = name

    assert run("init", "--journey", written(data)).status == 0
    assert load_settings("stagedoor.yaml").forgerock.auth_index_value == name


def test_the_export_is_never_overwritten():
    result = run("init", "--journey", written(after_password()), "--force", "-o", "export.json")

    assert (result.status, read_export("export.json").main) == (1, "Main")


async def test_pages_of_version_2_are_marked_checked_and_run():
    def page(outcomes, *kinds):
        children = [{"_id": kind, "nodeType": f"{kind}Node"} for kind in kinds]
        return "Page", {f"{kinds[-1]}-{name}": to for name, to in outcomes.items()}, {"nodes": children}

    tree = journey(
        first=page({"outcome": "check"}, "UsernameCollector", "PasswordCollector"),
        check=("DataStoreDecision", ("make", "no")),
        make=("OneTimePasswordGenerator", "mail"),
        mail=("OneTimePasswordSmtpSender", "code"),
        code=page({"true": "ok", "false": "no"}, "OneTimePasswordCollectorDecision"),
    )
    tree["nodes"]["first"]["_outcomes"] = [{"id": "PasswordCollector-outcome"}]
    run("tree", "mark", written(tree), "-o", "marked.json")
    checked = run("check", "--journey", "marked.json")
    visitor = Newcomer("marked.json", "otp")
    await visitor.log_in()

    assert (checked.status, "Worth a look" in checked.output) == (0, False)
    assert await visitor.run() == "otp", visitor.seen
