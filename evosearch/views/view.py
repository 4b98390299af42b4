"""What a view is, and what it may know about a domain."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.domain import Domain, Rows

Doubles = NDArray[np.float64]
State = Mapping[str, np.ndarray]  # what a view has learnt from training windows

MOST_COLUMNS = 2500  # a view that would be wider takes fewer channels or coarser steps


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
    causal: bool = False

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
            domain.causal,
        )


class Column(NamedTuple):
    """The description of one feature of a view: what it measures, and on which channels.

    Args:
        measure: The name of what is measured, such as "rms".
        channels: The positions of the channels that it reads, in ascending order. Channel dropout
            and armband rotation go by them.

    Example:
        >>> column = evosearch.Column("covariance", (0, 2))
    """

    measure: str
    channels: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        """The feature's name in tables: its measure and its channels.

        Example:
            >>> evosearch.Column("covariance", (0, 2)).name
            'covariance_0_2'
        """
        return "_".join([self.measure, *map(str, self.channels)])


@dataclass(frozen=True)
class View:
    """A way to turn windows of signal into features.

    Its functions are given a `geometry` with the number of `channels`, the windows' `length` in
    samples, and the `rate` and `mains` in hertz.

    Args:
        compute: Called as `compute(windows, geometry)` with (windows, channels, samples), and gives
            (windows, columns).
        columns: Called as `columns(geometry)`, and gives a `Column` for each feature.
        shortest: The fewest samples that a window must have.
        lagged: Chooses the columns that are also taken from the window before. They come first.
        fit: Called as `fit(windows, labels, geometry)` on training windows, and gives a dict of
            arrays. `compute` then takes that state as its third argument.
        supervised: Whether `fit` reads the labels. It is then fitted again for each fold.
        recentre: Called as `recentre(windows, geometry, state)` with one subject's windows, and
            gives that subject's own `state["whitening"]`, for Riemannian alignment.

    Example:
        >>> spread = evosearch.View(
        ...     lambda windows, geometry: windows.std(axis=2),
        ...     lambda geometry: [evosearch.Column("sd", (i,)) for i in range(geometry.channels)],
        ... )
    """

    compute: Callable[..., np.ndarray]
    columns: Callable[[Geometry], Sequence[Column]]
    shortest: int = 2
    lagged: Callable[[Column], bool] | None = None
    fit: Callable[[Doubles, Rows, Geometry], State] | None = None
    supervised: bool = False
    recentre: Callable[[Doubles, Geometry, State], Doubles] | None = None


@dataclass(frozen=True, kw_only=True)
class SequenceView(View):
    """A view whose `compute` gives (windows, frames, columns), for the families that read time.

    A change of a channel's gain adds to its measures that are `levels`, if there are any.
    """

    frames: Callable[[Geometry], int]
    levels: tuple[str, ...] = ()


def measure_columns(measures: Sequence[str], channels: int) -> list[Column]:
    """Name the columns of values shaped (measures, channels)."""
    return [Column(measure, (i,)) for measure in measures for i in range(channels)]


def channel_columns(measures: Sequence[str], channels: int) -> list[Column]:
    """Name the columns of values shaped (channels, measures)."""
    return [Column(measure, (i,)) for i in range(channels) for measure in measures]


def pair_columns(measure: str, channels: int) -> list[Column]:
    """Name the columns of the upper triangle of a matrix over channels."""
    return [Column(measure, (i, j)) for i in range(channels) for j in range(i, channels)]
