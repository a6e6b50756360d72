"""No sequence of requests earns tokens that it should not, or more guesses than the limits."""

import asyncio
import random
from collections import Counter
from dataclasses import dataclass, field

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from gateway.sandbox import Fault, Variant
from tests.support.harness import ANSWERS, RIGHT_DETAILS, WRONG_DETAILS, Harness

TRUSTED = {"identifier": "sample-device"}
LIMIT, BUDGET = 2, 7
# These trees would allow any number of guesses, so only the gateway's own counting stands in the way.
LAX = {"otp_attempts": 99, "kba_attempts": 99, "nppi_attempts": 99, "lock_after": 99}
GUESSES = {"passcode", "userAnswer", "nppiDecision"}
MOVES = ["otp", "resendOtp", "passcode", "kba", "kbaAnswer", "nppi", "aggregator", "saveDevice", "cancel"]
mostly = st.sampled_from([True, True, True, True, False])


@dataclass
class Attempt:
    browser: object
    reply: object = None
    auth_ids: list = field(default_factory=list)
    has_given_right_factor: bool = False
    asked_of_am: Counter = field(default_factory=Counter)


class Attacker(RuleBasedStateMachine):
    reached = None

    @initialize(variant=st.sampled_from([Variant.spec(**LAX), Variant.modern(**LAX)]))
    def set_up(self, variant):
        limit = {"maxAttempts": LIMIT}
        policy = {"otp": limit | {"maxSends": LIMIT}, "kba": limit, "nppi": limit}
        limits = {"failedFactorsPerAccount": f"{BUDGET}/day", "sendsPerAccount": "999/day"}
        self.world = Harness(variant, policy=policy, limits=limits)
        user = self.world.sandbox.user("everything")
        self.world.sandbox.add_user(user.model_copy(update={"trusted_devices": [TRUSTED]}))
        self.runner = asyncio.Runner()
        self.attempts = []
        self.wrong_guesses = 0

    def teardown(self):
        if hasattr(self, "runner"):
            self.runner.close()

    @rule(is_right=mostly, device_print=st.sampled_from([None, {}, {"identifier": "other"}, TRUSTED]))
    def start(self, is_right, device_print):
        attempt = Attempt(self.world.browser())
        reply = self.runner.run(
            attempt.browser.start(password="sandbox" if is_right else "x", devicePrint=device_print)
        )

        assert is_right or reply["stage"] == "credentials"
        assert not reply.response.cookies or device_print == TRUSTED
        self.note(attempt, reply)
        if "authId" in reply:
            self.attempts.append(attempt)

    # Drawn choice by choice, walks stay shallow. From a seed they mostly follow `next`, and so go deep.
    @rule(seed=st.integers(0, 2**32))
    def walk(self, seed):
        chance = random.Random(seed)
        if not self.attempts or chance.random() < 0.6:
            self.start(True, None)
        if not self.attempts:
            return
        attempt = self.attempts[-1] if chance.random() < 0.8 else chance.choice(self.attempts)
        for _ in range(chance.randint(2, 10)):
            legal = [move for move in attempt.reply["next"] if move != "cancel"]
            move = chance.choice([*legal[:1] * 3, *legal] if legal and chance.random() < 0.85 else MOVES)
            auth_id = attempt.auth_ids[-1] if chance.random() < 0.9 else chance.choice(attempt.auth_ids)
            self.send(
                attempt, auth_id, move, is_wrong=chance.random() < 0.75, is_healthy=chance.random() < 0.85
            )

    @rule(seconds=st.sampled_from([31, 100]))
    def wait(self, seconds):
        self.world.clock.advance(seconds)

    def send(self, attempt, auth_id, move, is_wrong, is_healthy):
        sandbox = self.world.sandbox
        sandbox.calls.clear()
        sent_before = len(sandbox.inbox)
        if not is_healthy:
            sandbox.inject(Fault.reset(after_effect=True), operation="authenticate")
        reply = self.runner.run(
            attempt.browser.post({"authId": auth_id, **self.body(attempt, move, is_wrong)})
        )
        sandbox.clear_faults()

        guesses = [
            name
            for call in sandbox.calls
            for name, value in call.answered.items()
            if name in GUESSES and value
        ]
        attempt.asked_of_am.update(guesses + ["send"] * (len(sandbox.inbox) - sent_before))
        attempt.has_given_right_factor |= bool(guesses) and not is_wrong
        self.wrong_guesses += len(guesses) * is_wrong
        if reply["stage"] in {"device", "final"} or reply.response.cookies:
            assert attempt.has_given_right_factor
        self.note(attempt, reply)

    def body(self, attempt, move, is_wrong):
        inbox, asked = self.world.sandbox.inbox, attempt.reply.get("kbaQuestion", "")
        answer = next((answer for word, answer in ANSWERS.items() if word in asked), "blue")
        otp = {"secondFactor": "otp", "delivery": attempt.browser.delivery()}
        return {
            "otp": otp,
            "resendOtp": otp | {"resendOtp": True},
            "passcode": {"passcode": "true" if is_wrong or not inbox else inbox[-1].passcode},
            "kba": {"secondFactor": "kba"},
            "kbaAnswer": {"kbaAnswer": "true" if is_wrong else answer},
            "nppi": {"secondFactor": "nppi", "nppi": WRONG_DETAILS if is_wrong else RIGHT_DETAILS},
            "aggregator": {"secondFactor": "aggregator", "superToken": "true"},
            "saveDevice": {"saveDevice": False},
            "cancel": {"cancel": True},
        }[move]

    def note(self, attempt, reply):
        assert reply.http_status != 500
        self.reached |= {reply["stage"], reply.code}
        if "authId" in reply and reply["authId"] not in attempt.auth_ids:
            attempt.auth_ids.append(reply["authId"])
            attempt.reply = reply

    @invariant()
    def limits_hold(self):
        assert all(count <= LIMIT for attempt in self.attempts for count in attempt.asked_of_am.values())
        assert self.wrong_guesses <= BUDGET


def test_any_sequence_of_requests():
    Attacker.reached = set()

    run_state_machine_as_test(Attacker, settings=settings(max_examples=35, stateful_step_count=12))

    assert Attacker.reached >= {
        "otp",
        "kba",
        "nppi",
        "device",
        "final",
        "mop",
        "ian",
        "inp",
        "wst",
        "exp",
        "exc",
    }
