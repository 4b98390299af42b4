"""Logarithms and inverses of positive definite matrices from products alone, as ONNX needs."""

from typing import Any

import numpy as np

from evosearch.export.pipeline.tracing import Traced
from evosearch.views.covariance import TINY, inverse, logarithm

LEAST = 1e-11  # the smallest eigenvalue that comes out right, as a share of the trace
ROOTS = 4  # square roots, after which the eigenvalues are close enough for a short series
DEGREE = 18


@logarithm.register
def _logarithm(matrices: Traced) -> Any:
    """Take square roots, and sum Chebyshev's series for the logarithm of the last."""
    root, trace = _with_trace_of_one(matrices)
    eye, least = np.eye(matrices.shape[-1]), LEAST
    for _ in range(ROOTS):
        root, least = _square_roots(root, least)[0], least**0.5
    series = np.polynomial.Chebyshev.interpolate(np.log, DEGREE, (least, 1))
    shift, stretch = series.mapparms()
    twice = 2 * stretch * root + 2 * shift * eye
    total, later = series.coef[-1] * eye, 0 * eye
    for weight in series.coef[-2:0:-1]:  # Clenshaw's recurrence
        total, later = twice @ total - (later - weight * eye), total
    return (twice @ total / 2 - (later - series.coef[0] * eye)) * 2**ROOTS + np.log(trace) * eye


@inverse.register
def _inverse(matrices: Traced) -> Any:
    scaled, trace = _with_trace_of_one(matrices)
    inverse_root = _square_roots(scaled, LEAST)[1]
    return inverse_root @ inverse_root / trace


def _with_trace_of_one(matrices: Any) -> tuple[Any, Any]:
    matrices = matrices + TINY * np.eye(matrices.shape[-1])
    trace = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None]
    return matrices / trace, trace


def _square_roots(matrices: Any, least: float) -> tuple[Any, Any]:
    """Give the root and its inverse, for eigenvalues from `least` to 1.

    This is the iteration of Newton and Schulz, with the scaling of Chen and Chow (2014).
    """
    eye = np.eye(matrices.shape[-1])
    root, inverse_root, low = matrices, eye, least**0.5
    while low < 1 - 1e-12:
        scale = np.sqrt(3 / (1 + low + low**2))
        step = 1.5 * scale * eye - 0.5 * scale**3 * (inverse_root @ root)
        root, inverse_root = root @ step, step @ inverse_root
        low = scale * low * (3 - (scale * low) ** 2) / 2
    return root, inverse_root
