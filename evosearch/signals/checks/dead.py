"""Windows that hold no signal, as when a device drops out or a lost trial is filled with zeros.

Most views take a logarithm of power, so a few such windows outweigh all differences of class.
"""

from dataclasses import replace

import numpy as np

from evosearch.signals.domain import Domain, Rows
from evosearch.signals.names import listing

STILL = 1e-9  # of the signal's usual step, which allows for what filters leave of a constant
_BATCH = 256


def dead_windows(domain: Domain) -> Rows:
    """Find the windows in which no channel moves."""
    if domain.length < 4:
        return np.zeros(0, np.int64)
    first, *later = (domain.signal[domain.starts + at] for at in (0, 1, domain.length - 1))
    moves = np.max([np.abs(own - first).max(1) for own in later], 0)
    least = STILL * np.quantile(moves, 0.9)
    rows = np.flatnonzero(moves <= least)
    parts = np.split(rows, range(_BATCH, len(rows), _BATCH))
    return np.concatenate(
        [own[np.ptp(domain.windows(own), axis=2).max(1) <= least] for own in parts]
    )


def dead_warnings(domain: Domain) -> list[str]:
    """Say which windows of a recording to label hold no signal."""
    if not len(dead := dead_windows(domain)):
        return []
    times = listing((f"{second:g} s" for second in domain.seconds[dead]), 4)
    return [f"{len(dead)} windows are flat in every channel, so their labels mean little: {times}."]


def without_dead(domain: Domain) -> Domain:
    """Leave them out of labelled data, with a warning. A mostly silent class keeps them."""
    dead, count = dead_windows(domain), len(domain.classes)
    sizes, silent = (
        np.bincount(own, minlength=count) for own in (domain.labels, domain.labels[dead])
    )
    if not len(dead := dead[(2 * silent <= sizes)[domain.labels[dead]]]):
        return domain
    kept = np.delete(np.arange(len(domain)), dead)
    numbers, recording = np.unique(domain.recording[kept], return_inverse=True)
    where = listing((domain.origins[i].name for i in np.unique(domain.recording[dead])), 4)
    note = f"{len(dead)} windows are flat in every channel and were left out, in {where}."
    return replace(
        domain,
        starts=domain.starts[kept],
        labels=domain.labels[kept],
        origins=tuple(domain.origins[i] for i in numbers),
        recording=recording,
        seconds=domain.seconds[kept],
        warnings=(*domain.warnings, note),
    )
