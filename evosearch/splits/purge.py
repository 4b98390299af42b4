"""Keeps the samples of held-out windows away from the windows that train."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.domain import Domain, Rows
from evosearch.splits.split import BySide, Domains

Times = NDArray[np.float64]


class Timeline:
    """Every window of both domains on one axis of time, where copies of a recording coincide."""

    def __init__(self, domains: Domains) -> None:
        reach = {side: _reach(domain) for side, domain in domains.items()}
        spacing = 2 * max(end.max() - start.min() for start, end in reach.values()) + 1
        places: dict[str, int] = {}
        self._spans = {}
        for side, domain in domains.items():
            place = [places.setdefault(origin.identity, len(places)) for origin in domain.origins]
            offset = np.array(place)[domain.recording] * spacing
            self._spans[side] = (reach[side][0] + offset, reach[side][1] + offset)

    def order(self, side: str, rows: Rows) -> Rows:
        """Sort these windows by recording and time."""
        return rows[np.argsort(self._spans[side][1][rows], kind="stable")]

    def clear_of(self, side: str, rows: Rows, held_out: BySide) -> Rows:
        """Keep those of `rows` that are apart in time from every held-out window of both sides."""
        start, end = (times[rows] for times in self._spans[side])
        clear = np.ones(len(rows), bool)
        for their_start, their_end in self._sorted(held_out):
            before = np.searchsorted(their_start, end - 1e-6) - 1
            clear &= (before < 0) | (their_end[before] <= start + 1e-6)
        return rows[clear]

    def _sorted(self, held_out: BySide) -> Iterator[tuple[Times, Times]]:
        for side, rows in held_out.items():
            if len(rows):
                start, end = (times[rows] for times in self._spans[side])
                order = np.argsort(start)
                yield start[order], np.maximum.accumulate(end[order])


def _reach(domain: Domain) -> tuple[Times, Times]:
    """Find when each window's features begin and end. They may read the window before, too.

    Within a stretch half a window is added on each side, which leaves a gap of one window
    between time blocks, because neighbouring samples are alike.
    """
    length = domain.length / domain.rate
    start, end = domain.seconds[domain.previous], domain.seconds + length
    stretch = domain.stretch
    before = (domain.starts[domain.previous] - domain.edges[stretch]) / domain.rate
    after = (domain.edges[stretch + 1] - domain.starts - domain.length) / domain.rate
    return start - np.minimum(before, length / 2), end + np.minimum(after, length / 2)
