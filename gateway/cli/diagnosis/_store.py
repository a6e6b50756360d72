"""The store."""

import asyncio
import secrets

from flows import Entry, Store
from gateway.backends.stores import MemoryStore
from gateway.cli.diagnosis._report import Report

_KEPT_SECONDS = 30
_KEYS_TRIED = 32  # So many, to reach every node of a cluster: each has its own list of users.


async def check_store(store: Store, report: Report) -> None:
    advice = "Check the URL, the memory that is free, and the user's rights against docs/operations.md"
    with report.check("store", "store", advice) as check:
        await store.ping()
        await store.require_room()
        results = await asyncio.gather(*(_use(store) for _ in range(_KEYS_TRIED)), return_exceptions=True)
        for result in results:
            if isinstance(result, BaseException):
                raise result
        policies = await store.eviction_policies()
        if not all(results):
            check.fail("what was just written is not there. Give the address of one primary")
        elif isinstance(store, MemoryStore):
            check.ok("is in memory, which suits one process")
        elif policies is None:
            check.ok("runs every script. It hides its maxmemory-policy, which must be noeviction")
        elif evicting := ", ".join(sorted(policies - {"noeviction"})):
            check.warn(
                f"runs every script, but its maxmemory-policy is {evicting}. Eviction resets budgets of "
                "guesses and undoes logouts, so set it to noeviction"
            )
        else:
            check.ok("runs every script, and evicts nothing")


async def _use(store: Store) -> bool:
    """Do all that a sign-in does, leave nothing behind, and say whether what was written could be read."""
    key = f"check:{secrets.token_hex(16)}"
    entry = Entry(key, b"1", _KEPT_SECONDS)
    await store.add(entry)
    await store.put(entry)
    claim = await store.claim(key, key, _KEPT_SECONDS)
    await store.commit(key, key, [entry], 0)
    _, tally = await store.reserve(key, 1, _KEPT_SECONDS, _KEPT_SECONDS)
    await store.settle(key, tally.window, 1, refund=False)
    found = claim.value, (await store.tally(key)).used, await store.get(key), await store.take(key)
    await store.delete(key)
    return found == (b"1", 1, b"1", b"1")
