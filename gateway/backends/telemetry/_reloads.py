"""How reloading the settings has gone."""

import mmap

_REFUSED, _IS_STALE = 0, 1


class Reloads:
    """In shared memory, since the parent of several workers refuses a bad file and they serve the metrics."""

    def __init__(self) -> None:
        self._cells = memoryview(mmap.mmap(-1, 16)).cast("q")

    def note(self, *, is_refused: bool) -> None:
        self._cells[_REFUSED] += is_refused
        self._cells[_IS_STALE] = is_refused

    @property
    def refused(self) -> int:
        return self._cells[_REFUSED]

    @property
    def was_last_refused(self) -> bool:
        return bool(self._cells[_IS_STALE])
