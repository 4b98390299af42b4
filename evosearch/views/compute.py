"""Fit and compute a domain's view: filter the band, align each subject and extract features."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.threads import for_each
from evosearch.views.alignment import (
    Alignment,
    centre_subjects,
    require_reference,
    whiten_subjects,
)
from evosearch.views.band import filter_band
from evosearch.views.registry import RAW, VIEWS, ViewSpec, lagged_columns, view_shape
from evosearch.views.rows import (
    chunks,
    double_windows,
    restrict,
    sample_classes,
    sample_rows,
    subject_rows,
)
from evosearch.views.view import Geometry, State, View

FIT_WINDOWS = 384
SUPERVISED_FIT_WINDOWS = 4096  # class means of weak responses need many more
RECENTRE_WINDOWS = 128


@dataclass(frozen=True, eq=False)
class Viewed:
    """A computed view of a domain, with each subject's alignment and the view's fitted state.

    `data` is (windows, columns), or for the raw view the whole signal, (samples, channels).
    """

    data: Floats
    alignment: Alignment
    state: State = field(default_factory=dict)


def fit_view(
    domain: Domain,
    spec: ViewSpec,
    mains: float = 50.0,
    rows: Rows | None = None,
    reference: Rows | None = None,
) -> dict[str, np.ndarray]:
    """Learn what a view needs, such as spatial filters or thresholds, from training windows.

    It reads a sample of `rows`, which default to all. `reference` matters only to Euclidean
    alignment, which comes before the view. The state holds small statistics and no windows, and
    is empty for a view that learns nothing. It suits any domain with the same number of
    channels, length and rate whose windows are cut the same way, as trials or by sliding.
    """
    view = _view_of(domain, spec)
    if view is None or view.fit is None:
        return {}
    every = np.arange(len(domain))
    sample = needed = _fit_sample(domain, view, every if rows is None else rows)
    reference = every if reference is None else reference
    if spec.alignment == "euclidean":
        subjects = domain.numbered_subjects()[1]
        reference = reference[np.isin(subjects[reference], subjects[sample])]
        needed = np.union1d(sample, reference)
    part = filter_band(restrict(domain, needed), spec.band)
    if spec.alignment == "euclidean":
        part = whiten_subjects(part, np.searchsorted(needed, reference), {})[0]
    return _fit(part, view, np.searchsorted(needed, sample), mains)


def compute_view(
    domain: Domain,
    spec: ViewSpec,
    mains: float = 50.0,
    reference: Rows | None = None,
    known: Alignment | None = None,
    state: State | None = None,
) -> Viewed:
    """Compute a view of every window of a domain.

    A subject is aligned by its entry in `known`, or else from its windows among the `reference`
    rows, which default to all. `state` comes from `fit_view`; without it the view is fitted on
    `reference`, labels included if it is supervised. `mains` is the frequency of the power line
    in hertz. Riemannian alignment of a view that has no tangent space centres its features.
    """
    reference = np.arange(len(domain)) if reference is None else reference
    view, alignment = _view_of(domain, spec), known or {}
    domain = domain if domain.tabular else filter_band(domain, spec.band)
    if spec.alignment == "euclidean":
        domain, alignment = whiten_subjects(domain, reference, alignment)
    if view is None:
        data = domain.signal[domain.starts] if domain.tabular else domain.signal
    else:
        if state is None and view.fit is not None:
            state = _fit(domain, view, _fit_sample(domain, view, reference), mains)
        geometry = Geometry.of(domain, mains)
        if spec.alignment == "riemannian" and view.recentre is not None:
            return _recentred(domain, spec.name, geometry, reference, alignment, state or {})
        data = _features(domain, spec.name, geometry, [(np.arange(len(domain)), state or {})])
    if spec.alignment in ("centre", "standardise", "riemannian"):
        data = data.copy() if data is domain.signal else data
        scale = spec.alignment == "standardise"
        alignment = centre_subjects(data, domain, reference, alignment, scale=scale)
    return Viewed(data, dict(alignment), state or {})


def align_features(
    viewed: Viewed,
    domain: Domain,
    alignment: str,
    reference: Rows | None = None,
    known: Alignment | None = None,
) -> Viewed:
    """Centre or standardise each subject of an unaligned view, without computing it again.

    The result is what `compute_view` gives with that alignment, and `viewed` is left unchanged.
    """
    if alignment == "none":
        return viewed
    if alignment not in ("centre", "standardise"):
        raise ValueError(
            f'Finished features can be aligned by "centre" or "standardise", not "{alignment}". '
            "Use compute_view for it."
        )
    reference = np.arange(len(domain)) if reference is None else reference
    data, scale = viewed.data.copy(), alignment == "standardise"
    found = centre_subjects(data, domain, reference, known or {}, scale=scale)
    return Viewed(data, found, viewed.state)


def _view_of(domain: Domain, spec: ViewSpec) -> View | None:
    """Look up the view, or give None where the data is used as it is."""
    return None if spec.name == RAW or domain.tabular else VIEWS[spec.name]


def _fit_sample(domain: Domain, view: View, rows: Rows) -> Rows:
    if view.supervised:
        rows = rows[domain.labels[rows] >= 0]
    if not len(rows):
        wanted = "labelled windows" if view.supervised else "windows"
        raise InputError(f"This view is fitted on {wanted}, and was given none.")
    if view.supervised:
        return sample_classes(domain, rows, SUPERVISED_FIT_WINDOWS)
    return sample_rows(domain, rows, FIT_WINDOWS)


def _fit(domain: Domain, view: View, rows: Rows, mains: float) -> dict[str, np.ndarray]:
    assert view.fit is not None
    labels = domain.labels[rows] if view.supervised else np.full(len(rows), -1)
    state = view.fit(double_windows(domain, rows), labels, Geometry.of(domain, mains))
    return {name: np.ascontiguousarray(array) for name, array in state.items()}


def _recentred(
    domain: Domain, name: str, geometry: Geometry, reference: Rows, known: Alignment, state: State
) -> Viewed:
    """View each subject in the tangent space at its own mean (Zanini et al. 2018)."""
    recentre, alignment, groups = VIEWS[name].recentre, dict(known), []
    assert recentre is not None
    for subject, own, rows in subject_rows(domain, reference):
        if subject not in alignment:
            sample = sample_rows(domain, require_reference(subject, rows), RECENTRE_WINDOWS)
            alignment[subject] = recentre(double_windows(domain, sample), geometry, state)
        groups.append((own, {**state, "whitening": alignment[subject]}))
    return Viewed(_features(domain, name, geometry, groups), alignment, state)


def _features(
    domain: Domain, name: str, geometry: Geometry, groups: Sequence[tuple[Rows, State]]
) -> Floats:
    """Compute (windows, columns), each group of rows with its own state."""
    view, lagged = VIEWS[name], lagged_columns(name, geometry)
    features = np.empty((len(domain), *view_shape(name, geometry)), np.float32)
    own = features[:, len(lagged) :]
    pieces = [(rows, state) for group, state in groups for rows in chunks(domain, group)]

    def compute(piece: tuple[Rows, State]) -> None:
        rows, state = piece
        fitted = () if view.fit is None else (state,)
        own[rows] = view.compute(double_windows(domain, rows), geometry, *fitted)

    for_each(compute, pieces)
    if lagged:
        previous = domain.previous
        for rows, _ in pieces:
            features[rows, : len(lagged)] = own[previous[rows]][:, lagged]
    return features
