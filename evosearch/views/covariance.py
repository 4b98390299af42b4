"""Covariance between channels, and the views of its logarithm."""

from collections.abc import Callable
from functools import singledispatch
from itertools import pairwise
from typing import Any

import numpy as np

from evosearch.views.view import Column, Doubles, Geometry, View, pair_columns

TINY = 1e-300
SHRINKAGE = 1e-3
OCTAVES = (0, 8, 16, 32, 64)  # each band runs to the next edge, in hertz
BORROWED = 0.1  # of the whole window's covariance, since a band may hold fewer bins than channels
TAPERED = 0.25  # of the window: enough to keep slow waves out of the fast bands


def covariances(windows: Doubles) -> Doubles:
    """Estimate covariances: (windows, channels, samples) to (windows, channels, channels)."""
    centred = windows - windows.mean(-1, keepdims=True)
    return centred @ centred.mT / (windows.shape[-1] - 1)


def map_eigenvalues(
    matrices: Doubles, function: Callable[[Doubles], Doubles]
) -> tuple[Doubles, Doubles]:
    """Apply a function to the eigenvalues of symmetric matrices; also return those, ascending.

    An average reference or a flat channel makes a matrix singular, so eigenvalues are floored.
    """
    values, vectors = np.linalg.eigh(matrices)
    floored = np.maximum(values, np.maximum(values[..., -1:] * 1e-10, TINY))
    return (vectors * function(floored)[..., None, :]) @ vectors.mT, values


@singledispatch
def logarithm(matrices: Any) -> Doubles:
    """Take the logarithm of positive definite matrices."""
    return map_eigenvalues(matrices, np.log)[0]


@singledispatch
def inverse(matrices: Any) -> Doubles:
    """Invert positive definite matrices."""
    return np.linalg.inv(matrices)


def shrunk(matrices: Doubles) -> Doubles:
    """Regularise covariances, whose weakest directions are otherwise mostly rounding noise."""
    mean = np.diagonal(matrices, axis1=-2, axis2=-1).mean(-1)[..., None, None]
    return matrices + SHRINKAGE * mean * np.eye(matrices.shape[-1])


def upper_triangle(matrices: Doubles) -> Doubles:
    """Flatten the upper triangle of each matrix, row by row."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns]


def _logarithm(matrices: Doubles) -> Doubles:
    return upper_triangle(logarithm(shrunk(matrices)))


def _band_covariance(windows: Doubles, geometry: Geometry) -> Doubles:
    """Compute the log-covariance of the whole window and of each octave.

    A band's covariance is the real part of its cross-spectrum. A band with no bin gives zeros.
    """
    from scipy.signal.windows import tukey

    whole, taper = covariances(windows), tukey(geometry.length + 2, TAPERED)[1:-1]
    shape = whole / np.maximum(np.trace(whole, axis1=1, axis2=2), TINY)[:, None, None]
    spectrum = np.fft.rfft((windows - windows.mean(-1, keepdims=True)) * taper)[..., 1:]
    hertz = np.fft.rfftfreq(geometry.length, 1 / geometry.rate)[1:]
    parts = [_logarithm(whole)]
    for low, high in pairwise(np.searchsorted(hertz, (*OCTAVES, np.inf))):
        if low == high:
            parts.append(np.zeros_like(parts[0]))
            continue
        bins = spectrum[..., low:high].view(np.float64)
        band = bins @ bins.mT * 2 / (geometry.length * taper @ taper)
        band += BORROWED * np.trace(band, axis1=1, axis2=2)[:, None, None] * shape
        parts.append(_logarithm(band))
    return np.hstack(parts)


def _band_columns(geometry: Geometry) -> list[Column]:
    measures = ("logcov", *(f"logcov{low}" for low in OCTAVES))
    return [column for measure in measures for column in pair_columns(measure, geometry.channels)]


LOG_COVARIANCE = View(
    lambda windows, _: _logarithm(covariances(windows)),
    lambda geometry: pair_columns("logcov", geometry.channels),
)
BAND_COVARIANCE = View(_band_covariance, _band_columns, shortest=4)
