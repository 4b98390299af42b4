"""The values that a search space allows for one gene."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

NUDGE = 0.2  # the deviation of a small mutation, as a share of the range


@dataclass(frozen=True)
class Choice:
    """A gene that takes one value from a list. A fixed gene is a list of one."""

    values: tuple[Any, ...]

    @property
    def distinct(self) -> tuple[Any, ...]:
        """The values without repeats. One that stands twice is drawn twice as often."""
        return tuple(dict.fromkeys(self.values))

    @property
    def varies(self) -> bool:
        return len(self.distinct) > 1

    @property
    def extremes(self) -> tuple[Any, ...]:
        return self.values

    def admits(self, value: Any) -> bool:
        return value in self.values

    def sample(self, rng: Generator) -> Any:
        return self.values[rng.integers(len(self.values))]

    def nudge(self, value: Any, rng: Generator) -> Any:
        """Draw a value other than this one, if there is one. Of numbers, it is a neighbour."""
        others = [other for other in self.values if other != value]
        if all(type(own) in (int, float) for own in (value, *others)):
            below, above = [o for o in others if o < value], [o for o in others if o > value]
            others = [*sorted(below)[-1:], *sorted(above)[:1]]
        return Choice(tuple(others) or self.values).sample(rng)


@dataclass(frozen=True)
class Range:
    """A gene that takes a number between two ends.

    It takes whole numbers if both ends are whole, and else numbers of two significant digits.
    """

    low: float
    high: float
    log: bool = False

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    @property
    def varies(self) -> bool:
        return self.low < self.high

    @property
    def extremes(self) -> tuple[Any, ...]:
        return (self.low, self.high)

    def admits(self, value: Any) -> bool:
        return bool(self.low <= value <= self.high)

    def sample(self, rng: Generator) -> Any:
        return self._at(rng.random())

    def nudge(self, value: Any, rng: Generator) -> Any:
        """Draw a value near this one."""
        low, high = self._ends()
        place = ((math.log(value) if self.log else value) - low) / (high - low or 1)
        moved = abs(place + rng.normal(0, NUDGE))
        return self._at(1 - abs(1 - moved))  # reflected at both ends

    def snap(self, value: float) -> Any:
        """Give the allowed value nearest to this one."""
        near = round(value) if self.whole else float(f"{value:.2g}")
        return min(max(near, self.low), self.high)

    def _ends(self) -> tuple[float, float]:
        margin = 0.5 if self.whole else 0  # so that the ends are as likely as the rest
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def _at(self, place: float) -> Any:
        low, high = self._ends()
        value = low + place * (high - low)
        return self.snap(math.exp(value) if self.log else value)


Gene = Choice | Range


def parse_gene(written: Any) -> Gene:
    """Read a value, a list of choices, or `{ low, high, log }`."""
    if not isinstance(written, dict):
        values = tuple(written) if isinstance(written, list) else (written,)
        if not values:
            raise ValueError("the list of choices is empty; give at least one")
        return Choice(values)
    ends = (written.get("low"), written.get("high"))
    numbers = all(type(end) in (int, float) and math.isfinite(end or 0) for end in ends)
    if written.keys() - {"low", "high", "log"} or not numbers:
        raise ValueError("write a range as { low = 1, high = 8 }, with log = true if wanted")
    gene = Range(**written)
    if gene.low > gene.high or (gene.log and gene.low <= 0):
        raise ValueError("low must not exceed high, and must be above 0 where log = true")
    return gene
