import asyncio
import tracemalloc

import pytest

from flows import Entry, StoreError

KIB = bytes(1024)


async def fill(store, seconds):
    for count in range(1000):
        try:
            await store.put(Entry(f"filler{count}", b"", seconds))
        except StoreError:
            return count
    pytest.fail("the store never filled")


async def test_a_full_store_refuses_new_keys_keeps_budgets_and_lets_a_sign_in_finish(opened):
    store = opened("memory://?maxMegabytes=0.05")
    await store.put(Entry("k", b"0", 60))
    await store.reserve("budget", 5, 60, 60)
    await fill(store, 60)

    for refused in (
        store.put(Entry("k", b"half", 60), Entry("new", KIB, 60)),
        store.add(Entry("new", KIB, 60)),
        store.reserve("new", 5, 60, 60),
    ):
        with pytest.raises(StoreError, match="full: raise maxMegabytes"):
            await refused
    assert (await store.reserve("budget", 5, 60, 60))[1].used == 2
    assert await store.claim("k", "me", 60) == (b"0", True)
    assert await store.commit("k", "me", [Entry("reply", KIB, 60)], 0)
    assert await store.get("reply") == KIB


@pytest.mark.parametrize("jump", [0, -3600, 10**8])
async def test_all_the_room_comes_back_whatever_the_clock_has_done(opened, clock, jump):
    store = opened("memory://?maxMegabytes=0.05")
    await store.get("k")
    clock.now += jump
    room = await fill(store, 60)
    await store.put(Entry("filler0", KIB, 5))
    await store.take("filler1")
    await store.claim("filler2", "me", 5)
    await store.delete("filler3", "filler4", "filler5", "filler6", "filler7", "filler8", "filler9")
    await store.reserve("budget", 1, 5, 5)
    clock.now += 61
    assert await fill(store, 60) == room


async def test_a_renewed_key_survives_the_sweep_of_its_old_lifetime(opened, clock):
    store = opened("memory://")
    await store.put(Entry("k", b"old", 1))
    await store.put(Entry("k", b"new", 60))
    clock.now += 30
    assert await store.get("k") == b"new"


async def test_expired_values_are_freed_with_no_further_call(opened, clock):
    store = opened("memory://")
    tracemalloc.start()
    try:
        await store.put(*(Entry(f"k{n}", bytes(4096), 60) for n in range(2500)))
        full = tracemalloc.get_traced_memory()[0]
        clock.now += 61
        async with asyncio.timeout(20):
            while tracemalloc.get_traced_memory()[0] > full / 10:
                await asyncio.sleep(0.02)
    finally:
        tracemalloc.stop()
