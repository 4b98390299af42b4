"""Warn when one channel by itself gives the label away, as a marker among the channels does."""

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.domain import Domain, Rows
from evosearch.signals.names import listing

GIVES_AWAY = 0.98  # the balanced accuracy of thresholds on one number of one channel
ORDINARY = 0.9  # if the typical channel does better, the classes are simply easy to tell apart
STEADY = 0.02  # a marker's spread within a window, as a share of the range of its levels
_FEWEST_WINDOWS, _FEWEST_A_CLASS = 20, 5
_MOST_WINDOWS, _MOST_VALUES = 2000, 2**22


def leak_warnings(domain: Domain) -> list[str]:
    """Name the channels whose mean or spread in a window tells its class, where others do not."""
    most = np.clip(_MOST_VALUES // (domain.length * len(domain.channels)), 100, _MOST_WINDOWS)
    groups = [np.flatnonzero(domain.labels == label) for label in range(len(domain.classes))]
    groups = [
        rows[:: 1 + len(rows) * len(groups) // most]
        for rows in groups
        if len(rows) >= _FEWEST_A_CLASS
    ]
    if len(groups) < 2 or sum(map(len, groups)) < _FEWEST_WINDOWS:
        return []
    means, spreads = zip(*(_mean_and_spread(domain, rows) for rows in groups), strict=True)
    scores = np.maximum(_separation(means), _separation(spreads))
    suspects = scores >= GIVES_AWAY
    if suspects.all() or suspects.sum() > 1 or np.median(scores[~suspects]) >= ORDINARY:
        # Several muscles may each tell a gesture. Only a channel that holds a level is then odd.
        levels = np.ptp([np.median(mean, axis=0) for mean in means], axis=0)
        steady = np.max([np.median(spread, axis=0) for spread in spreads], axis=0) < STEADY * levels
        suspects &= steady & (not domain.tabular)
    if not suspects.any():
        return []
    names = listing(domain.channels[index] for index in np.flatnonzero(suspects))
    return [
        f"One channel by itself gives the label away, in {scores[suspects].min():.0%} of the "
        f"windows: {names}. If it holds a marker or a cue, leave it out with channels."
    ]


def _mean_and_spread(domain: Domain, rows: Rows) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    windows = domain.windows(rows)
    return windows.mean(axis=2, dtype=np.float64), windows.std(axis=2, dtype=np.float64)


def _separation(by_class: tuple[NDArray[np.float64], ...]) -> NDArray[np.float64]:
    """Score thresholds between neighbouring classes, on a (windows, channels) array of each."""
    low, middle, high = np.stack([np.quantile(v, [0.02, 0.5, 0.98], axis=0) for v in by_class], 1)
    order = np.argsort(middle, axis=0)
    low, high = (np.take_along_axis(edge, order, axis=0) for edge in (low, high))
    thresholds = (high[:-1] + low[1:]) / 2
    hits = [
        ((values[:, None] > thresholds).sum(axis=1) == rank).mean(axis=0)
        for values, rank in zip(by_class, np.argsort(order, axis=0), strict=True)
    ]
    return np.asarray(np.mean(hits, axis=0))
