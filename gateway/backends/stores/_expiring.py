"""A mapping whose items expire, and which knows roughly how much memory it holds."""

from typing import Generic, TypeVar

Value = TypeVar("Value")

# What CPython spends on an item beside its key and value: object headers, and a slot in a dict and a set.
_ITEM_BYTES = 320


class ExpiringMap(Generic[Value]):
    """Each key is also filed under the second in which it expires, so a sweep visits only what is due."""

    def __init__(self) -> None:
        self.used_bytes = 0
        self._items: dict[str, tuple[Value, float, int]] = {}
        self._due: dict[int, set[str]] = {}
        self._oldest_second = 0

    def get(self, key: str, now: float) -> Value | None:
        item = self._items.get(key)
        return item[0] if item is not None and now < item[1] else None

    def put(self, key: str, value: Value, expires_at: float, value_bytes: int) -> None:
        self.discard(key)
        size = _ITEM_BYTES + len(key) + value_bytes
        self._items[key] = (value, expires_at, size)
        self.used_bytes += size
        second = int(expires_at)
        if keys := self._due.get(second):
            keys.add(key)
        else:
            self._due[second] = {key}
            self._oldest_second = min(self._oldest_second, second)

    def discard(self, key: str) -> None:
        if (item := self._items.pop(key, None)) is None:
            return
        self.used_bytes -= item[2]
        second = int(item[1])
        keys = self._due[second]
        keys.remove(key)
        if not keys:
            del self._due[second]

    def sweep(self, now: float, at_most: int) -> bool:
        """Free items that expired before this second began, and say whether none is left."""
        this_second = int(now)
        seconds: range | list[int] = range(self._oldest_second, this_second)
        if len(seconds) > len(self._due):  # The clock has jumped.
            seconds = sorted(second for second in self._due if second < this_second)
        for second in seconds:
            self._oldest_second = second
            keys = self._due.get(second)
            while keys:
                if at_most == 0:
                    return False
                at_most -= 1
                self.used_bytes -= self._items.pop(keys.pop())[2]
            self._due.pop(second, None)
        self._oldest_second = this_second
        return True
