"""Robust scaling and ICA. These are fitted, so they see only the windows that they are given."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.room import room_for
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.study.data import DomainSettings

MAX_KURTOSIS = 5.0  # excess; blinks and electrode pops are rare and large, and rhythms are not
MAX_REMOVED = 0.25  # of the components
_FIT_VALUES = _PIECE_VALUES = 2**22

Matrix = NDArray[np.float64]


@dataclass(frozen=True)
class Cleaning:
    """An affine map on channels: `(matrix @ sample) * scale + offset`. None changes nothing."""

    matrix: tuple[tuple[float, ...], ...] | None = None
    scale: tuple[float, ...] | None = None
    offset: tuple[float, ...] | None = None
    removed: int = 0  # ICA components

    def apply(self, domain: Domain) -> Domain:
        """Return the domain with its signal cleaned, or unchanged if there is nothing to do."""
        if self.scale is None:
            return domain
        signal, step = room_for(domain.signal.shape), max(1, _PIECE_VALUES // len(self.scale))
        for first in range(0, len(signal), step):
            signal[first : first + step] = self.cleaned(domain.signal[first : first + step])
        return replace(domain, signal=signal)

    def cleaned(self, signal: Floats) -> Floats:
        """Clean samples whose last axis is the channels."""
        if self.scale is None or self.offset is None:
            return signal
        scale = np.array(self.scale, np.float32)
        if self.matrix is None:
            signal = signal * scale
        else:
            signal = signal @ (np.array(self.matrix, np.float32).T * scale)
        signal += np.array(self.offset, np.float32)
        return signal


def fit_cleaning(domain: Domain, rows: Rows, settings: DomainSettings) -> Cleaning:
    """Fit ICA and then robust scaling, as far as `settings` ask, on the windows `rows`."""
    if not settings.ica and settings.scale == "none":
        return Cleaning()
    samples = _samples(domain, rows)
    matrix, scale, offset, removed = None, np.ones(samples.shape[1]), np.zeros(samples.shape[1]), 0
    if settings.ica:
        if domain.tabular or len(domain.channels) < 2:
            raise InputError("ica needs a signal of at least two channels. Remove the key.")
        centre = samples.mean(axis=0)
        mixing, removed = _without_artefacts(samples - centre)
        offset = centre - mixing @ centre
        samples = samples @ mixing.T + offset
        matrix = tuple(map(tuple, mixing.tolist()))
    if settings.scale == "robust":
        low, median, high = np.quantile(samples, [0.25, 0.5, 0.75], axis=0)
        # A channel that is flat but for rounding would be blown up into noise.
        # After a high-pass nothing else is left of it, so the other channels set the measure too.
        size = np.maximum(
            np.abs(samples).max(axis=0), 0 if domain.tabular else np.median(high - low)
        )
        scale = 1 / np.where(high - low > 1e-9 * size, high - low, 1)
        offset = (offset - median) * scale
    return Cleaning(matrix, tuple(scale.tolist()), tuple(offset.tolist()), removed)


def _samples(domain: Domain, rows: Rows) -> Matrix:
    """Pick evenly among the samples that some windows cover, counting each sample once."""
    depth = np.zeros(len(domain.signal) + 1, np.int32)
    np.add.at(depth, domain.starts[rows], 1)
    np.add.at(depth, domain.starts[rows] + domain.length, -1)
    covered = np.flatnonzero(np.cumsum(depth, out=depth))
    count = min(len(covered), max(_FIT_VALUES // len(domain.channels), 10_000))
    chosen = np.linspace(0, len(covered) - 1, count).astype(np.int64)
    return domain.signal[covered[chosen]].astype(np.float64)


def _without_artefacts(centred: Matrix) -> tuple[Matrix, int]:
    """The projection that removes the most heavy-tailed components (Picard, Ablin et al. 2018)."""
    picard = require("picard", "ica").picard
    # Whitened here, so that an average reference or a flat channel only lowers the rank.
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    live = variances > 1e-9 * variances[-1]
    if live.sum() < 2:
        return np.eye(len(live)), 0
    axes, spread = axes[:, live], np.sqrt(variances[live])
    with warnings.catch_warnings():
        # Near-Gaussian components never settle, and the heavy-tailed ones settle first.
        warnings.filterwarnings("ignore", message=".*converge")
        _, rotation, sources = picard(
            (centred @ axes / spread).T, whiten=False, max_iter=100, tol=1e-4, random_state=0
        )
    kurtosis = (sources**4).mean(axis=1) / (sources**2).mean(axis=1) ** 2 - 3
    worst = np.argsort(-kurtosis)[: max(1, int(MAX_REMOVED * len(kurtosis)))]
    worst = worst[kurtosis[worst] > MAX_KURTOSIS]
    unmixing = rotation @ (axes / spread).T
    mixing = (axes * spread) @ np.linalg.inv(rotation)
    return np.eye(len(live)) - mixing[:, worst] @ unmixing[worst], len(worst)
