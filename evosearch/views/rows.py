"""Choose windows of a domain: in chunks, by subject, or as a sample to fit on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evosearch.signals.domain import Domain, Rows
from evosearch.views.view import Doubles

CHUNK_VALUES = 1 << 19  # small enough for a chunk's intermediates to stay in the cache
SAMPLE_VALUES = 1 << 23
FEWEST_SAMPLED = 32


def chunks(domain: Domain, rows: Rows) -> Iterator[Rows]:
    """Split rows into runs whose windows fit in the processor's cache."""
    channels = len(domain.channels)
    size = max(1, CHUNK_VALUES // (channels * max(domain.length, channels, 150)))
    return (rows[first : first + size] for first in range(0, len(rows), size))


def double_windows(domain: Domain, rows: Rows) -> Doubles:
    """Copy windows as a view takes them: (windows, channels, samples), in double precision."""
    return domain.windows(rows).astype(np.float64, order="C")


def subject_rows(domain: Domain, reference: Rows) -> Iterator[tuple[str, Rows, Rows]]:
    """Yield each subject, the rows of its windows, and those of them that are in `reference`."""
    names, subjects = domain.numbered_subjects()
    for index, subject in enumerate(names):
        if (mine := subjects == index).any():
            yield str(subject), np.flatnonzero(mine), reference[mine[reference]]


def sample_rows(domain: Domain, rows: Rows, most: int) -> Rows:
    """Draw at most `most` of the rows, and fewer if windows are large; always the same ones."""
    room = max(FEWEST_SAMPLED, SAMPLE_VALUES // (len(domain.channels) * domain.length))
    return np.sort(np.random.RandomState(0).permutation(np.sort(rows))[: min(most, room)])


def sample_classes(domain: Domain, rows: Rows, most: int) -> Rows:
    """Draw a sample like `sample_rows`, which takes rare classes whole and thins common ones."""
    shuffled = np.random.RandomState(0).permutation(np.sort(rows))
    labels, rank = domain.labels[shuffled], np.empty(len(rows), np.int64)
    for label in np.unique(labels):
        rank[labels == label] = np.arange(np.count_nonzero(labels == label))
    size = len(sample_rows(domain, rows, most))
    return np.sort(shuffled[np.argsort(rank, kind="stable")[:size]])


def stretch_samples(domain: Domain, rows: Rows) -> Rows:
    """Find the samples of the stretches that hold these windows."""
    stretches = np.flatnonzero(np.bincount(domain.stretch_of(rows)))
    firsts, lengths = domain.edges[stretches], np.diff(domain.edges)[stretches]
    return np.repeat(firsts - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())


def window_samples(domain: Domain, rows: Rows) -> Rows:
    """Find the samples inside these windows, leaving out the rest of their stretches."""
    starts = domain.starts[rows]
    first = starts.min()
    depth = np.zeros(starts.max() - first + domain.length + 1, np.int32)
    np.add.at(depth, starts - first, 1)
    np.add.at(depth, starts - first + domain.length, -1)
    return first + np.flatnonzero(depth.cumsum())


def restrict(domain: Domain, rows: Rows) -> Domain:
    """Keep only these windows, given in order, and the stretches that hold them."""
    stretch = domain.stretch_of(rows)
    kept, place = np.unique(stretch, return_inverse=True)
    edges = np.concatenate([[0], np.diff(domain.edges)[kept].cumsum()])
    return replace(
        domain,
        signal=domain.signal[stretch_samples(domain, rows)],
        edges=edges,
        starts=domain.starts[rows] - domain.edges[stretch] + edges[place],
        labels=domain.labels[rows],
        recording=domain.recording[rows],
        seconds=domain.seconds[rows],
    )
