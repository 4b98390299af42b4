"""Takes a part of the signal away, by putting the same part of other trials in its place.

Zeros would not do. No model has seen a flat channel or an empty band, and one that reads
logarithms of power fails on any, whether it used that part or not.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.fft import dct, idct

from evosearch.occlusion.donors import donor_samples
from evosearch.occlusion.parts import SignalPart
from evosearch.signals.domain import Domain, Floats
from evosearch.views.rows import stretch_samples, subject_rows

LEAST_VARIANCE = 1e-6  # of the largest; an average reference or ICA leaves directions without any


class Remover:
    """Gives copies of a domain that each lack one part. All take from the same donors."""

    def __init__(self, domain: Domain, seed: int) -> None:
        self._domain = domain
        self._change = domain.signal[donor_samples(domain, seed)] - domain.signal
        people = subject_rows(domain, np.arange(len(domain)))
        self._samples = [stretch_samples(domain, rows) for _, rows, _ in people]

    def without(self, part: SignalPart) -> Domain:
        """Replace the part, and leave the rest of the signal as it is."""
        domain, change = self._domain, self._change
        if part.bands:
            change = self._within_bands(part.bands)
        if part.channels:
            change = self._within_channels(change, part)
        if part.samples:
            time = np.arange(len(change)) - np.repeat(domain.edges[:-1], np.diff(domain.edges))
            change = change * ((part.samples[0] <= time) & (time < part.samples[1]))[:, None]
        return replace(domain, signal=domain.signal + change)

    def _within_bands(self, bands: tuple[tuple[float, float], ...]) -> Floats:
        """Filter each stretch with sharp edges, so that adjoining bands add up to the whole."""
        domain, kept = self._domain, np.empty_like(self._change)
        lengths = np.diff(domain.edges)
        for length in np.unique(lengths):
            hertz = np.arange(length) * domain.rate / (2 * length)
            inside = np.any([(low <= hertz) & (hertz < high) for low, high in bands], axis=0)
            rows = domain.edges[:-1][lengths == length, None] + np.arange(length)
            kept[rows] = idct(dct(self._change[rows], axis=1) * inside[:, None], axis=1)
        return kept

    def _within_channels(self, change: Floats, part: SignalPart) -> Floats:
        kept, channels = np.zeros_like(change), list(part.channels)
        if self._domain.tabular:
            kept[:, channels] = change[:, channels]
        elif part.spreads:
            for samples in self._samples:
                own = change[samples].astype(np.float64)
                weights = np.linalg.lstsq(own[:, channels], own, rcond=LEAST_VARIANCE**0.5)[0]
                kept[samples] = own[:, channels] @ weights
        else:
            for samples, (unmixing, mixing) in zip(self._samples, self._bases, strict=True):
                kept[samples] = change[samples] @ unmixing[:, channels] @ mixing[channels]
        return kept

    @cached_property
    def _bases(self) -> list[tuple[Floats, Floats]]:
        return [_decorrelation(self._change[samples]) for samples in self._samples]


def _decorrelation(signal: Floats) -> tuple[Floats, Floats]:
    """Give the matrices to uncorrelated signals that are most like the channels, and back.

    This is ZCA whitening of the correlations. Replacing one such signal keeps the covariance of
    the channels, where replacing a channel itself would cut it off from its neighbours.
    """
    covariance = signal.T.astype(np.float64) @ signal
    scale = np.sqrt(np.diag(covariance))
    scale[scale == 0] = 1
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    live = variances > LEAST_VARIANCE * variances[-1]
    axes, spread = axes[:, live], np.sqrt(variances[live])
    unmixing, mixing = (axes / spread) @ axes.T / scale[:, None], (axes * spread) @ axes.T * scale
    return unmixing.astype(np.float32), mixing.astype(np.float32)
