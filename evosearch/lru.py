"""A cache of limited size that drops what was used longest ago."""

from collections.abc import Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class SizedLRU(Generic[Value]):
    """Holds up to `room` bytes, and always the newest value."""

    def __init__(self, room: int) -> None:
        self.room, self._total = room, 0
        self._items: dict[Hashable, tuple[Value, int]] = {}

    def __len__(self) -> int:
        return len(self._items)

    def get(self, key: Hashable) -> Value | None:
        if key not in self._items:
            return None
        self._items[key] = self._items.pop(key)
        return self._items[key][0]

    def pop(self, key: Hashable) -> Value | None:
        value, size = self._items.pop(key, (None, 0))
        self._total -= size
        return value

    def put(self, key: Hashable, value: Value, size: int) -> None:
        self.pop(key)
        self._items[key] = (value, size)
        self._total += size
        while self._total > self.room and len(self._items) > 1:
            self.pop(next(iter(self._items)))
