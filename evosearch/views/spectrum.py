"""Fine spectra: of each channel, and of all channels together against their background."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.domain import Rows
from evosearch.views.components import principal_axes
from evosearch.views.covariance import TINY, inverse, shrunk
from evosearch.views.tangent import centred
from evosearch.views.view import (
    MOST_COLUMNS,
    Column,
    Doubles,
    Geometry,
    State,
    View,
    channel_columns,
)

TAPERED = 0.1  # of the window
FINEST = 0.5  # hertz
WIDENING = 40.0  # above this frequency, bands widen in proportion to it
HIGHEST_RHYTHM = 48.0  # hertz
BACKGROUND = 8.0  # the width in hertz of the band that a frequency is compared with
MOST_COMPONENTS = 16
MOST_LINES = 500


def frequencies(geometry: Geometry) -> Doubles:
    """Give the frequency in hertz of each bin of a window's Fourier transform."""
    return np.arange(geometry.length // 2 + 1, dtype=np.float64) * (geometry.rate / geometry.length)


def fourier(windows: Doubles) -> NDArray[np.complex128]:
    """Transform windows along their last axis, without their means and with tapered ends."""
    length = windows.shape[-1]
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) + 1
    taper = np.sin(np.pi / 2 * np.minimum(from_end / (TAPERED * length / 2 + 1), 1)) ** 2
    return np.fft.rfft(centred(windows) * taper)


def band_edges(geometry: Geometry, hertz: Sequence[float], fewest_bins: int) -> Rows:
    """Turn edges in hertz into edges in bins, joining bands that would hold too few bins.

    There is always a band: where none of them fits, it is the whole spectrum.
    """
    bins = np.maximum(np.searchsorted(frequencies(geometry), np.array(hertz) - 1e-9), 1)
    edges = [bins[0]]
    for edge in bins[1:]:
        if edge - edges[-1] >= fewest_bins:
            edges.append(edge)
    if len(edges) == 1:
        return np.array([1, geometry.length // 2 + 1])
    return np.array([*edges[:-1], bins[-1]])


@lru_cache(maxsize=64)
def _fine_edges(geometry: Geometry) -> Rows:
    width = FINEST
    while True:
        hertz = [0.0]
        while hertz[-1] <= geometry.rate / 2:
            hertz.append(hertz[-1] + width * max(1, (hertz[-1] / WIDENING) ** 2))
        edges = band_edges(geometry, hertz, 1)
        if len(edges) - 1 <= max(MOST_COLUMNS // geometry.channels, 1):
            return edges
        width *= 1.25


def _band_means(power: Doubles, edges: Rows) -> Doubles:
    return np.add.reduceat(power[..., : edges[-1]], edges[:-1], axis=-1) / np.diff(edges)


def _band_names(measure: str, geometry: Geometry, edges: Rows) -> list[str]:
    return [f"{measure}{low:.5g}Hz" for low in frequencies(geometry)[edges[:-1]]]


def _log_spectrum(windows: Doubles, geometry: Geometry) -> Doubles:
    spectrum = fourier(windows)
    power = _band_means(spectrum.real**2 + spectrum.imag**2, _fine_edges(geometry))
    flat = power.reshape(len(power), -1)
    return np.log(flat + 1e-8 * flat.mean(-1, keepdims=True) + TINY)


def _log_spectrum_columns(geometry: Geometry) -> list[Column]:
    names = _band_names("power", geometry, _fine_edges(geometry))
    return channel_columns(names, geometry.channels)


@lru_cache(maxsize=64)
def _whitened_edges(geometry: Geometry) -> tuple[Rows, Rows]:
    """Give the edges of the background's bands, and of the lines that become columns."""
    size = min(geometry.channels, MOST_COMPONENTS)
    hertz = np.arange(2, HIGHEST_RHYTHM + BACKGROUND / 2, BACKGROUND)
    bands = band_edges(geometry, hertz.tolist(), 2 * size + 2)
    step = -(-(bands[-1] - bands[0]) // MOST_LINES)
    return bands, np.append(np.arange(bands[0], bands[-1], step), bands[-1])


def _fit_whitened(windows: Doubles, _: Rows, geometry: Geometry) -> State:
    if geometry.channels <= MOST_COMPONENTS:
        return {}
    return {"axes": principal_axes(np.diff(windows), MOST_COMPONENTS)}


def _whitened_spectrum(windows: Doubles, geometry: Geometry, state: State) -> Doubles:
    """Measure how far each frequency stands out from its band, in the best mix of channels.

    This is the statistic of canonical correlation with a sinusoid (Lin et al. 2006), taken at
    every frequency. It does not say which channels carry a rhythm, so it is alike across people.
    """
    spectrum = fourier(state["axes"] @ windows if state else windows)
    bands, lines = _whitened_edges(geometry)
    leverage = [np.zeros((len(windows), bands[0]))]
    for low, high in pairwise(bands):
        parts = spectrum[..., low:high].view(np.float64)
        background = shrunk(parts @ parts.mT)
        scale = np.trace(background, axis1=1, axis2=2)[:, None, None]
        background = np.where(scale > 0, background, np.eye(parts.shape[1]))
        each = np.einsum("wcs,wcs->ws", parts, inverse(background) @ parts)
        leverage.append((each[:, ::2] + each[:, 1::2]) * (high - low) / parts.shape[1])
    return _band_means(np.hstack(leverage), lines)


def _whitened_columns(geometry: Geometry) -> list[Column]:
    return [Column(name) for name in _band_names("line", geometry, _whitened_edges(geometry)[1])]


LOG_SPECTRUM = View(_log_spectrum, _log_spectrum_columns, shortest=4)
WHITENED_SPECTRUM = View(_whitened_spectrum, _whitened_columns, shortest=4, fit=_fit_whitened)
