"""A transform: the band, the alignment and the view that make a network's input from windows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from evosearch.errors import InputError
from evosearch.room import room_for
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.views.alignment import (
    Alignment,
    centre_subjects,
    require_reference,
    whiten_subjects,
)
from evosearch.views.band import filter_band, filtered, with_filtered_signal, within_rate
from evosearch.views.registry import RAW, VIEWS, lagged_columns, view_columns, view_shape
from evosearch.views.rows import (
    chunks,
    double_windows,
    restrict,
    sample_classes,
    sample_rows,
    subject_rows,
)
from evosearch.views.view import Doubles, Geometry, State, View

FIT_WINDOWS = 384
SUPERVISED_FIT_WINDOWS = 4096  # class means of weak responses need many more
RECENTRE_WINDOWS = 128
BATCH = 256


@dataclass(frozen=True, eq=False)
class Viewed:
    """What a transform made of a domain, with each subject's alignment and the fitted state.

    `data` is (windows, columns) or (windows, frames, columns).
    For the raw view it is the whole signal, (samples, channels),
    in which the windows have their `starts` and one `length`.
    """

    data: Floats
    labels: Rows
    alignment: Alignment = field(default_factory=dict)
    state: State = field(default_factory=dict)
    starts: Rows | None = None
    length: int = 0

    def take(self, rows: Rows) -> Floats:
        """Copy windows as a network reads them: (windows, columns), or with time as a last axis."""
        if self.starts is None:
            return np.moveaxis(self.data.take(rows, 0), -1, 1)
        channels = self.data.shape[1]
        every = np.lib.stride_tricks.sliding_window_view(self.data.ravel(), self.length * channels)
        return every[self.starts[rows] * channels].reshape(-1, self.length, channels).mT

    def batches(self, rows: Rows | None = None) -> Iterator[Floats]:
        """Give these windows, or all, a few at a time. Raw ones may overlap many times over."""
        rows = np.arange(len(self.labels)) if rows is None else rows
        return (self.take(rows[first : first + BATCH]) for first in range(0, len(rows), BATCH))


@dataclass(frozen=True)
class Transform:
    """Filters the signal to a `band`, aligns each subject, and computes the view of this `name`.

    All that it learns is a few small arrays: the view's `state` from `fit`, and each subject's
    alignment. Given those, `apply` is a fixed function of a subject's signal, and reads no label.
    """

    name: str
    band: str = "all"
    alignment: str = "none"
    filters_stretches: bool = False  # and not windows, as in the models of formats 1 and 2

    @property
    def fitted(self) -> bool:
        """Whether its view learns anything from training windows."""
        return (view := VIEWS.get(self.name)) is not None and view.fit is not None

    @property
    def supervised(self) -> bool:
        """Whether it learns from their labels too."""
        return self.fitted and VIEWS[self.name].supervised

    @property
    def whitens(self) -> bool:
        """Whether its alignment is a whitening that the view needs, and no shift of its result."""
        recentres = (view := VIEWS.get(self.name)) is not None and view.recentre is not None
        return self.alignment == "euclidean" or (self.alignment == "riemannian" and recentres)

    @property
    def for_fitting(self) -> "Transform":
        """The same without an alignment that comes after the view, and so leaves `fit` as it is."""
        return self if self.alignment == "euclidean" else replace(self, alignment="none")

    def fit(
        self,
        domain: Domain,
        mains: float = 50.0,
        rows: Rows | None = None,
        reference: Rows | None = None,
    ) -> dict[str, np.ndarray]:
        """Learn what the view needs, such as spatial filters or thresholds, from training windows.

        It reads a sample of `rows`, which default to all. `reference` matters only to Euclidean
        alignment, which comes before the view. The state holds small statistics and no windows, and
        is empty for a view that learns nothing. It suits any domain with the same number of
        channels, length and rate whose windows are cut the same way, as trials or by sliding.
        """
        if not self.fitted or domain.tabular:
            return {}
        view, every = VIEWS[self.name], np.arange(len(domain))
        sample = needed = _fit_sample(domain, view, every if rows is None else rows)
        reference = every if reference is None else reference
        if self.alignment == "euclidean":
            subjects = domain.numbered_subjects()[1]
            reference = reference[np.isin(subjects[reference], subjects[sample])]
            needed = np.union1d(sample, reference)
        part = filter_band(restrict(domain, needed), self.band, self.filters_stretches)
        if self.alignment == "euclidean":
            part = whiten_subjects(part, np.searchsorted(needed, reference), {})[0]
        return _fit(part, view, np.searchsorted(needed, sample), mains)

    def apply(
        self,
        domain: Domain,
        mains: float = 50.0,
        reference: Rows | None = None,
        known: Alignment | None = None,
        state: State | None = None,
    ) -> Viewed:
        """Transform every window of a domain.

        A subject is aligned by its entry in `known`, or else from its windows among the `reference`
        rows, which default to all. Without a `state`, it is fitted on `reference` first. `mains` is
        the frequency of the power line in hertz. Riemannian alignment of a view that has no tangent
        space centres its features.
        """
        reference = np.arange(len(domain)) if reference is None else reference
        state = self.fit(domain, mains, reference, reference) if state is None else state
        alignment, geometry = known or {}, Geometry.of(domain, mains)
        if not domain.tabular:
            domain = filter_band(domain, self.band, self.filters_stretches)
            domain = with_filtered_signal(domain) if self.name == RAW else domain
        if self.alignment == "euclidean":
            domain, alignment = whiten_subjects(domain, reference, alignment)
        if domain.tabular:
            viewed = Viewed(domain.signal[domain.starts], domain.labels)
        elif self.name == RAW:
            viewed = Viewed(domain.signal, domain.labels, {}, {}, domain.starts, domain.length)
        elif self.alignment == "riemannian" and self.whitens:
            return _recentred(domain, self.name, geometry, reference, alignment, state)
        else:
            data = _features(domain, self.name, geometry, [(np.arange(len(domain)), state)])
            viewed = Viewed(data, domain.labels, {}, state)
        if self.alignment in ("none", "euclidean"):
            return replace(viewed, alignment=dict(alignment))
        if self.name == RAW:  # whose data may be the domain's own signal
            return self.centred(viewed, domain, reference, alignment)
        return self._centre(viewed, domain, reference, alignment)

    def of_windows(
        self, windows: Floats, geometry: Geometry, state: State, whitening: Doubles | None = None
    ) -> Floats:
        """Do to one person's windows, each alone, what `apply` does, short of centring the result.

        They are (windows, channels, samples), and the result is laid out as `Viewed.data` is, with
        samples in the place of frames.
        """
        if geometry.tabular:
            return windows[..., 0]
        if whitening is not None and self.alignment == "euclidean":
            windows = (whitening.T @ windows).astype(np.float32)
        elif whitening is not None:
            state = {**state, "whitening": whitening}
        if (band := within_rate(self.band, geometry.rate)) != "all":
            windows = filtered(windows, band, geometry.rate)
        if self.name == RAW:
            return windows.mT
        view, doubles = VIEWS[self.name], windows.astype(np.float64, order="C")
        data = view.compute(doubles, geometry, *[state] * self.fitted).astype(np.float32)
        lagged = lagged_columns(self.name, geometry)
        return np.hstack([data[:, lagged], data]) if lagged else data

    def centred(
        self, viewed: Viewed, domain: Domain, reference: Rows, known: Alignment | None = None
    ) -> Viewed:
        """Centre or standardise each subject in a copy of the unaligned view, as `apply` does."""
        data = room_for(viewed.data.shape)
        data[:] = viewed.data
        return self._centre(replace(viewed, data=data), domain, reference, known or {})

    def _centre(self, viewed: Viewed, domain: Domain, reference: Rows, known: Alignment) -> Viewed:
        data, scale, alike = viewed.data, self.alignment == "standardise", None
        if self.alignment == "level":
            columns = view_columns(self.name, Geometry.of(domain))
            alike = np.unique([column.measure for column in columns], return_inverse=True)[1]
        found = centre_subjects(data, domain, reference, known, scale=scale, alike=alike)
        return replace(viewed, alignment=found)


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
    return Viewed(_features(domain, name, geometry, groups), domain.labels, alignment, state)


def _features(
    domain: Domain, name: str, geometry: Geometry, groups: Sequence[tuple[Rows, State]]
) -> Floats:
    """Compute (windows, columns), each group of rows with its own state."""
    view, lagged = VIEWS[name], lagged_columns(name, geometry)
    features = room_for((len(domain), *view_shape(name, geometry)[::-1]))
    own = features[..., len(lagged) :]
    pieces = [(rows, state) for group, state in groups for rows in chunks(domain, group)]
    for rows, state in pieces:
        fitted = () if view.fit is None else (state,)
        own[rows] = view.compute(double_windows(domain, rows), geometry, *fitted)
    if lagged:
        previous = domain.previous
        for rows, _ in pieces:
            features[rows, : len(lagged)] = own[previous[rows]][:, lagged]
    return features
