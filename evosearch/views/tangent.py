"""Covariances as vectors in the tangent space at their mean (Barachant et al. 2012).

pyRiemann gives the same vectors for the same matrices, but takes one matrix a window and seconds
to import. Here a window may have several, such as one for each band.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from evosearch.signals.domain import Rows
from evosearch.views.components import component_pair_columns, largest_matrix, principal_axes
from evosearch.views.covariance import logarithm, map_eigenvalues, shrunk, upper_triangle
from evosearch.views.view import Column, Doubles, Geometry, State, View

# A covariance of few samples borrows from the typical one, as if from this many samples a channel.
PRIOR_SAMPLES = 1.0
FLOOR = 1e-6  # of the typical covariance, so that a flat window has a logarithm
MEAN_STEPS = 3
SEGMENTS = 3

# Each is (windows, size, samples), without a mean, and gives every window one covariance.
Signals = Sequence[Doubles]


def fit_tangent(signals: Signals) -> dict[str, Doubles]:
    """Learn the typical covariance of each signal, and the point of its tangent space."""
    matrices = _second_moments(signals)
    traces = np.trace(matrices, axis1=2, axis2=3)[..., None, None]
    level = np.median(traces, axis=0)
    level = np.where(level > 0, level, traces.mean(0))
    shape = np.divide(matrices, traces, out=np.zeros_like(matrices), where=traces > 0).mean(0)
    typical = np.where(level > 0, shrunk(shape * level), np.eye(matrices.shape[-1]))
    state = {"typical": typical, "precision": np.linalg.inv(typical)}
    return {**state, "whitening": mean_whitening(signals, state)}


def regularised_covariances(signals: Signals, state: State) -> Doubles:
    """Estimate positive definite covariances, (windows, signals, size, size)."""
    matrices = _second_moments(signals)
    samples = np.array([signal.shape[-1] for signal in signals])
    power = np.einsum("wbij,bij->wb", matrices, state["precision"])
    matrices += (PRIOR_SAMPLES * power / samples + FLOOR)[..., None, None] * state["typical"]
    return matrices


def mean_whitening(signals: Signals, state: State) -> Doubles:
    """Find the inverse roots of the covariances' Riemannian means, (signals, size, size)."""
    matrices = regularised_covariances(signals, state)
    whitening = _inverse_root(state["typical"])
    for _ in range(MEAN_STEPS):
        step = logarithm(whitening @ matrices @ whitening).mean(0)
        precision = whitening @ _exponential(-step) @ whitening
        whitening = map_eigenvalues(precision, np.sqrt)[0]
    return whitening


def tangent_vectors(signals: Signals, state: State) -> Doubles:
    """Map each window's covariances to one vector, whose length is their distance from the mean."""
    whitening = state["whitening"]
    logarithms = logarithm(whitening @ regularised_covariances(signals, state) @ whitening)
    weights = upper_triangle(np.where(np.eye(whitening.shape[-1]), 1, np.sqrt(2)))
    return (upper_triangle(logarithms) * weights).reshape(len(logarithms), -1)


def tangent_view(
    signals: Callable[[Doubles, Geometry, State], Signals],
    prepare: Callable[[Doubles, Rows, Geometry], State],
    columns: Callable[[Geometry], Sequence[Column]],
    shortest: int,
    supervised: bool = False,
) -> View:
    """Build the view of the covariances of `signals`, which read what `prepare` has learnt."""

    def fit(windows: Doubles, labels: Rows, geometry: Geometry) -> State:
        state = prepare(windows, labels, geometry)
        return {**state, **fit_tangent(signals(windows, geometry, state))}

    def compute(windows: Doubles, geometry: Geometry, state: State) -> Doubles:
        return tangent_vectors(signals(windows, geometry, state), state)

    def recentre(windows: Doubles, geometry: Geometry, state: State) -> Doubles:
        return mean_whitening(signals(windows, geometry, state), state)

    return View(compute, columns, shortest, fit=fit, supervised=supervised, recentre=recentre)


@dataclass(frozen=True)
class Parts:
    """Parts of a window, such as bands or segments, each with a covariance between channels.

    Where the view would be too wide, each part is reduced to its own principal components.
    """

    split: Callable[[Doubles, Geometry], Signals]
    names: Callable[[Geometry], Sequence[str]]

    def view(self, shortest: int) -> View:
        """Build the view of all the parts' tangent vectors."""
        return tangent_view(self._signals, self._fit_axes, self._columns, shortest)

    def _size(self, geometry: Geometry) -> int:
        return min(geometry.channels, largest_matrix(len(self.names(geometry))))

    def _fit_axes(self, windows: Doubles, _: Rows, geometry: Geometry) -> State:
        size = self._size(geometry)
        if size == geometry.channels:
            return {}
        return {"axes": np.stack([principal_axes(p, size) for p in self.split(windows, geometry)])}

    def _signals(self, windows: Doubles, geometry: Geometry, state: State) -> Signals:
        parts = self.split(windows, geometry)
        if "axes" not in state:
            return parts
        return [axes @ part for axes, part in zip(state["axes"], parts, strict=True)]

    def _columns(self, geometry: Geometry) -> list[Column]:
        sizes = self._size(geometry), geometry.channels
        return [c for name in self.names(geometry) for c in component_pair_columns(name, *sizes)]


def centred(windows: Doubles) -> Doubles:
    """Subtract from each channel of each window its mean over time."""
    return windows - windows.mean(-1, keepdims=True)


def _second_moments(signals: Signals) -> Doubles:
    return np.stack([signal @ signal.mT / signal.shape[-1] for signal in signals], axis=1)


def _exponential(matrices: Doubles) -> Doubles:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.exp(values)[..., None, :]) @ vectors.mT


def _inverse_root(matrices: Doubles) -> Doubles:
    return map_eigenvalues(matrices, lambda values: values**-0.5)[0]


def _whole_and_segments(windows: Doubles, _: Geometry) -> Signals:
    whole = centred(windows)
    return [whole, *np.array_split(whole, SEGMENTS, axis=-1)]


TANGENT_SPACE = Parts(lambda windows, _: [centred(windows)], lambda _: ["tangent"]).view(2)
SEGMENT_COVARIANCE = Parts(
    _whole_and_segments, lambda _: ["tangent", *(f"segment{i + 1}" for i in range(SEGMENTS))]
).view(2 * SEGMENTS)
