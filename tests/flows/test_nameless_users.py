"""Users whom a provider or a passkey has named to AM, and whose name the gateway learns only at the end."""

import pytest

from gateway import load_settings
from gateway.cli.journeys import analyse
from gateway.documents.journeys import Export
from tests.flows.site import Site
from tests.flows.sketches import build
from tests.flows.test_fair_limits import reached_am
from tests.flows.test_true_claims import PASSWORD_ONLY

AS_PROFILE = {"steps": [{"callback": "StringAttributeInputCallback", "is": "profile"}]}


@pytest.mark.parametrize("first", ["anykey > lookup", "provider > app; app > lookup"])
async def test_a_factor_is_void_for_a_user_who_is_looked_up_after_it(first):
    bob = Site(f"{first}; lookup > password; password > success", marks=True).person("bob")
    await bob.begin()
    while bob.reply["stage"] != "form":
        await bob.play("right")

    assert (await bob.finish("ann")).code == "exc"


async def test_a_lookup_cannot_bring_anothers_passkey_back_to_the_named_user():
    ann = Site("login > anykey; anykey > lookup; lookup > success", marks=True).person()
    await ann.log_in()

    assert (await ann.finish("bob", "ann")).code == "exc"


async def test_a_users_own_passkey_outlasts_such_a_form():
    bob = Site("anykey > lookup; lookup > success", marks=True).person("bob")
    await bob.begin()

    await bob.finish()

    assert (await bob.session())["factors"] == ["passkey"]


@pytest.mark.parametrize(
    ("marks", "tree", "flagged", "refused"),
    [(True, {}, False, True), (True, AS_PROFILE, True, False), (False, {}, True, False)],
    ids=["marks", "wrongly called a profile", "inferred"],
)
def test_check_says_what_becomes_of_a_lookup_after_a_factor(marks, tree, flagged, refused):
    sketch = "provider > app; app > lookup; lookup > success"
    settings = load_settings(Site(sketch, marks=marks, tree=tree).settings)

    analysis = analyse(Export({"Sketch": build(sketch, marks=marks)}), "Sketch", settings)

    assert any(flag.kind == "false claim" and flag.factor == "app" for flag in analysis.flags) is flagged
    assert ("is: profile" in str(analysis.problems + analysis.disagreements)) is refused


async def past_profile(site, name, text, *first):
    person = site.person(name)
    await person.begin()
    await person.play(*first, "right")
    await person.move(form={"givenName": text})
    return person


async def test_profile_text_opens_no_new_budget():
    site = Site(
        "provider > profile; profile > app; app > success", limits={"failedFactorsPerAccount": "3/hour"}
    )
    for number in range(8):
        ann = await past_profile(site, "ann", f"Ann {number}")
        if ann.reply["stage"] == "otp":
            await ann.play("wrong")

    assert reached_am(site, "0") == 3


async def test_profile_text_spends_nobody_elses_budget():
    sketch = "menu > provider | login; provider > profile; profile > app; login > app; app > success"
    site = Site(sketch, limits={"failedFactorsPerAccount": "3/hour"})
    for _ in range(3):
        await (await past_profile(site, "bob", "Ann", "right")).play("wrong")
    ann = site.person("ann")
    await ann.begin()

    assert (await ann.finish("decline"))["stage"] == "final"


@pytest.mark.parametrize("first", ["provider", "anykey"])
async def test_a_link_after_profile_text_signs_in(first):
    site = Site(f"{first} > profile; profile > link; link > success", policy=PASSWORD_ONLY, marks=True)

    ann = await past_profile(site, "ann", "Annabel")

    assert (await ann.finish())["stage"] == "final"


@pytest.mark.parametrize("sketch", ["provider > passcode", "anykey > push", "provider > link"])
async def test_an_address_has_ten_accounts_worth_of_sends(sketch):
    site = Site(f"{sketch}; {sketch.split()[-1]} > success", limits={"sendsPerAccount": "1/hour"})
    codes = []

    for address in ["203.0.113.1"] * 12 + ["203.0.113.2"]:
        ann = site.person(address=address)
        await ann.begin()
        codes.append((await ann.play("right")).code)

    assert codes == [None] * 10 + ["tmr", "tmr", None]
    assert len(site.sandbox.inbox) + len(site.sandbox.pending_pushes("ann")) == 11


def test_check_flags_a_factor_between_two_lookups():
    sketch = "login > lookup; lookup > app; app > lookup2; lookup2 > success"
    settings = load_settings(Site(sketch, marks=True).settings)

    analysis = analyse(Export({"Sketch": build(sketch, marks=True)}), "Sketch", settings)

    assert [(flag.kind, flag.factor) for flag in analysis.flags] == [("false claim", "app")]


@pytest.mark.parametrize(
    ("first", "answer"), [("anykey", "decline"), ("anykey", "wrong"), ("provider", "decline")]
)
@pytest.mark.parametrize(
    ("asked", "wrong", "budget"),
    [("password", "not it", "failedPasswordsPerAccount"), ("app", "0", "failedFactorsPerAccount")],
)
async def test_a_user_who_is_looked_up_instead_has_budgets(first, answer, asked, wrong, budget):
    sketch = f"{first} > success | lookup; lookup > phone; phone > {asked}; {asked} > success"
    site = Site(sketch, limits={budget: "3/hour"})
    for number in range(8):
        stranger = site.person(address=f"203.0.113.{number + 1}")
        await stranger.begin()
        await stranger.play(answer, "right")
        if (await stranger.move(form={"telephoneNumber": f"+1555010000{number}"})).code is None:
            await stranger.play("wrong")

    assert reached_am(site, wrong) == 3


async def test_a_text_that_could_be_a_lookup_opens_no_new_budget_either():
    site = Site("provider > phone; phone > app; app > success", limits={"failedFactorsPerAccount": "3/hour"})
    for number in range(8):
        ann = site.person()
        await ann.begin()
        await ann.play("right")
        await ann.move(form={"telephoneNumber": f"+1555010000{number}"})
        await ann.play("wrong")

    assert reached_am(site, "0") == 3


@pytest.mark.parametrize(
    "rest", ["app; app > phone; phone", "phone; phone > app; app", "lookup; lookup > app; app > phone; phone"]
)
async def test_a_right_code_beside_such_a_text_costs_nothing(rest):
    site = Site(f"provider > {rest} > success", limits={"failedFactorsPerAccount": "2/hour"})
    for name in ["ann", "bob"] * 2:
        person = site.person(name)
        await person.begin()

        assert (await person.finish())["stage"] == "final"
