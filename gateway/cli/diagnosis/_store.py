"""The store."""

import secrets

from flows import Entry, Store
from gateway.backends.stores import MemoryStore
from gateway.cli.diagnosis._report import Report

_KEPT_SECONDS = 30


async def check_store(store: Store, report: Report) -> None:
    with report.check(
        "store", "store", "Check the URL, and that its user may write and run scripts"
    ) as check:
        key = f"check:{secrets.token_hex(16)}"
        await store.put(Entry(key, b"1", _KEPT_SECONDS))
        claim = await store.claim(key, key, _KEPT_SECONDS)
        await store.commit(key, key, [Entry(key, b"", 0)], 0)
        if claim.value != b"1":
            check.fail("what was just written is not there. Give the address of one primary")
        elif isinstance(store, MemoryStore):
            check.ok("is in memory, which suits one process")
        else:
            check.ok("writes, reads and runs scripts")
