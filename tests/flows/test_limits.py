"""Guesses, sends and mailed links that a tree's own steps could let past the budgets."""

import pytest

from tests.flows.test_any_step import FORMS, LOGIN, buttons
from tests.support.scripted_am import NAME, PASSCODE, SUCCESS, callback, choice, failure, notice

ONE_SEND = {"sendsPerAccount": "1/hour"}
ONE_GUESS = {"failedFactorsPerAccount": "1/hour"}
RESET = {"start": True, "journey": "resetPassword"}
RESUME = {"start": True, "resume": {"suspendedId": "s"}}
MAIL = [callback("StringAttributeInput", name="mail")]
MAILED = [callback("SuspendedTextOutput", None, message="Look in your mail")]
APP_CODE = [callback("Name", prompt="Enter verification code")]
# The scripted AM serves one tree, so that one plays the side journey too.
SIDE = {"tree": FORMS, "journeys": {"resetPassword": "myMfaTree"}}


@pytest.mark.parametrize("opening", [LOGIN, NAME], ids=["password", "name alone"])
@pytest.mark.parametrize(("is_disclosed", "code"), [(True, "tmr"), (False, "icr")])
async def test_a_spent_budget_stops_the_tree_from_sending(am, opening, is_disclosed, code):
    browser = am.browser(opening, PASSCODE, limits=ONE_SEND, policy={"discloseLocks": is_disclosed})

    assert [(await browser.start(name)).code for name in ("sam", "SAM")] == [None, code]
    assert len(am.posted) == 1


async def test_the_sign_in_that_spent_the_sends_can_finish_and_give_them_back(am):
    terms = [callback("TermsAndConditions", False)]
    browser = am.browser(LOGIN, PASSCODE, terms, SUCCESS, LOGIN, PASSCODE, tree=FORMS, limits=ONE_SEND)
    await browser.start("sam")
    await browser.move(passcode="1")

    assert (await browser.move(form={"terms": True}))["stage"] == "final"
    assert (await browser.start("sam"))["stage"] == "otp"


async def test_a_spent_budget_leaves_the_other_options_open(am):
    menu = [choice("Mail", "App")]
    browser = am.browser(LOGIN, menu, PASSCODE, LOGIN, menu, APP_CODE, tree=FORMS, limits=ONE_SEND)
    await browser.start("sam")
    await browser.move(form={"choice": "option-1"})
    await browser.start("sam")

    assert (await browser.move(form={"choice": "option-1"})).summary == (429, "form", "tmr")
    assert (await browser.move(form={"choice": "option-2"}))["source"] == "app"


async def test_a_passcode_that_cannot_be_tried_is_still_a_send(am):
    limits = ONE_GUESS | {"sendsPerAccount": "2/hour"}
    browser = am.browser(LOGIN, PASSCODE, PASSCODE, LOGIN, PASSCODE, limits=limits)
    await browser.start("sam")
    await browser.move(passcode="1")

    assert [(await browser.start("sam")).code for _ in range(2)] == ["slk", "tmr"]


async def test_a_button_cannot_send_pushes_without_end(am):
    push = [callback("PollingWait", None, waitTime="0"), buttons("Send again")]
    steps = [{"callback": "PollingWaitCallback", "is": "push"}]
    browser = am.browser(LOGIN, *[push] * 4, tree=FORMS | {"steps": steps})
    await browser.start("sam")

    assert [(await browser.move(action="button-1")).code for _ in range(3)] == [None, None, "aex"]


@pytest.mark.parametrize("after", [failure(), [notice(), buttons("Again")]], ids=["ended", "goes on"])
@pytest.mark.parametrize(
    "secret", [callback("Password", prompt="Access code"), callback("ValidatedCreatePassword")]
)
async def test_any_secret_of_a_strangers_is_charged_to_the_address(am, secret, after):
    limits = {"failedSignInsPerAddress": "1/hour", "startsPerAddress": "9/hour"}
    browser = am.browser([*NAME, secret], after, [*NAME, secret], limits=limits, **SIDE)

    for name in ("sam", "alex"):
        await browser.post(RESET)
        reply = await browser.move(form={"username": name, "password": "x", "newPassword": "x"})

    assert (reply.code, len(am.posted)) == ("tmr", 1)


async def test_one_sign_in_takes_three_passwords_at_most(am):
    browser = am.browser(*[LOGIN, [notice(), buttons("Try again")]] * 4, tree=FORMS)
    await browser.start("sam", "guess")

    for _ in range(3):
        await browser.move(form={})
        reply = await browser.move(form={"username": "sam", "password": "guess"})

    assert (reply.code, am.answers.count("guess")) == ("icr", 3)


async def test_a_corrected_address_pays_for_its_own_guesses(am):
    asked = [callback("StringAttributeInput", name="note"), *MAIL]
    browser = am.browser(*[asked, asked, PASSCODE, PASSCODE] * 2, limits=ONE_GUESS, **SIDE)

    async def reach_the_code(decoy):
        await browser.post(RESET)
        await browser.move(form={"note": decoy, "mail": decoy})
        return await browser.move(form={"note": decoy, "mail": "sam@example.com"})

    await reach_the_code("a")
    assert (await browser.move(passcode="1")).code == "iop"
    assert (await reach_the_code("b")).code == "slk"


@pytest.mark.parametrize(("detour", "code"), [([], None), ([[notice(), buttons("Close")]], "slk")])
async def test_a_side_journey_gives_back_only_guesses_that_were_surely_right(am, detour, code):
    browser = am.browser(NAME, PASSCODE, *detour, SUCCESS, NAME, PASSCODE, limits=ONE_GUESS, **SIDE)
    am.router.post(url__regex="/sessions").respond(json={"result": "ok"})
    await browser.post(RESET)

    for move in [{"form": {"username": "sam"}}, {"passcode": "1"}, *[{"form": {}}] * len(detour)]:
        await browser.move(**move)
    await browser.post(RESET)

    assert (await browser.move(form={"username": "sam"})).code == code


@pytest.mark.parametrize(
    ("step", "form", "codes"),
    [
        (MAIL, {"mail": "Samuel@example.com"}, [None, "exc"]),
        (MAIL, {"mail": "nobody@example.com"}, ["exc", "exc"]),
        (MAIL, {}, ["exc", "exc"]),
        (NAME, {"username": "nobody"}, ["exc", "exc"]),
    ],
)
async def test_a_mailed_link_vouches_once_and_for_its_own_user(am, step, form, codes):
    changes = {"journeys": {"resetPassword": "Reset"}, "policy": {"allowPasswordOnly": True}}
    browser = am.browser(step, MAILED, SUCCESS, SUCCESS, tree=FORMS, **changes)
    read = am.read.side_effect
    am.read.side_effect = lambda r: failure("Not found", 404) if "nobody" in r.url.path else read(r)
    await browser.post({"start": True})
    await browser.move(form=form)

    assert [(await browser.post(RESUME)).code for _ in codes] == codes
