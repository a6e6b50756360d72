"""`status` and `unlock`, beside a gateway that shares their Redis."""

import asyncio
import json
import re
import subprocess
import sys
import time
from contextlib import aclosing

import pytest

from gateway.sandbox import Fault, User, Variant
from tests.flows.site import Site
from tests.support.commands import run
from tests.support.harness import SANDBOX_URL, Harness
from tests.support.ports import free_port
from tests.support.sandbox_server import serve

LIMITS = {
    "failedFactorsPerAccount": "2/hour",
    "failedPasswordsPerAccount": "2/hour",
    "sendsPerAccount": "5/hour",
}


@pytest.fixture
async def make_world(redis_url):
    worlds = []

    def make_world(*arguments, **changes):
        worlds.append(Harness(*arguments, **{"store": redis_url, "limits": LIMITS} | changes))
        return worlds[-1]

    yield make_world
    for world in worlds:
        await world.app.state.components.store.aclose()


@pytest.fixture
def command(tmp_path, monkeypatch):
    # The test process keeps its own logging.
    monkeypatch.setattr("gateway.backends.telemetry.configure_logging", lambda _: None)

    def command(world, *words, run=run):
        with serve(world.sandbox.app) as url:
            (tmp_path / "config.yaml").write_text(json.dumps(world.settings).replace(SANDBOX_URL, url))
            return run(*words, "-c", tmp_path / "config.yaml")

    return lambda *arguments, **options: asyncio.to_thread(command, *arguments, **options)


async def spend_guesses(world, user):
    browser = world.browser()
    await browser.start(user)
    await browser.send_otp()
    for _ in range(2):
        await browser.move(passcode="1")


def used(result):
    return {each["name"]: each["used"] for each in json.loads(result.output)["budgets"] if each["used"]}


@pytest.mark.parametrize("uuid_ids", [False, True])
async def test_a_locked_customer_is_explained_and_let_in_and_nobody_else_is(make_world, command, uuid_ids):
    world = make_world(Variant.spec(uuid_ids=uuid_ids))
    await world.browser(X_Client_Id="IOSAPP").sign_in(world.sandbox)
    for user in ("otp", "everything"):
        await spend_guesses(world, user)

    before = json.loads((await command(world, "status", "OTP", "--json")).output)
    shown = await command(world, "status", before["accountId"])
    locked = await world.browser().start("otp")
    unlocked = await command(world, "unlock", " OTP ")

    [spent] = [each for each in before["budgets"] if each["secondsRemaining"]]
    assert (spent["name"], spent["used"], spent["limit"]) == ("failedFactorsPerAccount", 2, 2)
    assert 3000 < spent["secondsRemaining"] <= 3600
    assert (before["userId"], before["am"]) == (
        "otp",
        {"account": "found", "lock": None, "secondsRemaining": None},
    )
    assert [(each["factor"], each["client"]) for each in before["signIns"]] == [("otp", "IOSAPP")]
    assert re.search(r"failedFactorsPerAccount: 2 of 2 used, spent, opens in (1 h|5\d min)", shown.output)
    assert f"{before['signIns'][0]['signedInAt']}  factor: otp  client: IOSAPP" in shown.output
    assert locked.code == "slk"
    assert (unlocked.status, unlocked.output) == (
        0,
        "Gave back to otp:\n  failedFactorsPerAccount: 2\n  sendsPerAccount: 1\n",
    )
    assert used(await command(world, "status", "otp", "--json")) == {}
    await world.browser().sign_in(world.sandbox)
    assert (await world.browser().start("everything")).code == "slk"


async def test_the_credit_of_unfinished_sign_ins_is_shown_and_given_back(command, redis_url):
    site = Site("login > app; app > success", store=redis_url, limits=LIMITS)

    async def leave_at_the_code(times):
        return [(await site.browser().start("ann")).code for _ in range(times)]

    async with aclosing(site.app.state.components.store):
        before = await leave_at_the_code(5)
        shown = await command(site, "status", "ann")
        await command(site, "unlock", "ann")
        after = await leave_at_the_code(5)

    assert before == after == [None, None, None, None, "slk"]
    assert "failedPasswordsPerAccount (credit): 2 of 2 used" in shown.output


async def test_wrong_passwords_are_given_back_at_home_and_elsewhere(make_world, command):
    world = make_world()
    home, elsewhere = world.browser("192.0.2.1"), world.browser("198.51.100.1")
    await home.sign_in(world.sandbox)
    for browser in (home, elsewhere) * 2:
        await browser.start("otp", "wrong")
    world.sandbox.add_user(next(user for user in world.sandbox.users if user.user_id == "otp"))  # AM forgets.

    before = [(await browser.start("otp")).code for browser in (home, elsewhere)]
    shown = await command(world, "status", "otp")
    await command(world, "unlock", "otp")

    assert before == ["slk", "slk"]
    assert shown.output.count("2 of 2 used, spent") == 2
    assert [(await browser.start("otp")).code for browser in (home, elsewhere)] == [None, None]


async def test_an_email_address_counts_as_the_users_unless_it_is_anothers_name(make_world, command):
    users = [
        User.model_validate(
            {"userId": "sam", "password": "p", "emails": ["sam@example.com", "kim@example.com"]}
        ),
        User.model_validate({"userId": "kim@example.com", "password": "p"}),
    ]
    world = make_world(None, users)
    for name in ("sam@example.com", "kim@example.com"):
        await world.browser().start(name, "wrong")

    result = await command(world, "unlock", "sam")

    assert result.output == "Gave back to sam:\n  failedPasswordsPerAccount (as sam@example.com): 1\n"
    assert used(await command(world, "status", "kim@example.com", "--json")) == {
        "failedPasswordsPerAccount": 1
    }


@pytest.mark.parametrize(("user", "code"), [("softlocked", "slk"), ("hardlocked", "hlk")])
async def test_ams_own_lock_is_shown_and_remains(make_world, command, user, code, monkeypatch):
    world = make_world()
    now = world.clock()
    monkeypatch.setattr(time, "time", lambda: now)

    shown, unlocked = await command(world, "status", user, "--json"), await command(world, "unlock", user)

    assert json.loads(shown.output)["am"]["lock"] == (await world.browser().start(user)).code == code
    assert unlocked.status == 0
    assert f"AM's own lock remains: Locked ({code})" in unlocked.output


async def test_a_name_with_no_account_is_an_error_unless_something_was_counted(make_world, command):
    world = make_world()
    await world.browser().start("Nobody", "wrong")

    results = [await command(world, *words) for words in (("status", "nobody"), ("unlock", "NOBODY")) * 2]

    assert [result.status for result in results] == [0, 0, 1, 1]
    assert all("AM knows no user" in result.output for result in results)


async def test_with_am_down_it_does_what_it_can_and_says_so(make_world, command):
    world = make_world()
    await spend_guesses(world, "otp")
    world.sandbox.inject(Fault.status(503), times=None)

    results = [await command(world, word, "otp") for word in ("status", "unlock")]
    world.sandbox.clear_faults()

    assert all(result.status == 1 and "AM could not be asked" in result.output for result in results)
    assert "Not locked" not in results[0].output
    assert (await world.browser().start("otp")).code is None


@pytest.mark.parametrize("word", ["status", "unlock"])
async def test_it_needs_redis_and_a_name(make_world, command, word):
    in_memory = await command(Harness(), word, "otp")
    unreachable = await command(make_world(store=f"redis://127.0.0.1:{free_port()}"), word, "otp")

    assert (in_memory.status, "own memory" in in_memory.output) == (1, True)
    assert (unreachable.status, "Redis cannot be reached" in unreachable.output) == (1, True)
    assert run(word, "a\x1b[2J").status == 2


@pytest.mark.slow
async def test_the_real_command_writes_an_audit_event_at_any_level(make_world, command):
    def in_a_process(*words):
        return subprocess.run([sys.executable, "-m", "gateway", *words], capture_output=True, text=True)

    world = make_world(logging={"level": "error"})
    await spend_guesses(world, "otp")

    done = await command(world, "unlock", "otp", run=in_a_process)

    event = json.loads(done.stderr)
    assert (event["logger"], event["event"], event["user"]) == ("gateway.audit", "unlock", "otp")
    assert event["budgets"] == ["failedFactorsPerAccount", "sendsPerAccount"]
