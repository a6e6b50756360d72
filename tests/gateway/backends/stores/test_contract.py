"""What every store does. Lifetimes are either long or already over, so that no test races a clock."""

import asyncio
import uuid

import pytest

from flows import Claim, Entry, Lease, StoreError, Tally

LONG, BRIEF = 600, 0.01
NO_TALLY = Tally(0, 0, 0, "")


@pytest.fixture(params=["memory", "redis", "cluster"])
def replicas(request, opened, redis):
    if request.param == "memory":
        return [opened("memory://")] * 2
    server = redis if request.param == "redis" else request.getfixturevalue("cluster")[0]
    url = f"{server.url}?prefix={uuid.uuid4()}:&timeoutSeconds=30"
    return [opened(url), opened(url)]


@pytest.fixture
def store(replicas):
    return replicas[0]


@pytest.fixture
def outlast(clock):
    async def outlast():
        clock.now += 2 * BRIEF
        await asyncio.sleep(2 * BRIEF)

    return outlast


@pytest.mark.parametrize("key", ["k", "", "ü \r\n*{}\0", "\ud800"], ids=ascii)
@pytest.mark.parametrize("value", [b"", bytes(range(256)) * 1000], ids=len)
async def test_any_key_holds_any_bytes(store, key, value):
    assert await store.get(key) is None
    await store.put(Entry(key, value, LONG))
    assert await store.get(key) == value
    assert await store.claim(key, "me", LONG) == Claim(value, True)
    assert await store.take(key) == value
    assert await store.take(key) is None


async def test_put_writes_deletes_and_sets_each_lifetime(store, outlast):
    await store.put(Entry("renewed", b"0", BRIEF), Entry("shortened", b"0", LONG), Entry("gone", b"0", LONG))
    await store.put(Entry("renewed", b"1", LONG), Entry("shortened", b"1", 0.0001), Entry("gone", b"1", -1))
    await store.put()
    await outlast()
    assert [await store.get(key) for key in ("renewed", "shortened", "gone")] == [b"1", None, None]
    await store.put(Entry("renewed", b"", 0))
    assert await store.get("renewed") is None


async def test_add_writes_only_what_is_absent_or_expired(store, outlast):
    assert await store.add(Entry("k", b"0", 0))
    assert await store.add(Entry("k", b"1", BRIEF))
    await outlast()
    assert await store.add(Entry("k", b"2", LONG))
    assert not await store.add(Entry("k", b"3", LONG))
    assert not await store.add(Entry("k", b"4", 0))
    assert await store.get("k") == b"2"


async def test_values_and_counters_of_one_name_are_apart_and_delete_removes_both(store):
    await store.put(Entry("k", b"1", LONG), Entry("other", b"2", LONG))
    await store.reserve("k", 1, LONG, LONG)
    assert await store.get("k") == b"1"
    await store.delete()
    await store.delete("k", "absent")
    assert (await store.get("k"), await store.tally("k"), await store.get("other")) == (None, NO_TALLY, b"2")


async def test_of_twenty_at_once_one_wins(replicas):
    async def winners(move):
        return sum(map(bool, await asyncio.gather(*(move(replicas[n % 2], str(n)) for n in range(20)))))

    async def claim(store, owner):
        return (await store.claim("k", owner, LONG)).is_won

    assert await winners(lambda store, _: store.add(Entry("k", b"1", LONG))) == 1
    assert await winners(claim) == 1
    assert await winners(lambda store, _: store.take("k")) == 1


async def test_an_absent_value_is_not_held(store):
    assert await store.claim("k", "me", LONG) == Claim(None, False)
    assert not await store.commit("k", "me", [Entry("k", b"1", LONG)], 0)
    assert await store.get("k") is None


async def test_only_the_holder_commits_and_then_holds_on_or_lets_go(store):
    await store.put(Entry("k", b"0", LONG))
    await store.claim("k", "me", LONG)
    assert not await store.commit("k", "you", [Entry("k", b"yours", LONG)], 0)
    assert await store.claim("k", "me", LONG) == Claim(b"0", False)

    assert await store.commit("k", "me", [Entry("k", b"1", LONG), Entry("reply", b"r", LONG)], LONG)
    assert await store.claim("k", "you", LONG) == Claim(b"1", False)
    assert await store.commit("k", "me", [Entry("reply", b"", 0)], 0)
    assert not await store.commit("k", "me", [Entry("k", b"late", LONG)], 0)
    assert (await store.claim("k", "you", LONG), await store.get("reply")) == (Claim(b"1", True), None)


async def test_a_hold_lapses(store, outlast):
    await store.put(Entry("k", b"0", LONG))
    await store.claim("k", "dead", BRIEF)
    await outlast()
    assert not await store.commit("k", "dead", [Entry("k", b"late", LONG)], 0)
    assert await store.claim("k", "next", LONG) == Claim(b"0", True)

    assert await store.commit("k", "next", [], BRIEF)
    await outlast()
    assert (await store.claim("k", "last", LONG)).is_won


@pytest.mark.parametrize("finish", [Lease.write, Lease.release])
@pytest.mark.parametrize("key", ["signin:a.1", "signin:a.2", "elsewhere"])
async def test_a_write_after_its_claim_has_lapsed_is_refused(store, outlast, monkeypatch, finish, key):
    monkeypatch.setattr("flows._storage.lease._HOLD_SECONDS", BRIEF)
    await store.put(Entry("signin:a.1", b"first", LONG))
    before = await store.get(key)
    with Lease(store, "signin:a.1") as stalled:
        assert (await stalled.claim()).is_won
        await outlast()
        for _ in ("while nobody holds it", "once another does"):
            with pytest.raises(StoreError, match="claim lapsed"):
                await finish(stalled, Entry(key, b"late", LONG))
            assert await store.get(key) == before
            await store.claim("signin:a.1", "next", LONG)

    assert await store.commit("signin:a.1", "next", [], 0)


async def test_readers_side_by_side_each_get_their_own_values(store):
    await store.put(Entry("a", b"1", LONG), Entry("b", b"2", LONG))
    reads = store.get_many("b", "absent", "a"), store.get_many(), store.get("b"), store.get_many("a", "a")
    assert await asyncio.gather(*reads) == [[b"2", None, b"1"], [], b"2", [b"1", b"1"]]


async def test_a_hold_outlives_its_value(store):
    await store.put(Entry("k", b"0", LONG))
    await store.claim("k", "me", LONG)
    await store.delete("k")
    assert await store.commit("k", "me", [Entry("k", b"1", LONG)], 0)
    assert await store.get("k") == b"1"


async def test_parallel_reservations_never_exceed_the_limit(replicas):
    results = await asyncio.gather(*(replicas[n % 2].reserve("c", 10, LONG, LONG) for n in range(400)))
    assert sorted(tally.used for is_taken, tally in results if is_taken) == list(range(1, 11))
    assert {tally[:2] for is_taken, tally in results if not is_taken} == {(10, 10)}
    assert len({tally.window for _, tally in results}) == 1


async def test_a_limit_of_zero_takes_nothing(store):
    assert await store.reserve("c", 0, LONG, LONG) == (False, NO_TALLY)


async def test_settling_keeps_or_gives_back(store):
    for _ in range(4):
        _, tally = await store.reserve("c", 4, LONG, LONG)
    await store.settle("c", tally.window, 1, refund=False)
    assert (await store.tally("c"))[:2] == (4, 3)
    await store.settle("c", tally.window, 2, refund=True)
    assert (await store.tally("c"))[:2] == (2, 1)
    await store.settle("c", tally.window, 9, refund=False)
    assert (await store.tally("c"))[:2] == (2, 0)
    assert LONG / 2 < (await store.tally("c")).resets_in <= LONG
    await store.settle("c", tally.window, 9, refund=True)
    await store.settle("c", "", 1, refund=False)
    assert await store.tally("c") == NO_TALLY


async def test_pending_units_lapse_into_used_ones(store, outlast):
    await store.reserve("c", 5, LONG, BRIEF)
    await outlast()
    assert (await store.tally("c"))[:2] == (1, 0)
    assert (await store.reserve("c", 5, LONG, LONG))[1][:2] == (2, 1)


async def test_the_window_is_fixed_by_its_first_unit(store):
    await store.reserve("c", 5, LONG, LONG)
    assert (await store.reserve("c", 5, 100 * LONG, LONG))[1].resets_in <= LONG


async def test_a_late_refund_buys_nothing_in_the_next_window(store, outlast):
    _, old = await store.reserve("c", 1, BRIEF, LONG)
    await outlast()
    assert await store.tally("c") == NO_TALLY
    assert (await store.reserve("c", 1, LONG, LONG))[0]
    await store.settle("c", old.window, 1, refund=True)
    assert (await store.tally("c"))[:2] == (1, 1)
