"""Bridge short holes in a recording, and split it at long ones."""

from dataclasses import dataclass

import numpy as np

from evosearch.signals.clocks.stamps import LONGEST_HOLE
from evosearch.signals.domain import Floats, Rows


@dataclass(frozen=True, eq=False)
class Segment:
    """Evenly spaced, finite samples, the first of them at place `slot` on the clock."""

    signal: Floats
    slot: int
    bridged: int = 0


def split_at_gaps(
    signal: Floats, slots: Rows, rate: float, breaks: tuple[int, ...] = (), causal: bool = False
) -> list[Segment]:
    """Split a recording into segments without gaps. `slots` places each row on the clock.

    A short hole is interpolated, or if `causal` filled with the last whole sample before it.
    """
    rows = np.flatnonzero(np.isfinite(signal.sum(axis=1)))
    holes = np.diff(slots[rows]) - 1
    splits = holes > longest_hole(rate)
    splits |= np.diff(np.searchsorted(breaks, rows, side="right")) > 0
    pieces = []
    for sound in np.split(rows, np.flatnonzero(splits) + 1) if len(rows) else ():
        span = slice(sound[0], sound[-1] + 1)
        bridged = int((np.diff(slots[sound]) > 1).sum())
        samples = signal[span]
        if bridged and causal:
            samples = signal[sound.repeat(np.diff(slots[sound], append=slots[sound[-1]] + 1))]
        elif bridged:
            samples = _bridge(samples, slots[span])
        pieces.append(Segment(samples, int(slots[sound[0]]), bridged))
    return pieces


def longest_hole(rate: float) -> int:
    """Give the most samples that may be missing in a row and still be bridged."""
    return max(1, round(LONGEST_HOLE * rate))


def _bridge(signal: Floats, slots: Rows) -> Floats:
    clock = np.arange(slots[0], slots[-1] + 1)
    filled = np.empty((len(clock), signal.shape[1]), np.float32)
    for index, channel in enumerate(signal.T):
        known = np.isfinite(channel)
        filled[:, index] = np.interp(clock, slots[known], channel[known])
    return filled
