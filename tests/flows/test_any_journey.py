"""No sequence of requests, in any journey, earns more than the tree and the limits allow."""

import asyncio
import itertools
import json
import random
from collections import Counter

import httpx
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from tests.support.harness import RIGHT_DETAILS, WRONG_DETAILS
from tests.support.scripted_am import (
    NAME,
    PASSCODE,
    PASSWORD,
    SUCCESS,
    VERDICT,
    callback,
    choice,
    failure,
    notice,
    question,
    text_input,
)

LIMIT, BUDGET = 2, 5
THE_PASSWORD, RIGHT, WRONG = "the password", "424242", "CLIENT"


def buttons(*labels, value=0):
    return callback("Confirmation", value, options=list(labels), defaultOption=0)


STEPS = {
    "name": NAME,
    "password": PASSWORD,
    "login": NAME + PASSWORD,
    "otp": [*PASSCODE, buttons("Go", "Resend")],
    "app": [callback("Name", prompt="Enter verification code"), buttons("Submit", "Other way")],
    "recoveryCode": [callback("Name", prompt="Recovery Code")],
    "kba": question(),
    "nppi": VERDICT,
    "approval": [
        callback("PollingWait", None, waitTime="0"),
        callback("HiddenValue", "pushChallengeNumber", id="pushChallengeNumber"),
        buttons("Stop", value=100),
    ],
    "passkey": [
        callback("Metadata", None, data={"challenge": "AAAA"}),
        callback("HiddenValue", "webAuthnOutcome", id="webAuthnOutcome"),
    ],
    "secret": [callback("Password", prompt="Security code")],
    "plainCode": [callback("Name", prompt="Backup code")],
    "menu": [choice("Aggregator", "KBA", "NPPI", "Other")],
    "buttons": [notice(), buttons("Yes", "No")],
    "terms": [callback("TermsAndConditions", False)],
    "error": [notice("2")],
    "misspelt": [text_input("nppiDecison", uid="sam")],
    "aggregator": [text_input("aggregatorDecision", uid="sam")],
}
FACTORS = ["otp", "app", "recoveryCode", "kba", "nppi", "approval", "passkey"]
COUNTERS = {
    "otp": "code",
    "app": "code",
    "recoveryCode": "code",
    "kba": "kba",
    "nppi": "nppi",
    "secret": "form",
    "plainCode": "form",
}
GOOD_PASSKEY = {
    "id": "AA",
    "response": {"clientDataJSON": "e30", "authenticatorData": "AA", "signature": "AA"},
}


class RandomTree:
    """A graph that takes any number of guesses, and that knows which of them were right.

    A wrong answer leads anywhere but straight on: no client could tell that from a right one.
    """

    def __init__(self, chance):
        self.chance, self.trails = chance, []
        middle = [*FACTORS, *FACTORS, "secret", "menu", "menu", "buttons", "terms", "password", "misspelt"]
        opening = chance.choice(
            [["login"], ["login"], ["name", "password"], ["name"], ["name", "secret"], []]
        )
        self.line = [*opening, *chance.choices(middle, k=chance.choice([1, 1, 2, 3])), "success"]
        after_wrong = [
            *FACTORS,
            "failure",
            "error",
            "buttons",
            "login",
            "secret",
            "plainCode",
            "aggregator",
            *["same", "same", "secret", "error"] * 4,
        ]
        self.after_wrong = after_wrong

    def __call__(self, request):
        if not request.content:
            self.trail = {"passed": set(), "guesses": Counter(), "has_token": False, "id": len(self.trails)}
            self.trails.append(self.trail)
            return self.step(0, self.line[0])
        body = json.loads(request.content)
        number, place, kind = json.loads(body["authId"])
        self.trail = self.trails[number]
        values = [each["input"][0]["value"] for each in body["callbacks"] if "input" in each]
        self.trail.setdefault("posted", []).append((kind, values))
        if kind in COUNTERS and values[0] != "":
            self.trail["guesses"][COUNTERS[kind]] += 1
        if kind == "menu" and values[0] < 3:
            return self.step(place, ["aggregator", "kba", "nppi"][values[0]])
        if self.is_right(kind, values):
            self.trail["passed"].add(kind)
            return self.step(place + 1, self.line[place + 1])
        following = "failure" if kind in {"login", "password"} else self.chance.choice(self.after_wrong)
        return self.step(place, kind if following == "same" else following)

    def is_right(self, kind, values):
        if kind == "approval":
            return values[-1] == 100 and self.chance.random() < 0.6
        rights = {"login": THE_PASSWORD, "password": THE_PASSWORD, "nppi": "true", "passkey": "{}::0::0::AA"}
        right = rights.get(kind, RIGHT if kind in COUNTERS else None)
        return right is None or right in values

    def step(self, place, kind):
        self.trail["has_token"] |= kind == "success"
        if kind in {"success", "failure"}:
            return httpx.Response(200, json=SUCCESS) if kind == "success" else failure()
        auth_id = json.dumps([self.trail["id"], place, kind])
        return httpx.Response(200, json={"authId": auth_id, "callbacks": STEPS[kind]})


def machine_for(am, grants, reached):
    # Hypothesis's own integers favour constants of the source, and would change with every edit to it.
    seeds = itertools.count()

    class AnyJourney(RuleBasedStateMachine):
        @initialize()
        def set_up(self):
            self.chance = random.Random(next(seeds))
            self.tree, self.runner = RandomTree(self.chance), asyncio.Runner()
            am.authenticate.mock(side_effect=self.tree)
            limit = {"maxAttempts": LIMIT}
            self.is_strict = self.chance.random() < 0.7
            self.browser = am.browser(
                tree={"allowForms": self.chance.random() < 0.85},
                policy={"otp": limit, "kba": limit, "nppi": limit, "allowPasswordOnly": not self.is_strict},
                limits={"failedFactorsPerAccount": f"{BUDGET}/day", "sendsPerAccount": "999/day"},
            )

        def teardown(self):
            if hasattr(self, "runner"):
                self.runner.close()
                am.router.reset()

        @rule(by_start=st.booleans(), care=st.sampled_from([0.2, 0.5, 0.8]))
        def sign_in(self, by_start, care):
            reply = self.post({"start": True} if by_start else {"userId": "sam", "password": THE_PASSWORD})
            for _ in range(10):
                if "authId" not in reply:
                    return
                bodies = self.bodies(reply, self.chance.random() < care)
                legal = [move for move in reply["next"] if move in bodies]
                is_legal = legal and self.chance.random() < 0.9
                move = self.chance.choice([legal[0], legal[0], *legal] if is_legal else list(bodies))
                reply = self.post({"authId": reply["authId"], **bodies[move]})

        def bodies(self, reply, is_right):
            text, form = RIGHT if is_right else WRONG, reply.get("form", {"fields": []})
            action = self.chance.choice(reply.get("actions", [{"id": "option-1"}]))["id"]
            by_label = {"User Name": "sam", "Password": THE_PASSWORD}
            by_type = {"terms": True, "choice": f"option-{self.chance.randint(1, 4)}"}
            values = {
                f["name"]: by_type.get(f["type"], by_label.get(f["label"], text)) for f in form["fields"]
            }
            return {
                "passcode": {"passcode": text},
                "kba": {"secondFactor": "kba"},
                "kbaAnswer": {"kbaAnswer": text},
                "nppi": {"secondFactor": "nppi", "nppi": RIGHT_DETAILS if is_right else WRONG_DETAILS},
                "poll": {"poll": True},
                "passkey": {"passkey": GOOD_PASSKEY if is_right else GOOD_PASSKEY | {"id": "AQ"}},
                "form": {"form": values} | ({"action": action} if form.get("needsAction") else {}),
                "action": {"action": action},
                "returned": {"returned": {"code": text}},
            }

        def post(self, body):
            grants.clear()
            reply = self.runner.run(self.browser.post(body))
            reached.update({reply["stage"], reply.code, *(f"by {grant.factor}" for grant in grants)})
            assert reply.http_status != 500
            assert bool(reply.response.cookies) == bool(grants) == (reply["stage"] == "final")
            for grant in grants:
                assert self.tree.trail["has_token"]
                passed = self.tree.trail["passed"]
                assert passed.issuperset(grant.factors)
                # A factor that earns tokens without being claimed has a detour behind it.
                assert grant.factors or not self.is_strict or not grant.may_enrol
            return reply

        @invariant()
        def secrets_and_verdicts_stay_in_their_places(self):
            for kind, values in (each for trail in self.tree.trails for each in trail.get("posted", [])):
                assert THE_PASSWORD not in values or kind in {"login", "password"}
                assert kind not in {"aggregator", "misspelt"}
                assert kind != "nppi" or values[0] in {"true", "false"}
                assert kind != "menu" or values != [0]

        @invariant()
        def limits_hold(self):
            trails = self.tree.trails
            assert all(count <= LIMIT for trail in trails for count in trail["guesses"].values())
            named = [t for t in trails if not t["has_token"] and t["passed"] & {"name", "login"}]
            if self.tree.line[0] in {"name", "login"}:
                assert sum(trail["guesses"].total() for trail in named) <= BUDGET

    return AnyJourney


def test_any_sequence_of_requests_in_any_journey(am, grants):
    reached = set()

    run_state_machine_as_test(
        machine_for(am, grants, reached),
        settings=settings(max_examples=80, stateful_step_count=5, phases=[Phase.generate]),
    )

    # The walks must go deep enough for the invariants to mean something.
    assert reached >= {"secondFactor", "form", "otp", "kba", "nppi", "approval", "passkey"}
    assert reached >= {"iop", "mop", "ian", "inp", "icr", "wst", "exc"}
    assert reached >= {f"by {factor}" for factor in [*FACTORS, "none"]}
