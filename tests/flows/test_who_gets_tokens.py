"""Sign-ins that must get no tokens. Each has a twin that must, so that a refusal of all cannot pass."""

import pytest

from gateway.sandbox import Variant
from tests.flows.site import Site, device_of, either_proof
from tests.support.scripted_am import NAME, PASSCODE, PASSWORD, PRINT, SUCCESS, callback, notice

LOGIN = [*NAME, *PASSWORD]
FORMS = {"allowForms": True}
ANNS = {"devicePrint": device_of("ann")}


@pytest.mark.parametrize(
    ("after", "code"),
    [
        ([PRINT], None),
        ([[notice("2")], PRINT], "exc"),
        ([[notice("2"), *PRINT]], "exc"),
        ([PRINT, [notice("2")]], "exc"),
    ],
)
@pytest.mark.parametrize("before", [[], [PRINT]], ids=["no print before", "a print before"])
async def test_a_print_does_not_make_up_for_a_wrong_passcode(am, before, after, code):
    browser = am.browser(LOGIN, *before, PASSCODE, *after, SUCCESS, tree=FORMS)
    await browser.start("sam", devicePrint="any")

    reply = await browser.move(passcode="1")

    assert (reply.code, "access_token" in reply.response.cookies) == (code, code is None)


@pytest.mark.parametrize(
    ("sketch", "code"),
    [
        ("name > print; print > success", "exc"),
        ("name > terms; terms > print; print > success", "exc"),
        ("name > print; print > terms; terms > success", "exc"),
        ("name > terms; terms > password; password > print; print > success", None),
    ],
)
@either_proof
async def test_a_name_and_a_print_need_the_password(sketch, code, marks):
    ann = Site(sketch, marks=marks).person()
    await ann.begin(**ANNS)

    assert (await ann.finish()).code == code


@pytest.mark.parametrize("proof", ["print", "passcode", "app", "passkey", "push", "question"])
@pytest.mark.parametrize("again", ["login2 > success", "name2 > password; password > success"])
@either_proof
async def test_what_one_user_proved_does_not_count_for_the_next(proof, again, marks):
    site = Site(f"login > {proof}; {proof} > terms; terms > {again.split()[0]}; {again}", marks=marks)
    person = site.person()
    await person.log_in(**ANNS)
    await person.play(*["right"] * (1 + (proof != "print")))

    reply = await person.finish("bob")

    assert (reply["stage"], reply["status"], dict(person.client.cookies)) == ("credentials", "fail", {})


@either_proof
async def test_a_print_counts_for_a_user_who_gives_the_password_twice(marks):
    ann = Site("login > print; print > terms; terms > login2; login2 > success", marks=marks).person()
    await ann.log_in(**ANNS)

    assert (await ann.finish())["isDeviceTrusted"] is True


@pytest.mark.parametrize("second", ["provider", "anykey"])
@pytest.mark.parametrize("password_only", [False, True])
@either_proof
async def test_a_factor_does_not_count_for_a_user_whom_a_later_step_names(second, password_only, marks):
    sketch = f"login > passcode; passcode > {second}; {second} > success"
    person = Site(sketch, marks=marks, policy={"allowPasswordOnly": password_only}).person()
    await person.log_in()

    assert (await person.finish("right", "bob")).code == "exc"


@pytest.mark.parametrize(
    ("sketch", "answers"),
    [
        ("login > passcode; passcode > provider; provider > success", 1),
        ("login > provider; provider > passcode; passcode > success", 0),
        ("provider > passcode; passcode > success", 0),
        ("login > anykey; anykey > success", 0),
        ("name > passkey; passkey > success", 0),
        ("anykey > success", 0),
    ],
)
@pytest.mark.parametrize(("is_disabled", "code"), [(True, "hlk"), (False, None)])
@either_proof
async def test_an_account_that_is_disabled_on_the_way_gets_no_tokens(
    sketch, answers, is_disabled, code, marks
):
    site = Site(sketch, marks=marks, variant=Variant(checks_status=False))
    ann = site.person()
    await ann.log_in()
    await ann.play(*["right"] * answers)
    assert ann.reply["stage"] in {"redirect", "passkey"}
    if is_disabled:
        site.disable("ann")

    reply = await ann.finish()

    assert (reply.code, len(site.calls("revoke"))) == (code, is_disabled)


@pytest.mark.parametrize(
    "fields",
    [
        [callback("Password", prompt="First code"), callback("Password", prompt="Second code")],
        [callback("Password", prompt="Card code"), callback("Name", prompt="The six digits")],
    ],
)
async def test_each_secret_in_a_form_is_a_guess(am, fields):
    browser = am.browser(LOGIN, *[fields] * 3, tree=FORMS, limits={"failedFactorsPerAccount": "2/hour"})
    names = [field["name"] for field in (await browser.start("sam"))["form"]["fields"]]

    codes = [(await browser.move(form=dict.fromkeys(names, "guess"))).code for _ in range(2)]

    assert (codes, am.answers.count("guess")) == ([None, "slk"], 2)


@pytest.mark.parametrize(
    ("sketch", "answers"),
    [
        ("login > print; print > success | passcode; passcode > success | app; app > success | ask", []),
        ("login > passcode; passcode > success | app; app > success | ask", []),
        ("login > passkey; passkey > success | ask", ["decline"]),
    ],
)
@either_proof
async def test_a_way_round_a_factor_earns_nothing_where_it_shows(sketch, answers, marks):
    ann = Site(f"{sketch}; ask > password; password > success", marks=marks).person()
    await ann.log_in(devicePrint={"identifier": "unknown"})

    assert (await ann.finish(*answers or ["wrong", "wrong"])).code == "exc"


@pytest.mark.parametrize("between", ["ask", "menu", "newkey", "newapp", "wait", "remember"])
@either_proof
async def test_an_unknown_print_does_not_count_across_a_way_round_the_factor(between, marks):
    ann = Site(f"login > print; print > success | {between}; {between} > success", marks=marks).person()
    await ann.log_in(devicePrint={"identifier": "unknown"})

    assert (await ann.finish()).code == "exc"


@pytest.mark.parametrize("empty", [None, "", {}])
async def test_an_empty_print_is_no_remembered_device(am, empty):
    browser = am.browser(LOGIN, PRINT, SUCCESS, LOGIN, PRINT, SUCCESS)

    codes = [(await browser.start("sam", devicePrint=each)).code for each in (empty, "known")]

    assert codes == ["exc", None]
