"""Phones that a weak sign-in took away. For a while their user counts as still having one.

Otherwise a stolen password and passcode could remove the last phone and at once enrol another.
"""

from flows import Entry
from gateway.authenticators._context import VendorContext


class Removals:
    def __init__(self, seconds: int, context: VendorContext) -> None:
        self._seconds = seconds
        self._store, self._keyring = context.store, context.keyring

    async def note(self, username: str) -> None:
        """Call before the phone is removed."""
        await self._store.put(*(Entry(key, b"1", self._seconds) for key in self._keys(username)))

    async def is_recent(self, username: str) -> bool:
        """Ask after looking for phones, so that a removal cannot slip between the two questions."""
        return any([await self._store.get(key) for key in self._keys(username)])

    def _keys(self, username: str) -> list[str]:
        return [f"nevis:removed:1:{digest}" for digest in self._keyring.digests(username.casefold().encode())]
