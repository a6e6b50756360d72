"""Limits count every wrong guess and every send, and nothing that an honest user does."""

import asyncio

import pytest

from gateway.sandbox import Fault, Variant
from tests.flows.site import Site, either_proof, equipped, user
from tests.support.scripted_am import NAME, PASSWORD, callback

NEVER_LOCKS = Variant(lock_after=999)
PASSCODE = "login > passcode; passcode > success"


def address(number):
    return f"203.0.113.{number + 1}"


def reached_am(site, value):
    return sum(value in call.answered.values() for call in site.calls("authenticate"))


@pytest.mark.parametrize("by_form", [False, True], ids=["credentials", "form"])
@pytest.mark.parametrize(
    "after",
    ["wait", "ask", "terms", "anykey", "provider", "collect; collect > wait"],
)
@pytest.mark.parametrize(
    "limit", [{"failedSignInsPerAddress": "5/hour"}, {"failedPasswordsPerAccount": "5/hour"}], ids=str
)
async def test_a_wrong_password_counts_whatever_the_journey_shows_next(limit, after, by_form):
    sketch = f"login > passcode | {after}; {after.split()[-1]} > failure; passcode > success"
    site = Site(sketch, variant=NEVER_LOCKS, limits={"startsPerAddress": "99/hour", **limit})
    ann = site.person()

    for number in range(12):
        if by_form:
            await ann.begin()
            await ann.play("wrong")
        else:
            await ann.log_in("not it")
        if number % 2 and "authId" in ann.reply and ann.reply.http_status == 200:
            await ann.play("decline")

    assert reached_am(site, "not it") == 5


async def test_a_right_password_before_a_wait_costs_nothing_in_the_end():
    limits = {"failedSignInsPerAddress": "2/hour", "failedPasswordsPerAccount": "2/hour"}
    site = Site("login > wait; wait > passcode; passcode > success", limits=limits)

    for _ in range(4):
        ann = site.person()
        await ann.log_in()
        assert (await ann.finish())["stage"] == "final"


@pytest.mark.parametrize(("disclose", "code"), [(True, "slk"), (False, "icr")])
@pytest.mark.parametrize("name", ["ann", "nobody"])
@pytest.mark.parametrize("sketch", [PASSCODE, "name > password; password > success | name"])
async def test_wrong_passwords_count_by_the_name_from_any_address(sketch, name, disclose, code):
    changes = {"limits": {"failedPasswordsPerAccount": "3/hour"}, "policy": {"discloseLocks": disclose}}
    site = Site(sketch, variant=NEVER_LOCKS, **changes)
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in name)
    spellings = [name, name.upper(), f" {name} ", wide, name.title()]

    replies = [await site.person(each, address(n)).log_in("not it") for n, each in enumerate(spellings)]

    assert [reply.code for reply in replies] == ["icr"] * 3 + [code] * 2
    assert (await site.person(name, address(9)).log_in()).code == code
    assert (reached_am(site, "not it"), reached_am(site, "sandbox")) == (3, 0)


async def test_wrong_passwords_at_once_cannot_overshoot():
    site = Site(PASSCODE, variant=NEVER_LOCKS, limits={"failedPasswordsPerAccount": "5/hour"})
    site.sandbox.inject(Fault.delay(0.01), operation="authenticate", times=None)

    await asyncio.gather(*(site.person("ann", address(n)).log_in("not it") for n in range(20)))

    assert reached_am(site, "not it") == 5


async def test_a_stranger_cannot_lock_the_owner_out_at_home():
    site = Site(PASSCODE, variant=NEVER_LOCKS, limits={"failedPasswordsPerAccount": "2/hour"})
    home, neighbour = site.person("ann", address(50)), site.person("bob", address(60))
    for person in (home, neighbour):
        await person.log_in()
        await person.finish()
    for number in range(3):
        await site.person("ann", address(number)).log_in("not it")

    assert (await site.person("ann", address(60)).log_in()).code == "slk"
    assert (await home.log_in())["stage"] == "otp"
    assert [(await home.log_in("not it")).code for _ in range(3)] == ["icr", "icr", "slk"]


@either_proof
@pytest.mark.parametrize("part", ["app", "recovery", "question"])
async def test_an_answer_seen_to_be_wrong_stays_counted_after_a_right_passcode(part, marks):
    sketch = f"login > {part}; {part} > success | retry; retry > {part} | passcode; passcode > success"
    policy = {"otp": {"maxAttempts": 9}, "kba": {"maxAttempts": 9}}
    site = Site(sketch, marks=marks, policy=policy, limits={"failedFactorsPerAccount": "6/hour"})
    ann, stages = site.person(), []

    for _ in range(6):
        await ann.log_in()
        for answer in ("wrong", "wrong", "wrong", "right"):
            if "authId" in ann.reply:
                await ann.play(answer)
        stages.append(ann.reply.code or ann.reply["stage"])

    assert (stages[0], stages[-1]) == ("final", "slk")
    assert reached_am(site, "0") + reached_am(site, "no idea") <= 9


@pytest.mark.parametrize(
    "sketch",
    [
        PASSCODE,
        "name > passcode; passcode > success",
        "login > push; push > success",
        "name > link; link > success",
    ],
)
async def test_sign_ins_at_once_with_a_slow_mailer_send_near_the_limit(sketch):
    site = Site(sketch, limits={"sendsPerAccount": "5/hour"})
    site.sandbox.inject(Fault.delay(0.02, after_effect=True), operation="authenticate", times=None)

    await asyncio.gather(*(site.person("ann", address(n)).log_in() for n in range(20)))

    assert 5 <= len(site.sandbox.inbox) + len(site.sandbox.pending_pushes("ann")) <= 7


async def test_one_user_who_is_sent_nothing_opens_no_way_round_anothers_sends():
    sketch = "login > push; push > success | failure | choice; choice > passcode | question; "
    site = Site(sketch + "passcode > success; question > success", limits={"sendsPerAccount": "3/hour"})
    assert (await site.person("new").log_in())["stage"] == "secondFactor"
    site.sandbox.inject(Fault.delay(0.02, after_effect=True), operation="authenticate", times=None)

    await asyncio.gather(*(site.person("ann", address(number)).log_in() for number in range(20)))

    assert 3 <= len(site.sandbox.pending_pushes("ann")) <= 5


@pytest.mark.parametrize("at_once", [False, True], ids=["in turn", "at once"])
async def test_reset_requests_for_one_mailbox_send_near_the_limit(at_once):
    site = Site(PASSCODE, limits={"sendsPerAccount": "5/hour"})
    site.sandbox.inject(Fault.delay(0.02 * at_once, after_effect=True), operation="authenticate", times=None)

    async def ask(number, mailbox="ann@example.com"):
        person = site.person(address=address(number))
        await person.begin(journey="resetPassword")
        await person.move(form={"mail": " " * (number % 3) + mailbox[:number].upper() + mailbox[number:]})

    requests = [ask(number) for number in range(20)]
    for batch in [requests] if at_once else [[each] for each in requests]:
        await asyncio.gather(*batch)
    await ask(0, "bob@example.com")

    assert 5 <= [message.user for message in site.sandbox.inbox].count("ann") <= 7
    assert site.sandbox.inbox[-1].user == "bob"


@either_proof
@pytest.mark.parametrize("first", ["provider", "anykey"])
@pytest.mark.parametrize("second", ["passcode", "app"])
async def test_colleagues_at_one_address_all_get_in(first, second, marks):
    names = [f"{letter}colleague" for letter in "abcdefgh"]
    limits = {"failedFactorsPerAccount": "3/hour", "sendsPerAccount": "3/hour"}
    sketch = f"{first} > {second}; {second} > success"
    site = Site(sketch, marks=marks, users=[*map(equipped, names)], limits=limits)

    for name in names:
        colleague = site.person(name)
        await colleague.begin()
        assert (await colleague.finish()).get("userId") == name


@either_proof
@pytest.mark.parametrize("first", ["provider", "provider > lookup; lookup"])
async def test_colleagues_who_answer_at_once_all_get_in(first, marks):
    names = [f"{letter}colleague" for letter in "abcdefghijkl"]
    limits = {"failedFactorsPerAccount": "3/hour"}
    site = Site(
        f"{first} > passcode; passcode > success", marks=marks, users=[*map(user, names)], limits=limits
    )
    site.sandbox.inject(Fault.delay(0.01), times=None)

    async def sign_in(name):
        colleague = site.person(name)
        await colleague.begin()
        return (await colleague.finish()).get("userId")

    assert await asyncio.gather(*map(sign_in, names)) == names


async def test_a_wrong_code_that_ends_the_journey_with_no_mark_is_counted_at_once():
    limits = {"failedFactorsPerAccount": "3/hour"}
    site, codes = Site("login > app; app > success | success", marks=True, limits=limits), []

    for _ in range(3):
        ann = site.person()
        await ann.log_in()
        codes.append((await ann.play("wrong")).code)

    assert [*codes, (await site.person().log_in()).code] == ["exc", "exc", "exc", "slk"]


@either_proof
async def test_wrong_passcodes_after_a_provider_are_not_given_back_by_a_colleague(marks):
    limits = {"failedFactorsPerAccount": "3/hour"}
    site = Site("provider > passcode; passcode > success", marks=marks, limits=limits)

    for _ in range(6):
        for name, answer in (("ann", "wrong"), ("bob", "right")):
            person = site.person(name)
            await person.begin()
            if (await person.play("right"))["stage"] == "otp":
                await person.play(answer)

    assert 1 <= reached_am(site, "0") <= 3


def forced_change(**changes):
    users = [user("ann", password_state="mustChange")]
    return Site("directory > passcode; passcode > success", users=users, **changes)


async def change(person, old, new):
    fields = person.reply.get("form", {}).get("fields", [])
    values = {field["name"]: {"password": old, "newPassword": new}.get(field["type"]) for field in fields}
    return await person.move(form=values, action=person.reply.get("actions", [{}])[0].get("id"))


@pytest.mark.parametrize("refused", ["short", "sandbox"])
async def test_new_passwords_that_the_policy_refuses_are_no_guesses(refused):
    limits = {"failedFactorsPerAccount": "2/hour", "failedPasswordsPerAccount": "5/hour"}
    ann = forced_change(limits=limits).person()

    for _ in range(2):
        await ann.log_in()
        replies = [await change(ann, "sandbox", refused) for _ in range(4)]
        assert [reply.summary for reply in replies] == [(200, "form", None)] * 4
    await change(ann, "sandbox", "Another-passw0rd")

    assert (await ann.finish())["stage"] == "final"


async def test_wrong_old_passwords_in_a_forced_change_are_limited():
    site = forced_change()
    ann = site.person()
    await ann.log_in()

    for number in range(12):
        await change(ann, f"guess {number}", "Another-passw0rd")

    assert 1 <= reached_am(site, "Another-passw0rd") <= 4


async def test_a_form_with_more_secrets_than_guesses_left_is_refused_at_once(am):
    fields = [callback("Password", prompt="First code"), callback("Password", prompt="Second code")]
    changes = {"tree": {"allowForms": True}, "limits": {"failedFactorsPerAccount": "1/hour"}}
    browser = am.browser([*NAME, *PASSWORD], fields, **changes)
    names = [field["name"] for field in (await browser.start("sam"))["form"]["fields"]]

    async with asyncio.timeout(10):
        reply = await browser.move(form=dict.fromkeys(names, "guess"))

    assert (reply.code, am.answers.count("guess")) == ("slk", 0)
