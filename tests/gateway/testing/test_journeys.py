"""Journeys other than the original one: in the terminal, in recordings, in fixtures and in scenarios."""

# ruff: noqa: E501

import re
import time
from urllib.parse import parse_qsl, urlencode

import pytest

from gateway.cli.terminal import Console
from gateway.sandbox import Sandbox
from tests.gateway.testing.test_recording import assert_replays, readings, record_in, replies
from tests.support.commands import run

NEW_PASSWORD = "Planted-pass-1"


class Person:
    """Reads the screen, and does what it says on the sandbox. `secrets` are all that passed that way."""

    def __init__(self, journey, user, monkeypatch):
        self.sandbox, self.user, self.screen, self.secrets = (
            Sandbox(journey=journey, clock=lambda: time.time()),
            user,
            [],
            set(),
        )
        say = Console.say

        def read(console, text="", **options):
            self.screen.append(text)
            say(console, text, **options)

        monkeypatch.setattr(Console, "say", read)

    def _noted(self, text):
        self.secrets |= {value for _, value in parse_qsl(text.partition("?")[2]) if len(value) > 15} or {text}
        return text

    def _address(self, pattern):
        return self._noted(re.findall(pattern, "\n".join(self.screen))[-1])

    def passcode(self):
        return self._noted(self.sandbox.last_passcode())

    def app_code(self):
        return self._noted(self.sandbox.app_code(self.user))

    def recovery_code(self):
        return self._noted(self.sandbox.recovery_code(self.user))

    def scan(self):
        self.sandbox.scan(self.user, self._address(r"otpauth://\S+"))
        return ""

    def copy_codes(self):
        assert self.sandbox.recovery_code(self.user) in self.screen[-10:]
        self.secrets |= set(self.screen[-10:])
        return ""

    def link(self):
        return self._noted(self.sandbox.last_link())

    def provider(self):
        returned = self.sandbox.visit_provider(self._address(r"address: (\S+)"), self.user)
        return self._noted(f"https://login.example.com/login?{urlencode(returned)}")


P = Person
TERMS = ["y", "yes", "Planted", "planted@example.com", "8675309", "y"]
ACCOUNT = ["planted", "Planted", "Planted", "planted@example.com", NEW_PASSWORD, "y"]


@pytest.mark.parametrize(
    ("journey", "options", "answers", "stages"),
    [
        ("app", [], ["otp", "sandbox", P.scan, P.copy_codes, P.app_code], "form form otp final"),
        ("passkey", [], ["passkey", "sandbox", "1", P.recovery_code], "passkey otp final"),
        ("usernameless", ["--start"], ["passkey", "otp", "sandbox", "cancel"], "passkey form passkey credentials"),
        ("forms", [], ["newcomer", "sandbox", *TERMS, P.passcode], "form form form otp final"),
        ("forms", [], ["mustchange", "sandbox", "sandbox", NEW_PASSWORD, "submit", P.passcode], "form otp final"),
        ("menu", [], ["otp", "sandbox", "5", "1", "planted", "2", "planted", "planted"], "form form kba final"),
        ("social", ["--start"], ["", "1", P.provider], "form redirect final"),
        ("vendor", [], ["otp", "sandbox", "form", '[""]', "form", '["planted", ""]', P.passcode], "form form otp final"),
        ("captcha", ["--start"], ["form", "otp", "sandbox", "sandbox-good", P.passcode], "form otp final"),
        ("passcode", ["--journey", "register"], ACCOUNT, "form credentials"),
        ("passcode", ["--journey", "resetPassword"], ["otp@example.com", P.link, NEW_PASSWORD], "form form form credentials"),
    ],
)  # fmt: skip
def test_the_terminal_goes_through_it_and_no_secret_is_shown_as_json_or_recorded(
    tmp_path, monkeypatch, journey, options, answers, stages
):
    person = Person(journey, "passkey" if journey == "passkey" else "otp", monkeypatch)
    answers = [each.__get__(person) if callable(each) else each for each in answers]

    result = record_in(tmp_path, person.sandbox, answers, "--verbose", *options)

    assert (result.status, result.unread) == (int("cancel" in answers), []), result.output
    assert replies(result.file) == stages.split()
    is_beyond_a_terminal = journey in {"passkey", "usernameless", "vendor", "captcha"}
    assert ("A terminal cannot do this, since it needs a" in result.output) == is_beyond_a_terminal
    as_json = "\n".join(re.findall(r"^[<>] .*?^}", result.output, re.DOTALL | re.MULTILINE))
    wire = " ".join(response.text for _, response in result.seen)
    secrets = person.secrets | {"planted", "8675309", "sandbox-good"}
    secrets |= set(re.findall(r'"challenge": ?"([^"]{20})', wire))
    found = " ".join([as_json.replace("planted-host", "am"), *readings(result.file.read_text())]).lower()
    assert '"stage"' in as_json
    assert [secret for secret in secrets if secret.lower() in found] == []
    assert_replays(result.file)


def test_a_push_is_waited_for_and_recorded(tmp_path, monkeypatch):
    now = [1_800_000_000]
    sandbox = Sandbox(journey="push", clock=lambda: now[0])
    monkeypatch.setattr("time.time", lambda: now[0])

    def tap(console, seconds):
        sandbox.answer_push("push")
        now[0] += seconds

    monkeypatch.setattr(Console, "pause", tap)

    result = record_in(tmp_path, sandbox, ["push", "sandbox"])

    assert re.search(r"\d\d\nWaiting for your approval", result.output), result.output
    assert replies(result.file) == ["approval", "final"]
    assert_replays(result.file)


def test_a_terminal_draws_the_qr_code_and_waits_while_a_phone_is_enrolled(tmp_path, monkeypatch):
    now = [1_800_000_000]
    monkeypatch.setattr("time.time", lambda: now[0])
    person, drawn = Person("push", "otp", monkeypatch), []
    monkeypatch.setattr(Console, "show_qr_code", lambda console, text: drawn.append(text))

    def use_phone(console, seconds):
        now[0] += seconds
        pushes = person.sandbox.pending_pushes("otp")
        person.sandbox.answer_push("otp") if pushes else person.sandbox.scan("otp", drawn[0])

    monkeypatch.setattr(Console, "pause", use_phone)

    result = record_in(tmp_path, person.sandbox, ["otp", "sandbox", person.copy_codes])

    assert replies(result.file) == ["form", "form", "approval", "final"], result.output
    assert [uri.partition(":")[0] for uri in drawn] == ["pushauth"]
    assert dict(parse_qsl(drawn[0]))["s"] not in result.file.read_text()
    assert_replays(result.file)


def test_a_fixture_plays_the_user(stagedoor_factory):
    stagedoor = stagedoor_factory(journey="menu", settings={"publicURL": "https://login.example.com"})

    def choose(user, label):
        (field,) = stagedoor.send(userId=user, password="sandbox")["form"]["fields"]
        return stagedoor.send(form={"choice": next(o["id"] for o in field["options"] if o["label"] == label)})

    endings = [stagedoor.send(passkey=stagedoor.use_passkey("passkey", choose("passkey", "Passkey")))]
    choose("app", "Authenticator app")
    endings.append(stagedoor.send(passcode=stagedoor.app_code("app")))
    stagedoor.send(action=choose("app", "Authenticator app")["actions"][0]["id"])
    endings.append(stagedoor.send(passcode=stagedoor.recovery_code("app")))
    waiting = choose("push", "Push message")
    stagedoor.tap("forgerock", "push", approve=True)
    stagedoor.advance_clock(waiting["approval"]["pollAfter"])
    endings.append(stagedoor.send(poll=True))
    stagedoor.send(start=True, journey="resetPassword")
    stagedoor.send(form={"mail": "otp@example.com"})
    resumed = stagedoor.send(start=True, journey="resetPassword", resume=stagedoor.last_link("otp"))

    assert [reply.get("userId") for reply in endings] == ["passkey", "app", "app", "push"]
    assert resumed["form"]["kind"] == "passwordChange"


def test_a_fixture_visits_a_provider(stagedoor_factory):
    stagedoor = stagedoor_factory(journey="social")
    redirect = stagedoor.send(action=stagedoor.send(start=True)["actions"][0]["id"])

    assert stagedoor.send(returned=stagedoor.visit_provider("otp", redirect))["userId"] == "otp"


EXPORT = """{
  "tree": {"_id": "Risk", "entryNodeId": "a", "nodes": {
    "a": {"displayName": "Name", "nodeType": "UsernameCollectorNode", "connections": {"outcome": "b"}},
    "b": {"displayName": "Risk check", "nodeType": "ExampleRiskNode", "connections": {
      "low": "70e691a5-1e33-4ac3-a356-e7b6d60d92e0", "high": "e301438c-0bd0-429c-ab0c-66126501069a"}}}},
  "nodes": {"a": {"_id": "a", "_type": {"_id": "UsernameCollectorNode"}},
    "b": {"_id": "b", "_type": {"_id": "ExampleRiskNode"}}}
}"""


@pytest.mark.parametrize(
    ("setup", "status", "said"),
    [
        ("outcomes: {Risk check: high}", 0, "1 passed"),
        ("outcomes: outcomes.txt", 0, "1 passed"),
        ("", 1, "the sandbox says: .*Risk check"),
        ("outcomes: {Risk check: hihg}", 2, r"s.yaml:3: outcomes.Risk check: has no outcome 'hihg'"),
    ],
)
def test_a_scenario_names_an_export_beside_it_and_its_outcomes(tmp_path, setup, status, said):
    (tmp_path / "risk.json").write_text(EXPORT)
    (tmp_path / "outcomes.txt").write_text("outcomes: {Risk check: high}")
    steps = "steps: [{send: {userId: otp, password: sandbox}, httpStatus: 401}]"
    (tmp_path / "s.yaml").write_text(f"journey: risk.json\n{steps}\n{setup}")

    result = run("replay", tmp_path)

    assert result.status == status
    assert re.search(said, result.output), result.output


@pytest.mark.parametrize(
    ("text", "status", "said"),
    [
        ("journey: pascode\nsteps: [{send: {}}]", 2, "Did you mean passcode?"),
        ("journey: missing.json\nsteps: [{send: {}}]", 2, "missing.json: cannot be read"),
        ("journey: app\nsteps: [{send: {passcode: '${appCode}'}}]", 1, "so write ${appCode.NAME}"),
        ("journey: app\nsteps: [{send: {passcode: '${appCode.otp}'}}]", 1, "Scan a QR code first"),
        ("journey: social\nsteps: [{send: {start: yes}}, {send: {action: '${action.X}'}}]", 1, "no action labelled X"),
        ("steps: [{http: {path: /healthz}, keep: {link: status}}, {http: {path: /healthz}, expect: {status: '${link}'}}]", 0, "passed"),
    ],
)  # fmt: skip
def test_a_scenario_that_cannot_be_played_says_why(replay, text, status, said):
    result = replay(text)

    assert result.status == status
    assert said in result.output
