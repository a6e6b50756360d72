"""Real exported journeys, each walked to its end along every connection."""

import json
from dataclasses import replace
from functools import cache

import pytest

from gateway.documents.journeys import Export, read_export
from gateway.sandbox import User
from gateway.sandbox.journeys import NODE_TYPES
from tests.gateway.sandbox.journeys.driver import REFERENCE, Driver, needs_reference

pytestmark = needs_reference
OK, FAILED = "success", "Login failure"
WRONG = {"password": "wrong"}
CANCEL = {"button": 1}
GAVE_UP = "ERROR::NotAllowedError:cancelled"
# A well-formed answer for another challenge.
FOREIGN = '{"type":"webauthn.get","challenge":"AA","origin":"https://login.example.com"}::1::1::AA'
PREFERS = {"preferences": {"updates": True, "marketing": True}}
ENROLLED = {"app_secret": "A" * 32, "push": True, "passkey": True, "recovery_codes": ["Recovery01"]}
KNOWN_IF_NAMED = {"Check Username": {"when": [{"has": "username", "outcome": "known"}], "outcome": "unknown"}}


class Noting(dict):
    """A node's connections, which note each one that is followed."""

    def __init__(self, connections, place, followed):
        super().__init__(connections)
        self.place, self.followed = place, followed

    def __getitem__(self, outcome):
        self.followed.add(f"{self.place}>{outcome}")
        return super().__getitem__(outcome)


class Sample:
    def __init__(self, name, outcomes=None):
        self.followed, self.outcomes, export = set(), outcomes or {}, sample(name)
        self.export = Export(
            {key: replace(each, nodes=self._noting(each)) for key, each in export.journeys.items()}
        )

    def _noting(self, journey):
        return {
            key: replace(node, connections=Noting(node.connections, place(node), self.followed))
            for key, node in journey.nodes.items()
        }

    @property
    def nodes(self):
        return [node for journey in self.export.used_by(self.export.main) for node in journey.reachable()]

    @property
    def not_followed(self):
        return {f"{place(node)}>{each}" for node in self.nodes for each in node.connections} - self.followed

    async def walk(self, fields=None, given=None, outcomes=None, until=None):
        user = User(
            **{"user_id": "sam", "password": "sandbox", "emails": ["sam@example.org"]} | (fields or {})
        )
        self.am = Driver(self.export, "sam", self.outcomes | (outcomes or {}), [user], lock_after=99)
        self.am.headers["Origin"] = "https://example.com"
        assert self.am.sandbox.missing_outcomes() == []
        return await self.am.run(until, **given or {})

    async def walk_all(self, *walks):
        assert [await self.walk(*how) for _, *how in walks] == [expected for expected, *_ in walks]


def place(node):
    return f"{node.type.removesuffix('Node')} {node.id[:4]}"


@cache
def sample(name):
    return read_export(REFERENCE / f"am-journeys/{name}.json")


def password_states(cancelled=FAILED, expired=FAILED):
    return [
        (expired, {"password_state": "expired"}),
        (cancelled, {"password_state": "mustChange"}, CANCEL),
        (OK, {"password_state": "mustChange"}),
        (OK, {"password_state": "expiring"}, CANCEL),
        (FAILED, {"status": "Inactive"}),
    ]


# Each walk: what it ends in, the user's fields, the answers that are not the right ones, and outcomes.
WALKS = {
    "captcha": [(OK,), (FAILED, {}, WRONG), (FAILED, {}, {"captcha": "sandbox-invalid"})],
    "hmac-one-time-password": [(OK,), (FAILED, {}, WRONG), (FAILED, {}, {"passcode": "0"})],
    "retry-limit": [(OK, {}, {"password": ("wrong",) * 3}), (FAILED, {}, {"password": ("wrong",) * 4})],
    "cloud-login": [
        (OK, {}, {"password": ("wrong",) * 5}),
        (FAILED, {}, WRONG),
        (OK, {"login_count": 2}),
        (OK, {"login_count": 2, "profile": PREFERS}),
        (FAILED, {"login_count": 2}, {}, {"PatchObjectNode": "FAILURE"}),
        *password_states(),
    ],
    "terms": [
        (OK, {}, {"password": ("wrong",)}),
        (FAILED, {}, WRONG),
        (OK, {"accepted_terms": False}, {"terms": (False,)}),
        (OK, {"login_count": 299}),
        (OK, {"login_count": 299, "profile": PREFERS}),
        (FAILED, {"login_count": 299}, {}, {"PatchObjectNode": "FAILURE"}),
        (FAILED, {"accepted_terms": False}, {}, {"PatchObjectNode": "FAILURE"}),
        *password_states(),
    ],
    "oath": [
        (OK, ENROLLED, {"appCode": ("0",) * 3}),
        (FAILED, ENROLLED, {"appCode": ("0",) * 4}),
        (FAILED, {}, WRONG),
        (OK, {}, {"button": ("Get the App",)}),
        (OK, {}, {"button": "Skip this step"}),
        (OK, {}, {"button": "Opt-out"}),
        (FAILED, {}, {}, {"OathRegistrationNode": "failureOutcome"}),
    ],
    "push": [
        (OK, ENROLLED, {"wait": ("ignore",)}),
        (FAILED, ENROLLED, {"wait": "deny"}),
        (FAILED, ENROLLED, {"wait": "ignore"}),
        (OK, ENROLLED, {"exit": 0}),
        (FAILED, ENROLLED, {"exit": 0, "recoveryCode": "wrong"}),
        (FAILED, {}, WRONG),
        (OK, {}, {"button": ("Get the App",)}),
        (OK, {}, {"button": "Skip this step"}),
        (OK, {}, {"button": "Opt-out"}),
        (FAILED, {}, {"mfaDeviceRegistration": False}),
        (FAILED, {}, {}, {"PushRegistrationNode": "failureOutcome"}),
        (FAILED, {}, {}, {"PushAuthenticationSenderNode": "SKIPPED"}),
    ],
    "webauthn": [
        (OK,),
        (FAILED, {}, WRONG),
        (OK, ENROLLED, {"recovery": 0}),
        (FAILED, ENROLLED, {"recovery": 0, "recoveryCode": "wrong"}),
        *(
            (FAILED, fields, {"webAuthnOutcome": answer})
            for fields in ({}, ENROLLED)
            for answer in ("unsupported", GAVE_UP, FOREIGN)
        ),
    ],
}


@pytest.mark.parametrize("name", WALKS)
async def test_a_journey_of_stock_nodes(name):
    journey = Sample(name)

    await journey.walk_all(*WALKS[name])

    assert journey.not_followed == set()


async def test_the_example_with_and_without_its_headers():
    journey = Sample("example")
    await journey.walk_all((OK,), (FAILED, {}, WRONG))
    journey.am.headers |= {"X-OpenAM-Username": "sam", "X-OpenAM-Password": "sandbox"}

    assert await journey.am.start() == OK
    assert journey.not_followed == set()


async def test_password_or_social():
    journey = Sample("password-or-social", KNOWN_IF_NAMED)
    social = {"provider": "sample-provider"}
    known = {"Check Username": {"outcome": "known", "set": {"username": "sam"}}}

    await journey.walk_all(
        (OK,),
        (FAILED, {}, WRONG),
        *password_states(cancelled=OK, expired=OK),
        (OK, {}, social | {"username": "", "password": ""}),
        (FAILED, {}, social | {"redirect": None}),
        (OK, {}, {}, known),
        (OK, {}, social, known),
        (OK, {}, social | {"redirect": ("stranger", "sam")}),
        (FAILED, {}, social | {"redirect": "stranger"}),
        (FAILED, {}, social | {"redirect": "stranger"}, {"EmailTemplateNode": "EMAIL_NOT_SENT"}),
    )

    assert journey.not_followed == set()


async def test_the_factor_menu():
    journey = Sample("factor-menu", KNOWN_IF_NAMED | {"TrusonaDecisionNode": "REJECTED"})
    push, fido, trusona = ({"choice": (each,)} for each in ("Push", "Fido", "Trusona"))
    asks_again = {"Check Username": "unknown", "email/Check Username": "known"}
    named = {"Check Username": {"outcome": "known", "set": {"username": "sam"}}}

    def accepted(name):
        return {"TrusonaDecisionNode": {"outcome": "ACCEPTED", "set": {"username": name}}}

    await journey.walk_all(
        (FAILED, {}, {"choice": "Abort"}),
        (OK, {}, {"choice": ("Email", "Yes"), "passcode": ("0",)}),
        (FAILED, {}, {"choice": ("Email", "No"), "passcode": "0"}),
        (OK, {}, trusona, accepted("sam@example.org")),
        (FAILED, {}, trusona, accepted("nobody")),
        (FAILED, {}, trusona, accepted("sam") | {"SearchForUserNode": "ambiguous"}),
        *((FAILED, {}, trusona, {"TrusonaDecisionNode": each}) for each in ("REJECTED", "EXPIRED", "ERROR")),
        *(
            walk
            for fields in ({}, ENROLLED)
            for walk in (
                (OK, fields, push | {"wait": ("ignore", "ignore")}),
                (FAILED, fields, push | {"wait": "deny"}),
                (FAILED, fields, push | {"wait": "ignore"}),
                (FAILED, fields, push | {"exit": 0}),
                (FAILED, fields, push, {"PollingWaitNode": "SPAM"}),
                (OK, fields, fido),
                (FAILED, fields, fido | {"webAuthnOutcome": GAVE_UP}),
                (FAILED, fields, fido | {"webAuthnOutcome": FOREIGN}),
                (FAILED, fields, fido | {"webAuthnOutcome": "unsupported", "button": "No"}),
            )
        ),
        (FAILED, {}, push | WRONG),
        (FAILED, {}, push | {"mfaDeviceRegistration": False}),
        (FAILED, {}, push, {"PushAuthenticationSenderNode": "NOT_REGISTERED"}),
        (OK, ENROLLED, push, named),
        (OK, ENROLLED, fido, named),
        (OK, {}, push, asks_again),
        (OK, {}, fido, asks_again),
        (FAILED, {}, fido | WRONG),
        (FAILED, {}, {"choice": ("Fido", "No"), "passcode": "0"}),
        (OK, ENROLLED, fido | {"recovery": 0}),
        (FAILED, ENROLLED, fido | {"recovery": 0, "recoveryCode": "wrong"}),
        (OK, ENROLLED, fido | {"webAuthnOutcome": "unsupported"}),
        (FAILED, ENROLLED, fido | {"webAuthnOutcome": "unsupported"} | WRONG),
    )

    assert journey.not_followed == set()


def scripted_outcomes(journey):
    """Each script's outcome on the way to Success, and a message for those that lead nowhere."""
    usual = ("true", "success", "not_locked", "valid", "default", "skip", "collect_consent", "match", "pass")
    usual += ("correct", "resend", "email")
    scripts = [node for node in journey.nodes if node.type == "ScriptedDecisionNode"]
    last_words = {"asks": [{"type": "message", "prompt": "the end", "saveAs": "end"}]}
    return {
        node.id: next((each for each in usual if each in node.connections), last_words) for node in scripts
    }


async def test_a_journey_of_scripts():
    journey = Sample("scripted-mfa")
    journey.outcomes = usual = scripted_outcomes(journey)
    ids = {node.name: node.id for node in journey.nodes}
    check, profile, legacy = ids["OTP Check & Resend"], ids["complete profile"], ids["Check Password Status"]
    stock = {"PatchObjectNode": "FAILURE", "IdentifyExistingUserNode": ["false", "true"]}
    starts = [
        ({}, {}),
        ({"profile": PREFERS}, {}),
        ({"profile": {"frIndexedString3": "resetpwd"}}, {}),
        ({}, {legacy: ["update", "valid"]}),
        ({}, {legacy: ["update", "valid"], ids["Update User Password"]: ["invalid", "true"]}),
        (
            {},
            {legacy: ["update", "valid"], ids["Update User Password"]: "invalid"}
            | {ids["Change Password Collector"]: "mismatch"},
        ),
        ({}, {check: ["resend", "correct"]}),
        ({}, {check: ["sendSMS", "correct"]}),
        ({}, {check: "resend"}),
        ({}, {check: "incorrect"}),
        ({}, {check: "error"}),
        ({}, {profile: "otp"}),
        ({}, {profile: "otp", check: ["correct", "error"]}),
        ({}, {profile: "name_only", "PatchObjectNode": "FAILURE"}),
        *(({}, {kind: outcome}) for kind, outcome in stock.items()),
        *(
            ({}, {node.id: ["false", "true"]})
            for node in journey.nodes
            if node.type == "IdentifyExistingUserNode"
        ),
    ]
    walks, ends, reached = (
        [({}, {"password": ("wrong",)}, {}), *((one, {}, other) for one, other in starts)],
        [],
        set(),
    )
    for fields, given, outcomes in walks:
        ends.append(await journey.walk(fields, given, outcomes, until="end"))
        # A script that this walk is the first to reach is later sent down each of its other branches.
        passed = {each.partition(">")[0] for each in journey.followed} - reached
        reached |= passed
        for node in (node for node in journey.nodes if place(node) in passed and node.id in usual):
            others = [each for each in node.connections if each != usual[node.id]]
            walks += [(fields, given, outcomes | {node.id: [each, usual[node.id]]}) for each in others]

    assert ends[:2] == [OK, OK]
    assert set(ends) == {OK, "the end"}
    assert journey.not_followed == set()


async def test_a_scripted_passcode_step_is_described_in_the_outcomes():
    journey = Sample("scripted-mfa")
    journey.outcomes = scripted_outcomes(journey)
    ids = {node.name: node.id for node in journey.nodes}
    asks = [
        {"type": "password", "prompt": "Security code", "saveAs": "passcode"},
        {"type": "hidden", "prompt": "stage", "value": "CODE"},
        {"type": "confirmation", "options": ["Next", "Resend"]},
    ]
    cases = [
        {"answer": "Resend", "outcome": "resend"},
        {"answerIsState": "oneTimePassword", "outcome": "correct"},
    ]
    outcomes = {
        ids["Send MFA email via Notify"]: {"sends": "email", "outcome": True},
        ids["OTP Check & Resend"]: {"asks": asks, "when": cases, "outcome": "incorrect"},
    }

    result = await journey.walk(
        {}, {"confirmation": ("Resend", "Next", "Next"), "passcode": ("", "0")}, outcomes
    )

    assert (result, len(journey.am.sandbox.inbox)) == (OK, 2)
    steps = journey.am.sandbox.gateway_settings("http://sandbox.test")["tree"]["steps"]
    assert steps == [{"prompt": "Security code", "is": "passcode"}]


@pytest.mark.parametrize("file", sorted(REFERENCE.glob("am-journeys/*.json")), ids=lambda file: file.stem)
def test_the_stock_nodes_know_each_exported_setting_and_outcome(file):
    export = read_export(file)
    assert export.main == next(iter(json.loads(file.read_text())["trees"]))
    for node in (node for journey in export.journeys.values() for node in journey.all_nodes()):
        if (kind := NODE_TYPES.get(node.type)) and node.settings and node.type != "PageNode":
            assert node.settings.keys() <= kind.settings.keys(), node.type
            assert set(node.connections) <= set(kind.outcomes_of(node.settings)), node.type
