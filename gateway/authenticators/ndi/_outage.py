"""Whether a service counts as out. Replicas share the count, so that users do not pay for it on each."""

import logging
import os

from flows import Entry, Store

_log = logging.getLogger(__name__)
# Faults further apart than this are not "in a row".
_MEMORY_SECONDS = 3600


class Outage:
    def __init__(self, store: Store, name: str, *, after: int, seconds: int, switch_file: str | None) -> None:
        self._store = store
        self._name = name
        self._faults_key, self._out_key = f"ndi:1:faults:{name}", f"ndi:1:out:{name}"
        self._after = after
        self._seconds = seconds
        self._switch_file = switch_file

    async def is_on(self) -> bool:
        return self._is_switched() or await self._store.get(self._out_key) is not None

    async def note_fault(self) -> bool:
        """Whether the service now counts as out. Only a success resets the count."""
        _, tally = await self._store.reserve(self._faults_key, self._after, _MEMORY_SECONDS, 1)
        if tally.used < self._after:
            return False
        _log.warning("NDI's %s keeps failing, and is passed over for %d seconds", self._name, self._seconds)
        await self._store.put(Entry(self._out_key, b"1", self._seconds))
        return True

    async def note_success(self) -> None:
        await self._store.delete(self._faults_key, self._out_key)

    def _is_switched(self) -> bool:
        return self._switch_file is not None and os.path.exists(self._switch_file)
