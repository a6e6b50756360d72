"""What the sign-in needs from a store. Each method is atomic, across replicas too."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol


class StoreError(Exception):
    """The store is down, too slow or full. The message is safe to log."""


class Entry(NamedTuple):
    """A value and how long it lives. With `seconds` at or below zero, the key is deleted instead."""

    key: str
    value: bytes
    seconds: float


class Claim(NamedTuple):
    value: bytes | None
    is_won: bool


class Tally(NamedTuple):
    """A counter over one fixed window, which opens with its first unit."""

    used: int
    """Units taken, the pending ones among them."""
    pending: int
    """Units whose outcome is still open."""
    resets_in: float
    window: str
    """Tells this window from later ones, so that a late refund cannot buy a guess in the next."""


class Store(Protocol):
    """Expiring values, claims on them, and counters. Every method may raise `StoreError`.

    Keys that are the same up to their first dot form a group. A Redis Cluster keeps a group on one node, and
    can write several entries atomically only within it.
    """

    async def require_room(self) -> None:
        """Raise `StoreError` if the store is full. Call it before beginning anything for a stranger.

        A full store refuses nothing else, so that whatever is under way can finish.
        """

    async def get(self, key: str) -> bytes | None: ...

    async def get_many(self, *keys: str) -> list[bytes | None]:
        """Read several values in one round trip."""

    async def put(self, *entries: Entry) -> None:
        """Write all the entries of a group or none."""

    async def add(self, entry: Entry) -> bool:
        """Write the entry unless its key exists, and say whether it was written."""

    async def take(self, key: str) -> bytes | None:
        """Read and delete: of several callers, one gets the value."""

    async def delete(self, *keys: str) -> None: ...

    async def claim(self, key: str, owner: str, seconds: float) -> Claim:
        """Read a value and, if it exists and nobody holds it, hold it for `seconds`."""

    async def commit(self, key: str, owner: str, entries: Sequence[Entry], hold_seconds: float) -> bool:
        """Write the entries only if `owner` still holds `key`, then hold it anew, or let go with zero.

        Entries outside the group of `key` may be written first, while the hold is known to be good.
        """

    async def reserve(
        self, key: str, limit: int, window_seconds: float, pending_seconds: float
    ) -> tuple[bool, Tally]:
        """Take one pending unit if fewer than `limit` are used. Returns whether it did, and the new tally.

        Once `pending_seconds` pass with no unit taken, those still pending stay used and cease to be
        pending: their process may have died after asking AM.
        """

    async def settle(self, key: str, window: str, units: int, *, refund: bool) -> None:
        """End that many pending units, and with `refund` give them back. No count falls below zero.

        Does nothing once `window` has closed. A counter with no units left is deleted.
        """

    async def tally(self, key: str) -> Tally:
        """Read a counter. An absent one is all zeros."""

    async def ping(self) -> None: ...

    async def eviction_policies(self) -> set[str] | None:
        """How a full store makes room, in Redis's words. None if it does not say."""

    async def aclose(self) -> None: ...
