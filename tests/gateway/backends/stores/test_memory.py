import asyncio
import tracemalloc

import pytest

from flows import Entry, StoreError

KIB = bytes(1024)


async def fill(store, seconds):
    for count in range(1000):
        try:
            await store.require_room()
        except StoreError:
            return count
        await store.put(Entry(f"filler{count}", b"", seconds))
    pytest.fail("the store never filled")


async def test_a_full_store_has_no_room_but_takes_writes_until_its_reserve_is_spent_too(opened):
    store = opened("memory://?maxMegabytes=0.05")
    await fill(store, 60)

    with pytest.raises(StoreError, match="full: raise maxMegabytes"):
        await store.require_room()
    assert await store.add(Entry("new", KIB, 60))
    assert (await store.reserve("new", 5, 60, 60))[0]
    await store.put(*(Entry(f"flood{n}", KIB * 1024, 60) for n in range(64)))
    for refused in (store.put(Entry("more", KIB, 60)), store.reserve("more", 5, 60, 60)):
        with pytest.raises(StoreError, match="full"):
            await refused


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
