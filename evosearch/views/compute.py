"""Compute a domain's view: filter the band, align each subject and extract the features."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.views.band import filter_band
from evosearch.views.covariance import covariances, map_eigenvalues, shrunk
from evosearch.views.registry import RAW, VIEWS, ViewSpec, lagged_columns
from evosearch.views.view import Doubles, Geometry

CHUNK_VALUES = 1 << 19  # small enough for a chunk's intermediates to stay in the cache

# For each subject: a whitening matrix (euclidean), or rows of means and deviations (standardise).
Alignment = Mapping[str, Doubles]


@dataclass(frozen=True, eq=False)
class Viewed:
    """A computed view of a domain, with the alignment that each subject was given.

    `data` is (windows, columns), or for the raw view the whole signal, (samples, channels).
    """

    data: Floats
    alignment: Alignment


def compute_view(
    domain: Domain,
    spec: ViewSpec,
    mains: float = 50.0,
    reference: Rows | None = None,
    known: Alignment | None = None,
) -> Viewed:
    """Compute a view of every window of a domain.

    A subject is aligned by its entry in `known`, or else from its windows among the `reference`
    rows, which default to all. `mains` is the frequency of the power line in hertz.
    """
    reference = np.arange(len(domain)) if reference is None else reference
    domain = domain if domain.tabular else filter_band(domain, spec.band)
    alignment = dict(known or {})
    if spec.alignment == "euclidean":
        signal = domain.signal.copy()
        for subject, own, rows in _subject_rows(domain, reference):
            if subject not in alignment:
                alignment[subject] = _whitening(domain, rows)
            samples = _stretch_samples(domain, own)
            signal[samples] = signal[samples] @ alignment[subject]
        domain = replace(domain, signal=signal)
    if domain.tabular:
        data = domain.signal[domain.starts]
    else:
        geometry = Geometry.of(domain, mains)
        data = domain.signal if spec.name == RAW else _features(domain, spec.name, geometry)
    if spec.alignment == "standardise":
        data = data.copy() if data is domain.signal else data
        for subject, own, rows in _subject_rows(domain, reference):
            if spec.name == RAW:
                own, rows = _stretch_samples(domain, own), _window_samples(domain, rows)
            if subject not in alignment:
                alignment[subject] = _moments(data[rows])
            data[own] = (data[own] - alignment[subject][0]) / alignment[subject][1]
    return Viewed(data, alignment)


def _features(domain: Domain, name: str, geometry: Geometry) -> Floats:
    view, lagged = VIEWS[name], lagged_columns(name, geometry)
    features = np.empty((len(domain), len(lagged) + len(view.columns(geometry))), np.float32)
    own, previous = features[:, len(lagged) :], domain.previous
    for rows in _chunks(domain, np.arange(len(domain))):
        own[rows] = view.compute(domain.windows(rows).astype(np.float64, order="C"), geometry)
        features[rows, : len(lagged)] = own[previous[rows]][:, lagged]
    return features


def _chunks(domain: Domain, rows: Rows) -> Iterator[Rows]:
    channels = len(domain.channels)
    size = max(1, CHUNK_VALUES // (channels * max(domain.length, channels, 150)))
    return (rows[first : first + size] for first in range(0, len(rows), size))


def _subject_rows(domain: Domain, reference: Rows) -> Iterator[tuple[str, Rows, Rows]]:
    """Yield each subject, the rows of its windows, and those of them that are in `reference`."""
    names, subjects = np.unique(domain.subjects, return_inverse=True)
    for index, subject in enumerate(names):
        mine = subjects == index
        yield str(subject), np.flatnonzero(mine), reference[mine[reference]]


def _stretch_samples(domain: Domain, rows: Rows) -> Rows:
    """Find the samples of the stretches that hold these windows."""
    stretches = np.unique(domain.stretch[rows])
    return np.concatenate([np.arange(*domain.edges[i : i + 2]) for i in stretches])


def _window_samples(domain: Domain, rows: Rows) -> Rows:
    """Find the samples inside these windows, leaving out the rest of their stretches."""
    depth = np.zeros(len(domain.signal) + 1, np.int32)
    np.add.at(depth, domain.starts[rows], 1)
    np.add.at(depth, domain.starts[rows] + domain.length, -1)
    return np.flatnonzero(depth.cumsum())


def _whitening(domain: Domain, rows: Rows) -> Doubles:
    """Find the matrix that whitens these windows on average (He and Wu 2020)."""
    chunks = (domain.windows(chunk).astype(np.float64) for chunk in _chunks(domain, rows))
    mean = np.sum([covariances(chunk).sum(0) for chunk in chunks], axis=0) / len(rows)
    if not mean.any():
        return np.eye(len(mean))
    return map_eigenvalues(shrunk(mean), lambda values: values**-0.5)[0]


def _moments(values: Floats) -> Doubles:
    mean, spread = values.mean(0, dtype=np.float64), values.std(0, dtype=np.float64)
    return np.stack([mean, np.where(spread > 1e-6 * np.abs(mean), spread, 1.0)])
