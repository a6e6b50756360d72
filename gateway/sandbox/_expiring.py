"""State that cannot grow without bound."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

Clock = Callable[[], float]
_Value = TypeVar("_Value")


class Expiring(Generic[_Value]):
    """A map whose entries last `seconds`. When it is full, the oldest goes."""

    def __init__(self, clock: Clock, seconds: float, capacity: int = 50_000) -> None:
        self._clock = clock
        self._seconds = seconds
        self._capacity = capacity
        self._entries: OrderedDict[str, tuple[float, _Value]] = OrderedDict()

    def put(self, key: str, value: _Value) -> None:
        now = self._clock()
        self._entries[key] = (now + self._seconds, value)
        self._entries.move_to_end(key)
        while len(self._entries) > self._capacity or next(iter(self._entries.values()))[0] < now:
            self._entries.popitem(last=False)

    def get(self, key: str) -> _Value | None:
        entry = self._entries.get(key)
        return entry[1] if entry and self._clock() < entry[0] else None

    def pop(self, key: str) -> _Value | None:
        value = self.get(key)
        self._entries.pop(key, None)
        return value

    def values(self) -> list[_Value]:
        now = self._clock()
        return [value for expires, value in list(self._entries.values()) if now < expires]

    def __len__(self) -> int:
        return len(self._entries)


def append_capped(items: list[_Value], item: _Value, capacity: int) -> None:
    # A list rather than a deque: a test's thread may read it while the server's thread appends.
    items.append(item)
    del items[:-capacity]
