"""Ways round the rule that take a mailed link, or more than one sign-in."""

import pytest

from gateway.sandbox import Variant
from tests.flows.site import Site, equipped
from tests.flows.test_true_claims import PASSWORD_ONLY, link_from_ams_own_page


async def factors_of(person):
    return (await person.session()).get("factors", [])


async def test_a_clean_sign_in_does_not_vouch_for_the_link_of_one_that_changed_user():
    sketch = "login > passkey; passkey > terms | link | link; terms > login2; login2 > link; link > success"
    site = Site(sketch, marks=True)
    changed, clean = site.person("bob"), site.person("new")
    await changed.log_in()
    await changed.play("right", "right", "new")
    link = site.person("new").link() if site.sandbox.inbox else {"suspendedId": "none was sent"}
    await clean.log_in()

    await changed.begin(resume=link)

    assert await factors_of(changed) == []


@pytest.mark.parametrize(
    "sketch",
    ["provider > link; link > success", "name > link; link > link2; link2 > success"],
)
async def test_one_users_link_does_not_vouch_for_anothers_reset_link(sketch):
    site = Site(sketch, policy=PASSWORD_ONLY, journeys=None)
    bob, ann = site.person("bob"), site.person("ann")
    await bob.begin()
    await bob.finish()

    reply = await ann.begin(resume=await link_from_ams_own_page(site, "ann"))
    if reply["stage"] == "form":
        reply = await ann.move(form={field["name"]: "Another-passw0rd" for field in reply["form"]["fields"]})

    assert reply["stage"] == "credentials"


@pytest.mark.parametrize("first", ["provider", "anykey"])
async def test_anothers_link_does_not_undo_a_sign_out_everywhere(first):
    site = Site(f"{first} > link; link > success", policy=PASSWORD_ONLY)
    owner, waiting, bob = site.person(), site.person(), site.person("bob")
    await owner.begin()
    await owner.finish()
    await waiting.begin()
    await waiting.play("right")
    site.clock.advance(10)
    assert (await owner.client.post("/logout", json={"everywhere": True})).is_success
    site.clock.advance(10)
    await bob.begin()
    await bob.play("right")

    assert (await waiting.finish())["stage"] == "credentials"


@pytest.mark.parametrize("fallback", ["passkey", "recovery", "question"])
async def test_wrong_passwords_before_a_fallback_count_against_the_address(fallback):
    users = [equipped(f"{letter}user") for letter in "abcdefghijklm"]
    sketch = f"login > passcode | {fallback}; passcode > success; {fallback} > failure"
    site = Site(sketch, users=users, limits={"failedSignInsPerAddress": "1/hour"})

    codes = [(await site.person(each.user_id).log_in("not it")).code for each in users]

    assert codes[-1] == "tmr"


async def test_a_link_carries_an_empty_print_as_empty():
    site = Site("name > print; print > link; link > password; password > success", marks=True)
    ann = site.person()
    site.sandbox.set_outcomes({"print": "true"})
    await ann.begin()

    await ann.finish()

    assert await factors_of(ann) == []


@pytest.mark.parametrize(
    "enrolling", ["provider > newkey; newkey > link", "name > link2; link2 > newkey; newkey > link"]
)
async def test_one_users_enrolment_takes_nothing_from_anothers_passkey(enrolling):
    first = enrolling.split()[0]
    site = Site(
        f"menu > login | {first}; login > passkey; passkey > link; link > success; {enrolling}", marks=True
    )
    bob, ann = site.person("bob"), site.person("ann")
    await bob.begin()
    await bob.finish("decline")

    await ann.begin()
    await ann.finish()

    assert await factors_of(ann) == ["passkey"]


async def test_one_users_change_of_name_does_not_keep_the_others_out():
    sketch = (
        "menu > login | anykey; login > passkey; passkey > link; anykey > link | provider; provider > link"
    )
    site = Site(f"{sketch}; provider > link; link > success", marks=True)
    bob, ann = site.person("bob"), site.person("ann")
    await bob.begin()
    await bob.play("decline", "wrong", "right")

    await ann.begin()

    assert (await ann.finish())["stage"] == "final"


async def test_an_enrolment_after_a_passcode_counts_across_a_link():
    sketch = "login > passcode; passcode > newkey; newkey > link; link > passkey; passkey > success"
    new = Site(sketch, marks=True).person("new")
    await new.log_in()

    await new.finish()

    assert await factors_of(new) == ["otp", "passkey"]


async def test_a_name_after_a_link_does_not_take_over_the_marks_from_before_it():
    sketch = (
        "login > passkey; passkey > link | failure | link2; link > login2; login2 > link2; link2 > success"
    )
    site = Site(sketch, marks=True)
    changed, clean = site.person("bob"), site.person("new")
    await changed.log_in()
    await changed.play("right", "right", "new")
    link = changed.link() if changed.reply["stage"] == "form" else {"suspendedId": "none was sent"}
    await clean.log_in()

    await changed.begin(resume=link)

    assert await factors_of(changed) == []


async def test_a_named_note_does_not_vouch_for_a_doubtful_link_of_the_pool():
    sketch = "menu > login | anykey; login > link; anykey > provider; provider > link; link > success"
    site = Site(sketch, marks=True)
    changed, clean = site.person("bob"), site.person("new")
    await changed.begin()
    await changed.play("decline", "right", "new")
    link = changed.link() if changed.reply["stage"] == "form" else {"suspendedId": "none was sent"}
    await clean.begin()
    await clean.play("right", "right")

    await changed.begin(resume=link)

    assert await factors_of(changed) == []


@pytest.mark.parametrize("order", [1, -1], ids=["old first", "new first"])
@pytest.mark.parametrize("unused", [0, 7])
async def test_a_later_sign_in_does_not_revive_a_link_from_before_a_sign_out_everywhere(order, unused):
    site = Site("login > link; link > passcode; passcode > success")
    for _ in range(unused):  # Their notes fill the user's places.
        await site.person().log_in()
        site.clock.advance(3600)
    owner, before, since = site.person(), site.person(), site.person()
    await owner.log_in()
    await owner.finish()
    await before.log_in()
    old_link = before.link()
    site.clock.advance(10)
    assert (await owner.client.post("/logout", json={"everywhere": True})).is_success
    site.clock.advance(10)
    await since.log_in()

    for link in [old_link, since.link()][::order]:
        await before.begin(resume=link)
        assert (await before.finish())["stage"] == "credentials"

    await since.log_in()
    assert (await since.finish())["stage"] == "final"


async def test_two_links_of_one_user_both_sign_in():
    site, links = Site("login > link; link > passcode; passcode > success"), []
    people = [site.person(), site.person()]
    for person in people:
        await person.log_in()
        links.append(person.link())

    for person, link in zip(people, links, strict=True):
        await person.begin(resume=link)
        assert (await person.finish())["stage"] == "final"


@pytest.mark.parametrize("answer", ["right", "wrong"])
async def test_a_plain_wait_after_a_push_shows_no_approval(answer):
    ann = Site("login > push; push > wait | wait; wait > success").person()
    await ann.log_in()

    assert (await ann.finish(answer)).code == "exc"


async def test_an_account_that_is_disabled_after_its_password_gets_no_tokens_by_passkey():
    site = Site("login > passkey; passkey > success", variant=Variant(checks_status=False))
    ann = site.person()
    await ann.log_in()
    site.disable("ann")

    assert (await ann.finish()).code == "hlk"
