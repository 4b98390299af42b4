"""A value that is computed once, wherever there is a free core, and then kept for a while."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from evosearch.lru import SizedLRU
from evosearch.threads import fixed_sums

KEPT_BYTES = 768 << 20
KEPT_SIGNALS = 8  # a run goes back to about so many views, each as large as its signal at most


def kept_bytes(signal: int) -> int:
    """Say how much of their values the workers keep, where a signal has so many bytes."""
    return max(KEPT_BYTES, KEPT_SIGNALS * signal)


@dataclass(frozen=True, eq=False)
class Task:
    """Stands for `function(*values)`, given the values of the tasks that it `needs`.

    Tasks with one `key` have one value. One that is `local` only hands over what the driver holds.
    """

    key: str
    function: Callable[..., Any]
    needs: tuple["Task", ...] = ()
    local: bool = False

    def value(self, kept: SizedLRU[Any]) -> Any:
        """Compute the value in this process, unless it is among those `kept`."""
        if self.local:
            return self.function()
        if (value := kept.get(self.key)) is None:
            value = compute(self.function, *(need.value(kept) for need in self.needs))
            kept.put(self.key, value, size_of(value))
        return value


def compute(function: Callable[..., Any], *values: Any) -> Any:
    """Call a task's function, so that it gives the same sums in every process."""
    with fixed_sums():
        return function(*values)


def size_of(value: Any) -> int:
    """Count the bytes of the arrays that a value holds."""
    parts = value.values() if isinstance(value, dict) else getattr(value, "__dict__", {}).values()
    return sum(getattr(part, "nbytes", 0) for part in (value, *parts))
