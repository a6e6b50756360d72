"""The approval stage, which is the same for every vendor."""

import pytest

from flows import Caller, Factor
from gateway.authenticators._enrolment import why_not_enrol
from gateway.sandbox import Fault, Variant
from gateway.web.sessions import Session
from tests.support.harness import Harness

VENDOR = USER = "os2faktor"
DENIED = (401, "credentials", "adn")
KEY = "0123456789abcdef" * 2


@pytest.fixture
def world(variant):
    return Harness(variant, vendors=[VENDOR])


async def ask(browser):
    return await browser.move(
        secondFactor="approval", authenticatorId=browser.options["authenticators"][0]["id"]
    )


async def asked(world):
    browser = world.browser()
    await browser.start(USER)
    assert (await ask(browser)).summary == (200, "approval", None)
    return browser


def verdicts(world):
    return [
        call.answered["externalDecision"] for call in world.calls() if call.answered.get("externalDecision")
    ]


async def test_an_approval_counts_once_for_the_sign_in_that_asked(world):
    other, browser = await asked(world), await asked(world)
    await world.sandbox.phone(VENDOR).answer(USER, approve=True)

    assert (await other.move(poll=True)).summary == (200, "approval", None)
    assert (await browser.move(poll=True))["stage"] == "device"
    assert (await browser.move(poll=True)).code == "wst"
    assert verdicts(world) == ["true"]


async def test_polling_faster_does_not_reach_the_vendor_more_often(world):
    browser = await asked(world)
    world.sandbox.calls.clear()

    replies = [await browser.move(poll=True) for _ in range(5)]
    world.clock.advance(replies[0]["approval"]["pollAfter"])
    await browser.move(poll=True)

    assert {reply.summary for reply in replies} == {(200, "approval", None)}
    assert len(world.sandbox.calls) == 2


async def test_a_denial_ends_the_sign_in(world):
    browser = await asked(world)
    await world.sandbox.phone(VENDOR).answer(USER, approve=False)

    assert (await browser.move(poll=True)).summary == (401, "credentials", "adn")
    assert (await ask(browser)).code == "exp"
    assert not verdicts(world)


@pytest.mark.parametrize(("approve", "summary"), [(True, (200, "device", None)), (False, DENIED)])
async def test_an_answer_given_in_time_counts_though_the_poll_is_late(world, approve, summary):
    browser = await asked(world)
    await world.sandbox.phone(VENDOR).answer(USER, approve=approve)
    world.clock.advance(121)

    assert (await browser.move(poll=True)).summary == summary


@pytest.mark.parametrize("dodge", ["resend", "otp", "cancel"])
async def test_a_denial_counts_though_nobody_polls_for_it(world, dodge):
    browser = await asked(world)
    await world.sandbox.phone(VENDOR).answer(USER, approve=False)
    moves = {
        "resend": lambda: ask(browser),
        "otp": browser.send_otp,
        "cancel": lambda: browser.move(cancel=True),
    }

    assert (await moves[dodge]()).summary == DENIED
    assert not world.sandbox.inbox


async def test_a_denial_counts_after_the_caller_has_turned_to_another_factor(world):
    browser = await asked(world)
    await browser.send_otp()
    await world.sandbox.phone(VENDOR).answer(USER, approve=False)

    assert (await browser.move(passcode=world.sandbox.last_passcode())).summary == DENIED


async def test_a_failed_status_call_leaves_the_approval_pending(world):
    browser = await asked(world)
    await world.sandbox.phone(VENDOR).answer(USER, approve=True)
    world.sandbox.inject(Fault.status(503), service=VENDOR, times=None)

    pending = await browser.move(poll=True)
    world.sandbox.clear_faults()
    world.clock.advance(pending["approval"]["pollAfter"])

    assert pending.summary == (200, "approval", None)
    assert (await browser.move(poll=True))["stage"] == "device"


async def test_an_unanswered_request_runs_out_and_other_factors_remain(world):
    browser = await asked(world)
    world.clock.advance(121)

    assert (await browser.move(poll=True)).summary == (200, "secondFactor", "aex")
    await browser.send_otp()
    assert (await browser.move(passcode=world.sandbox.last_passcode()))["stage"] == "device"


async def test_an_approval_survives_a_fault_in_telling_am(world):
    browser = await asked(world)
    await world.sandbox.phone(VENDOR).answer(USER, approve=True)
    world.sandbox.inject(Fault.status(503))
    assert (await browser.move(poll=True)).summary == (502, "approval", "exc")

    world.sandbox.inject(Fault.status(503), service=VENDOR, times=None)

    assert (await browser.move(poll=True))["stage"] == "device"


async def test_another_users_device_cannot_be_chosen(world):
    owner, browser = world.browser(), world.browser()
    await owner.start(USER)
    options = await browser.start("otp")
    browser.options = owner.options

    assert (options["authenticators"], options["next"]) == ([], ["otp", "nppi", "cancel"])
    assert (await ask(browser)).code == "wst"


async def test_an_unknown_device_is_irq(world):
    browser = world.browser()
    await browser.start(USER)

    assert (await browser.move(secondFactor="approval", authenticatorId="x")).summary == (
        400,
        "secondFactor",
        "irq",
    )


async def test_prompts_are_limited_in_a_sign_in_and_for_the_account(variant):
    world = Harness(variant, vendors=[VENDOR], limits={"sendsPerAccount": "4/hour"})
    first = await asked(world)
    assert [(await ask(first)).code for _ in range(3)] == [None, None, "wst"]

    second = await asked(world)
    world.clock.advance(5)

    assert (await ask(second)).summary == (429, "approval", "tmr")


@pytest.mark.parametrize("fault", [Fault.status(503), Fault.garbage(), Fault.delay(60)], ids=lambda f: f.kind)
async def test_a_vendor_that_is_down_or_slow_blocks_no_other_factor(fault):
    world = Harness(vendors=[VENDOR], policy={"approval": {"listTimeoutSeconds": 0.2}})
    world.sandbox.inject(fault, service=VENDOR, times=None)

    assert (await world.browser().sign_in(world.sandbox, USER))["userId"] == USER


async def test_a_vendor_that_fails_later_leads_back_to_the_choice_and_costs_no_sends(variant):
    world = Harness(variant, vendors=[VENDOR], limits={"sendsPerAccount": "2/hour"})
    browser = await asked(world)
    world.sandbox.inject(Fault.status(500), service=VENDOR, times=None)
    world.clock.advance(121)

    assert (await browser.move(poll=True)).summary == (200, "secondFactor", "aun")
    assert (await ask(browser)).summary == (200, "secondFactor", "aun")
    assert (await browser.send_otp()).code is None


async def test_with_its_guesses_spent_an_account_can_still_approve(variant):
    world = Harness(variant, vendors=[VENDOR], limits={"failedFactorsPerAccount": "1/hour"})
    browser = world.browser()
    await browser.start(USER)
    await browser.send_otp()

    assert [(await browser.move(passcode=guess)).code for guess in "xy"] == ["iop", "tmr"]
    assert (await world.browser().start(USER))["next"] == ["approval", "cancel"]


@pytest.mark.parametrize(
    ("user", "code"), [("otp", None), ("nobody", "icr"), ("softlocked", "slk"), ("hardlocked", "hlk")]
)
async def test_without_a_password_am_still_decides(user, code):
    world = Harness(Variant.spec(verdict_key=KEY), forgerock={"passwordlessTree": "gatewayVerdict"})

    reply = await world.app.state.web().flow.sign_in_passwordless(user, "nevis", Caller(None))

    assert (reply.failure and reply.failure.code, reply.tokens is None) == (code, code is not None)


@pytest.mark.parametrize(
    ("factor", "provider", "age", "has_device", "may_enrol"),
    [
        (Factor.OTP, None, 299, False, True),
        (Factor.OTP, None, 301, False, False),
        (Factor.OTP, None, 0, True, False),
        (Factor.APPROVAL, "saltedge", 0, True, True),
        (Factor.APPROVAL, "os2faktor", 0, True, True),
        (Factor.APPROVAL, "nevis", 0, False, True),
        (Factor.APPROVAL, "nevis", 0, True, False),
        *(
            (weak, None, 0, False, False)
            for weak in Factor
            if weak not in {Factor.OTP, Factor.APP, Factor.PASSKEY, Factor.APPROVAL}
        ),
    ],
)
def test_who_may_enrol(factor, provider, age, has_device, may_enrol):
    session = Session("id", "sam", "sam", [], factor, provider, signed_in_at=1000, login=None)

    assert (
        why_not_enrol(session, 1000 + age, provider="saltedge", has_device=has_device) is None
    ) == may_enrol
