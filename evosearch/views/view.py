"""What a view is, and what it may know about a domain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.domain import Domain

Doubles = NDArray[np.float64]


@dataclass(frozen=True)
class Geometry:
    """The sizes and layout of a domain, from which views and networks are shaped without data."""

    channels: int
    length: int
    rate: float
    classes: tuple[str, ...] = ()
    windowed: bool = True
    tabular: bool = False
    ring: bool = False
    mains: float = 50.0

    @classmethod
    def of(cls, domain: Domain, mains: float = 50.0) -> Self:
        return cls(
            len(domain.channels),
            domain.length,
            domain.rate,
            domain.classes,
            domain.windowed,
            domain.tabular,
            domain.ring,
            mains,
        )


class Column(NamedTuple):
    """One feature: what it measures, and on which channels. Augmentation reads the channels."""

    measure: str
    channels: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return "_".join([self.measure, *map(str, self.channels)])


@dataclass(frozen=True)
class View:
    """Turns windows (windows, channels, samples) into features (windows, columns).

    Columns that `lagged` accepts are also taken from the window before, and come first.
    """

    compute: Callable[[Doubles, Geometry], Doubles]
    columns: Callable[[Geometry], Sequence[Column]]
    shortest: int = 2
    lagged: Callable[[Column], bool] | None = None


def measure_columns(measures: Sequence[str], channels: int) -> list[Column]:
    """Name the columns of values shaped (measures, channels)."""
    return [Column(measure, (i,)) for measure in measures for i in range(channels)]


def channel_columns(measures: Sequence[str], channels: int) -> list[Column]:
    """Name the columns of values shaped (channels, measures)."""
    return [Column(measure, (i,)) for i in range(channels) for measure in measures]


def pair_columns(measure: str, channels: int) -> list[Column]:
    """Name the columns of the upper triangle of a matrix over channels."""
    return [Column(measure, (i, j)) for i in range(channels) for j in range(i, channels)]
