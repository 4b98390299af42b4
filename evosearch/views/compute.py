"""From a domain to network input: band, alignment, view."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.views.band import filter_band
from evosearch.views.covariance import covariances, shrunk, spectral
from evosearch.views.registry import RAW, VIEWS, ViewSpec, lagged_columns
from evosearch.views.view import Doubles, Geometry

CHUNK_VALUES = 1 << 19  # small enough for a chunk's intermediates to stay in the cache

# For each subject: a whitening matrix (euclidean), or rows of means and deviations (standardise).
Alignment = Mapping[str, Doubles]


@dataclass(frozen=True, eq=False)
class Viewed:
    """Features (windows, columns), or for the raw view the whole signal (samples, channels)."""

    data: Floats
    alignment: Alignment


def compute_view(
    domain: Domain,
    spec: ViewSpec,
    mains: float = 50.0,
    reference: Rows | None = None,
    known: Alignment | None = None,
) -> Viewed:
    """View every window. Each subject is aligned by `known`, or else by its `reference` windows."""
    reference = np.arange(len(domain)) if reference is None else reference
    as_is = spec.name == RAW or domain.tabular
    domain = domain if domain.tabular else filter_band(domain, spec.band)
    alignment = dict(known or {})
    if spec.alignment == "euclidean":
        signal = domain.signal.copy()
        for subject, own, rows in _subjects(domain, reference):
            if subject not in alignment:
                alignment[subject] = _whitening(domain, rows)
            samples = _samples(domain, own)
            signal[samples] = signal[samples] @ alignment[subject]
        domain = replace(domain, signal=signal)
    if domain.tabular:
        data = domain.signal[domain.starts]
    else:
        data = domain.signal if as_is else _features(domain, spec.name, Geometry.of(domain, mains))
    if spec.alignment == "standardise":
        data = data.copy() if data is domain.signal else data
        for subject, own, rows in _subjects(domain, reference):
            if spec.name == RAW:
                own, rows = _samples(domain, own), _covered(domain, rows)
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


def _subjects(domain: Domain, reference: Rows) -> Iterator[tuple[str, Rows, Rows]]:
    """Each subject with all its windows, and those among the reference."""
    subjects = domain.subjects
    for subject in np.unique(subjects):
        mine = subjects == subject
        yield str(subject), np.flatnonzero(mine), reference[mine[reference]]


def _samples(domain: Domain, rows: Rows) -> Rows:
    """The samples of the stretches that hold these windows."""
    stretches = np.unique(domain.stretch[rows])
    return np.concatenate([np.arange(*domain.edges[i : i + 2]) for i in stretches])


def _covered(domain: Domain, rows: Rows) -> Rows:
    """The samples inside these windows, and no others of their stretches."""
    depth = np.zeros(len(domain.signal) + 1, np.int32)
    np.add.at(depth, domain.starts[rows], 1)
    np.add.at(depth, domain.starts[rows] + domain.length, -1)
    return np.flatnonzero(depth.cumsum())


def _whitening(domain: Domain, rows: Rows) -> Doubles:
    """The inverse root of the mean covariance (He and Wu 2020)."""
    chunks = (domain.windows(chunk).astype(np.float64) for chunk in _chunks(domain, rows))
    mean = np.sum([covariances(chunk).sum(0) for chunk in chunks], axis=0) / len(rows)
    if not mean.any():
        return np.eye(len(mean))
    return spectral(shrunk(mean), lambda values: values**-0.5)[0]


def _moments(values: Floats) -> Doubles:
    mean, spread = values.mean(0, dtype=np.float64), values.std(0, dtype=np.float64)
    return np.stack([mean, np.where(spread > 1e-6 * np.abs(mean), spread, 1.0)])
