"""Trees that return to the name, the password or the menu on purpose."""

import pytest

from gateway.documents.journeys import Export
from gateway.sandbox.journeys.builder import Builder
from tests.flows.journeys import Visitor

LOGIN = {"UsernameCollector": {}, "PasswordCollector": {}}


def after_password(following, wrong="failure", *, is_one_page=True):
    tree = Builder("test")
    if is_one_page:
        tree.page("login", LOGIN, "check")
    else:
        tree.add("login", "UsernameCollector", "password")
        tree.add("password", "PasswordCollector", "check")
    tree.decide("check", "DataStoreDecision", following, wrong)
    return tree


def visitor(builder, **changes):
    return Visitor(Export({"test": builder.build()}), **changes)


@pytest.mark.parametrize("is_one_page", [True, False])
async def test_going_back_to_the_login_is_no_wrong_password(is_one_page):
    tree = after_password("menu", is_one_page=is_one_page)
    tree.add("menu", "ChoiceCollector", {"Go on": "success", "Start over": "login"})
    user = visitor(tree)
    await user.log_in()

    assert await user.run("Start over") == "none"
    assert user.seen.count("choice") == 2


@pytest.mark.parametrize(("plan", "result"), [((), "none"), (("mistyped",), "icr")])
async def test_another_step_for_the_password_is_put_to_the_user(plan, result):
    tree = after_password("again")
    tree.add("again", "PasswordCollector", "check again")
    tree.decide("check again", "DataStoreDecision", "success", "again")
    user = visitor(tree)

    assert [field["type"] for field in (await user.log_in())["form"]["fields"]] == ["password"]
    assert await user.run(*plan) == result


@pytest.mark.parametrize(("target", "is_one_page"), [("login", True), ("login", False), ("password", False)])
async def test_a_plain_loop_is_still_a_wrong_password(target, is_one_page):
    user = visitor(after_password("success", target, is_one_page=is_one_page))

    assert (await user.start("otp", "not it")).code == "icr"


async def test_signing_in_as_oneself_does_not_pay_for_guesses_at_another_name():
    tree = after_password("success", "retry")
    tree.decide("retry", "Message", "login", "failure")
    user = visitor(tree, limits={"failedSignInsPerAddress": "3/hour"})
    for _ in range(2):
        await user.start("otp", "not it")
        await user.press("Yes", form={})
        assert (await user.move(form={"username": "app", "password": "sandbox"}))["stage"] == "final"
    await user.start("otp", "not it")

    assert (await user.start("otp", "not it")).http_status == 429


def with_menu():
    tree = after_password("menu")
    tree.add("menu", "ChoiceCollector", {"OTP": "make", "KBA": "question", "App": "failure"})
    tree.add("make", "OneTimePasswordGenerator", "send")
    tree.add("send", "OneTimePasswordSmtpSender", "code")
    tree.decide("code", "OneTimePasswordCollectorDecision", "success", "menu")
    tree.decide("question", "KbaVerify", "success", "failure")
    return visitor(tree, tree={"steps": []})


async def test_a_wrong_code_may_lead_back_to_a_companys_own_menu_but_only_to_the_limit():
    user = with_menu()
    await user.log_in()
    for _ in range(3):
        await user.send_otp()
        reply = await user.move(passcode="000000")

        assert (reply["stage"], reply.code) == ("secondFactor", "iop")
    assert "otp" not in reply["next"]


async def test_stock_questions_behind_the_factor_choice_are_a_form():
    user = with_menu()
    await user.log_in()

    assert (await user.move(secondFactor="kba"))["form"]["fields"][0]["type"] == "password"


async def test_a_weak_password_for_an_account_from_a_provider_is_asked_for_again():
    tree = Builder("test")
    tree.add("provider", "SocialGoogle", {"ACCOUNT_EXISTS": "success", "NO_ACCOUNT": "password"})
    tree.add("password", "ValidatedPassword", "create", validateInput=True)
    tree.add("create", "CreateObject", {"CREATED": "success", "FAILURE": "failure"})
    user = visitor(tree, user="stranger")
    await user.begin()

    assert await user.run("mistyped") == "none"
