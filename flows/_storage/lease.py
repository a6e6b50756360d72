"""Holding a stored value while one request works on it."""

import asyncio
import contextlib
import secrets

from flows._storage.store import Claim, Entry, Store, StoreError

# Short, so that a dead process's claim soon lapses; a live one renews it while it waits for AM.
_HOLD_SECONDS = 6
_RENEW_SECONDS = 2


class Lease:
    """Use as `with Lease(store, key) as lease`. One that is never released lapses by itself."""

    def __init__(self, store: Store, key: str) -> None:
        self._store = store
        self._key = key
        self._owner = secrets.token_hex(12)
        self._renewal: asyncio.TimerHandle | asyncio.Task[None] | None = None

    def __enter__(self) -> "Lease":
        return self

    def __exit__(self, *_: object) -> None:
        if self._renewal is not None:
            self._renewal.cancel()

    async def claim(self) -> Claim:
        claim = await self._store.claim(self._key, self._owner, _HOLD_SECONDS)
        if claim.is_won:
            self._renew_later()
        return claim

    async def write(self, *entries: Entry) -> None:
        """Write and keep holding."""
        await self._commit(entries, _HOLD_SECONDS)

    async def release(self, *entries: Entry) -> None:
        """Write and let go."""
        await self._commit(entries, 0)

    async def _commit(self, entries: tuple[Entry, ...], hold_seconds: float) -> None:
        if not await self._store.commit(self._key, self._owner, entries, hold_seconds):
            raise StoreError("this request's claim lapsed before it was done")

    def _renew_later(self) -> None:
        def start() -> None:
            self._renewal = asyncio.create_task(self._renew())

        self._renewal = asyncio.get_running_loop().call_later(_RENEW_SECONDS, start)

    async def _renew(self) -> None:
        # The request itself finds out at its next write.
        with contextlib.suppress(StoreError):
            await self.write()
        self._renew_later()
