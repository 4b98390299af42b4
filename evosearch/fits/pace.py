"""Turns the estimated cost of fits into time on the clock, at the speed measured so far."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

from evosearch.fits import cost
from evosearch.fits.fit import Fit

FIRST_GUESS = 2.0  # seconds' worth of evidence that a machine is as fast as the estimates assume
HALF_LIFE = 30.0  # seconds of each worker's training, after which a measurement counts half
DRIVER_SECONDS = 0.02  # for each fit: to describe it, hand it out and store its result
BUSY_SHARE = 0.8  # of their time that several workers spend in fits


@dataclass(frozen=True)
class Work:
    """The estimated seconds of some fits and their views. What two share has one key in both."""

    fits: Mapping[object, float] = field(default_factory=dict)
    views: Mapping[object, float] = field(default_factory=dict)
    longest: float = 0.0  # of the fits that must follow each other

    @classmethod
    def of(cls, fits: Iterable[Fit], finished: Container[str] = ()) -> Self:
        """Estimate these fits and their parents, without the replicates that are `finished`."""
        parts = []
        for fit in fits:
            if todo := [place for place, key in enumerate(fit.keys) if key not in finished]:
                rest = fit if len(todo) == len(fit.keys) else fit.only(todo)
                before, own = cls.of(filter(None, [rest.parent]), finished), cost.seconds(rest)
                parts += [before, cls({fit.key: own}, dict(cost.views(rest)), before.longest + own)]
        return cls.joined(parts)

    @classmethod
    def joined(cls, parts: Iterable["Work"]) -> Self:
        """Put together work that can run side by side."""
        fits, views, longest = dict[object, float](), dict[object, float](), 0.0
        for part in parts:
            fits |= part.fits
            views |= part.views
            longest = max(longest, part.longest)
        return cls(fits, views, longest)

    @property
    def total(self) -> float:
        """The fits' seconds on one core."""
        return sum(self.fits.values())


class Pace:
    """Measures how long fits take against their estimates. The latest count the most."""

    def __init__(self, workers: int) -> None:
        self.workers = max(1, workers)
        self._taken = self._estimated = FIRST_GUESS
        self._viewed: set[object] = set()

    @property
    def slowness(self) -> float:
        """The seconds that a worker takes for one estimated second."""
        return self._taken / self._estimated

    def record(self, fit: Fit, seconds: float, workers: int) -> None:
        """Count a fit that has ended after so many `seconds` on one of the `workers`."""
        self.workers = max(1, workers)
        self._viewed.update(key for key, _ in cost.views(fit))
        if fit.solver == "adam":  # the estimates know no other
            kept = 0.5 ** (seconds / HALF_LIFE / self.workers)
            self._taken = kept * self._taken + seconds
            self._estimated = kept * self._estimated + cost.seconds(fit)

    def seconds(self, work: Work) -> float:
        """Estimate the time on the clock for work that starts now."""
        spread = work.total / max(1, BUSY_SHARE * self.workers)
        views = sum(each for key, each in work.views.items() if key not in self._viewed)
        driving = self.on_driver(views + DRIVER_SECONDS * len(work.fits))
        return self.slowness * max(spread, work.longest) + driving

    def on_driver(self, seconds: float) -> float:
        """Scale the driver's own work. Fast workers, such as GPUs, do not make it faster."""
        return seconds * max(1, self.slowness)

    def core_seconds(self, seconds: float) -> float:
        """Tell how many estimated seconds the workers get through in this time on the clock."""
        return seconds * max(1, BUSY_SHARE * self.workers) / self.slowness
