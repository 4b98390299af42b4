"""Covariance between channels, and the log-covariance view."""

from collections.abc import Callable

import numpy as np

from evosearch.views.view import Doubles, Geometry, View, each_pair

TINY = 1e-300
SHRINKAGE = 1e-3


def covariances(windows: Doubles) -> Doubles:
    """(windows, channels, samples) to (windows, channels, channels), with n - 1."""
    centred = windows - windows.mean(-1, keepdims=True)
    return centred @ centred.mT / (windows.shape[-1] - 1)


def spectral(matrices: Doubles, function: Callable[[Doubles], Doubles]) -> tuple[Doubles, Doubles]:
    """Apply a function to the eigenvalues of symmetric matrices; also give those, ascending.

    An average reference or a flat channel makes a matrix singular, so eigenvalues are floored.
    """
    values, vectors = np.linalg.eigh(matrices)
    floored = np.maximum(values, np.maximum(values[..., -1:] * 1e-10, TINY))
    return (vectors * function(floored)[..., None, :]) @ vectors.mT, values


def shrunk(matrices: Doubles) -> Doubles:
    """Lift the weakest directions, where a window's estimate is mostly rounding noise."""
    mean = np.diagonal(matrices, axis1=-2, axis2=-1).mean(-1)[..., None, None]
    return matrices + SHRINKAGE * mean * np.eye(matrices.shape[-1])


def upper(matrices: Doubles) -> Doubles:
    """The upper triangle of each matrix, row by row."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns]


def _log_covariance(windows: Doubles, _: Geometry) -> Doubles:
    return upper(spectral(shrunk(covariances(windows)), np.log)[0])


LOG_COVARIANCE = View(_log_covariance, lambda geometry: each_pair("logcov", geometry.channels))
