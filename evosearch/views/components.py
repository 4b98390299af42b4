"""Principal components, which stand in for the channels where a view would be too wide."""

import math

import numpy as np

from evosearch.views.covariance import TINY
from evosearch.views.view import MOST_COLUMNS, Column, Doubles, channel_columns, pair_columns


def largest_matrix(matrices: int) -> int:
    """Give the largest size at which this many upper triangles fit in one view."""
    return (math.isqrt(8 * (MOST_COLUMNS // matrices) + 1) - 1) // 2


def principal_axes(signals: Doubles, count: int) -> Doubles:
    """Find the strongest directions, (count, channels), of signals (windows, channels, samples).

    Every window weighs the same, so that a few artefacts do not choose the directions.
    """
    norms = np.sqrt(np.einsum("wcs,wcs->w", signals, signals))
    scaled = signals / np.maximum(norms, TINY)[:, None, None]
    flat = scaled.transpose(1, 0, 2).reshape(signals.shape[1], -1)
    return fix_signs(np.linalg.eigh(flat @ flat.T)[1].T[::-1][:count])


def fix_signs(axes: Doubles) -> Doubles:
    """Make each row's largest entry positive, since an eigenvector's sign is arbitrary."""
    largest = np.take_along_axis(axes, np.abs(axes).argmax(1)[:, None], 1)
    return np.where(largest < 0, -axes, axes)


def component_columns(measures: list[str], count: int, channels: int) -> list[Column]:
    """Name values shaped (count, measures), of the channels or of fewer components."""
    if count == channels:
        return channel_columns(measures, channels)
    return [Column(f"{measure}_pc{i + 1}") for i in range(count) for measure in measures]


def component_pair_columns(measure: str, count: int, channels: int) -> list[Column]:
    """Name the upper triangle of a matrix over the channels or over fewer components."""
    pairs = pair_columns(measure, count)
    if count == channels:
        return pairs
    return [Column(f"{measure}_pc{i + 1}_pc{j + 1}") for _, (i, j) in pairs]
