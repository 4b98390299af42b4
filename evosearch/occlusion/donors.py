"""Finds, for each sample, the signal that stands in for it once it is taken away."""

import numpy as np

from evosearch.signals.domain import Domain, Rows
from evosearch.views.rows import subject_rows

PIECE_WINDOWS = 8  # a long stretch takes a new donor after this many lengths of a window


def donor_samples(domain: Domain, seed: int) -> Rows:
    """Give each sample the index of another, from the same person and of an unrelated class.

    A trial gets a whole other trial, sample for sample. Each class gets donors of all classes in
    their usual shares, so what they give says nothing of the label.
    """
    rng, index = np.random.default_rng(seed), np.arange(len(domain.signal))
    stretch, firsts = domain.stretch, first_windows(domain)
    stops = domain.starts[np.r_[firsts[1:], len(domain)] - 1] + domain.length
    stop_of = dict(zip(firsts, stops, strict=True))
    for _, _, pieces in subject_rows(domain, firsts):
        # A person of one class, such as a patient among controls, takes from everybody.
        donors = pieces if len(set(domain.labels[pieces])) > 1 else firsts
        takers = pieces[np.lexsort((rng.random(len(pieces)), domain.labels[pieces]))]
        donors = np.roll(
            _interleaved(donors, domain.labels[donors], rng), rng.integers(len(donors))
        )
        for taker, donor in zip(takers, np.resize(donors, len(takers)), strict=True):
            own = np.arange(domain.starts[taker], stop_of[taker])
            low, high = domain.edges[stretch[donor] : stretch[donor] + 2]
            start = max(low, min(domain.starts[donor], high - len(own)))
            # A donor that is too short is mirrored, which adds no step.
            given = np.arange(start, min(start + len(own), high))
            index[own] = np.pad(given, (0, len(own) - len(given)), "symmetric")
    return index


def first_windows(domain: Domain) -> Rows:
    """Cut the stretches into pieces, and give the first window of each."""
    stretch = domain.stretch
    piece = (domain.starts - domain.edges[stretch]) // (PIECE_WINDOWS * domain.length)
    return np.flatnonzero(np.diff(stretch, prepend=-1) | np.diff(piece, prepend=-1))


def _interleaved(rows: Rows, labels: Rows, rng: np.random.Generator) -> Rows:
    """Shuffle rows so that each class is spread evenly from end to end."""
    places = np.zeros(len(rows))
    for label in np.unique(labels):
        count = np.count_nonzero(labels == label)
        places[labels == label] = (rng.permutation(count) + rng.random()) / count
    return rows[np.argsort(places)]
