"""Align subjects with each other, each from its own reference windows and without labels."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from evosearch.errors import InputError
from evosearch.room import room_for
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.views.covariance import covariances, map_eigenvalues, shrunk
from evosearch.views.rows import chunks, stretch_samples, subject_rows, window_samples
from evosearch.views.view import Doubles

ALIGNMENTS = ("none", "centre", "standardise", "euclidean", "riemannian", "level")
PIECE_VALUES = 1 << 20

# For each subject: a row of means and a row of divisors (centre, standardise), a whitening matrix
# (euclidean), or a whitening matrix for each covariance of the view (riemannian).
Alignment = Mapping[str, Doubles]


def require_reference(subject: str, rows: Rows) -> Rows:
    """Return a subject's reference rows, or raise InputError if it has none."""
    if not len(rows):
        raise InputError(
            f"The subject '{subject}' cannot be aligned, because none of its windows is among the "
            'reference windows. Give it some, or use the alignment "none".'
        )
    return rows


def whiten_subjects(domain: Domain, reference: Rows, known: Alignment) -> tuple[Domain, Alignment]:
    """Whiten each subject's signal by its mean covariance (He and Wu 2020)."""
    signal, alignment = room_for(domain.signal.shape), dict(known)
    signal[:] = domain.signal
    for subject, own, rows in subject_rows(domain, reference):
        if subject not in alignment:
            alignment[subject] = _whitening(domain, require_reference(subject, rows))
        samples = _run(stretch_samples(domain, own))
        signal[samples] = signal[samples] @ alignment[subject]
    return replace(domain, signal=signal), alignment


def centre_subjects(
    data: Floats,
    domain: Domain,
    reference: Rows,
    known: Alignment,
    *,
    scale: bool,
    alike: Rows | None = None,
) -> Alignment:
    """Subtract each subject's mean from `data` in place, and with `scale` divide by its deviation.

    `data` has a row for each window or, as the raw view has, for each sample. Columns with the
    same number in `alike` share one mean.
    """
    alignment, raw = dict(known), len(data) != len(domain)
    for subject, own, rows in subject_rows(domain, reference):
        if subject not in alignment:
            require_reference(subject, rows)
            pieces = _pieces(data, window_samples(domain, rows) if raw else rows)
            alignment[subject] = _moments(data, pieces, scale)
            if alike is not None:
                means = np.bincount(alike, alignment[subject][0]) / np.bincount(alike)
                alignment[subject][0] = means[alike]
        mean, spread = alignment[subject]
        for places in _pieces(data, stretch_samples(domain, own) if raw else own):
            if scale:
                data[places] = (data[places] - mean) / spread
            else:
                data[places] -= mean.astype(np.float32)
    return alignment


def _pieces(data: Floats, rows: Rows) -> list[Rows | slice]:
    """Divide ascending rows, so that a view that lies on disk is never read whole."""
    size = max(1, PIECE_VALUES // data[0].size)
    return [_run(rows[first : first + size]) for first in range(0, len(rows), size)]


def _run(rows: Rows) -> Rows | slice:
    """Give ascending rows as a slice if they have no gap, which spares NumPy a copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows


def _whitening(domain: Domain, rows: Rows) -> Doubles:
    parts = (domain.windows(chunk).astype(np.float64) for chunk in chunks(domain, rows))
    mean = np.sum([covariances(part).sum(0) for part in parts], axis=0) / len(rows)
    if not mean.any():
        return np.eye(len(mean))
    return map_eigenvalues(shrunk(mean), lambda values: values**-0.5)[0]


def _moments(data: Floats, pieces: list[Rows | slice], scale: bool) -> Doubles:
    def mean_of(measure: Callable[[Floats], np.ndarray]) -> Doubles:
        each = (measure(data[places]).reshape(-1, data.shape[-1]) for places in pieces)
        sums, counts = zip(*((own.sum(0, np.float64), len(own)) for own in each), strict=True)
        return np.asarray(np.sum(sums, 0) / sum(counts))

    mean = mean_of(lambda values: values)
    if not scale:
        return np.stack([mean, np.ones_like(mean)])
    spread = np.sqrt(mean_of(lambda values: np.square(values - mean)))
    return np.stack([mean, np.where(spread > 1e-6 * np.abs(mean), spread, 1.0)])
