"""The numbers behind the metrics, in memory that forked workers share.

Each worker writes to its own table and can read them all, so no lock crosses processes. A worker's
replacement takes over its table, so nothing counted is lost and no counter falls. prometheus_client's own way
across processes needs a directory of files and a process-wide switch, and takes a lock for every number.
"""

import mmap
import os
import threading
from bisect import bisect_left
from collections.abc import Iterator

import orjson

Key = tuple[str | int | None, ...]
"""A metric's name, then its labels' values."""

BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0)
MAX_SERIES = 2048

# A row has a count for each bucket, one for all that is slower, and the sum of the seconds.
_SUM = len(BUCKETS) + 1
_ROW_CELLS = _SUM + 1
_KEY_BYTES = 256
_OVERFLOW_ROWS = 8
_ROWS = MAX_SERIES + _OVERFLOW_ROWS
_ROWS_USED, _OWNER = 0, 1


class Tallies:
    """One worker's table. Pages that are never written cost no memory."""

    def __init__(self) -> None:
        self._header = memoryview(mmap.mmap(-1, 16)).cast("q")
        self._keys = mmap.mmap(-1, _ROWS * _KEY_BYTES)
        self._cells = memoryview(mmap.mmap(-1, _ROWS * _ROW_CELLS * 8)).cast("d")
        self._starts: dict[Key, int] = {}
        self._lock = threading.Lock()

    @property
    def owner(self) -> int:
        """The id of the process that writes here."""
        return self._header[_OWNER]

    def take_over(self) -> None:
        self._header[_OWNER] = os.getpid()
        self._starts = {key: row * _ROW_CELLS for row, (key, _, _) in enumerate(self.rows())}

    def add(self, key: Key, seconds: float = 0.0) -> None:
        start = self._starts.get(key)
        if start is None:
            with self._lock:
                start = self._open_row(key)
        cells = self._cells
        cells[start + bisect_left(BUCKETS, seconds)] += 1
        cells[start + _SUM] += seconds

    def _open_row(self, key: Key) -> int:
        row = self._header[_ROWS_USED]
        encoded = orjson.dumps(key, default=str)
        if row >= MAX_SERIES or len(encoded) > _KEY_BYTES:
            key = (key[0], *["other"] * (len(key) - 1))
            encoded = orjson.dumps(key)
        if key not in self._starts:
            self._keys[row * _KEY_BYTES : (row + 1) * _KEY_BYTES] = encoded.ljust(_KEY_BYTES)
            # Last, so that a reader never meets half a key.
            self._header[_ROWS_USED] = row + 1
            self._starts[key] = row * _ROW_CELLS
        return self._starts[key]

    def rows(self) -> Iterator[tuple[Key, list[float], float]]:
        """Each series with its count in every bucket and its sum of seconds."""
        for row in range(self._header[_ROWS_USED]):
            key = orjson.loads(self._keys[row * _KEY_BYTES : (row + 1) * _KEY_BYTES])
            *counts, seconds = self._cells[row * _ROW_CELLS : (row + 1) * _ROW_CELLS]
            yield tuple(key), counts, seconds
