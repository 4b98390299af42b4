"""Covariance between the channels and delayed copies of them (Carrara and Papadopoulo 2024).

It holds the spectrum and the lags between channels as well as their spatial pattern.
"""

import numpy as np

from evosearch.signals.domain import Rows
from evosearch.views.components import largest_matrix, principal_axes
from evosearch.views.tangent import Signals, centred, tangent_view
from evosearch.views.view import Column, Doubles, Geometry, State

FEWEST_COPIES, MOST_COPIES = 3, 12
WANTED_SIZE = 24  # few channels get more copies, up to a matrix of this size
LONGEST_DELAY = 0.03  # seconds between copies
DECORRELATED = 0.5


def _sizes(geometry: Geometry) -> tuple[int, int]:
    """Give the number of copies, and of channels or components in each."""
    copies = min(max(WANTED_SIZE // geometry.channels, FEWEST_COPIES), MOST_COPIES)
    copies = min(copies, geometry.length // 4)
    return copies, min(geometry.channels, largest_matrix(1) // copies)


def _fit(windows: Doubles, _: Rows, geometry: Geometry) -> State:
    """Choose the shortest delay at which the signal no longer resembles itself."""
    copies, size = _sizes(geometry)
    x = centred(windows)
    longest = min(round(LONGEST_DELAY * geometry.rate), geometry.length // (4 * copies))
    power, delay = np.einsum("wcs,wcs->w", x, x), 1
    while delay < longest:
        shared = np.einsum("wcs,wcs->w", x[..., delay:], x[..., :-delay])
        if np.mean(shared > DECORRELATED * power) < 0.5:
            break
        delay += 1
    axes = {"axes": principal_axes(x, size)} if size < geometry.channels else {}
    return {"delay": np.array([delay]), **axes}


def _signals(windows: Doubles, geometry: Geometry, state: State) -> Signals:
    x = centred(state["axes"] @ windows if "axes" in state else windows)
    starts = np.arange(_sizes(geometry)[0]) * int(state["delay"][0])
    length = geometry.length - starts[-1]
    return [np.concatenate([x[..., start : start + length] for start in starts], axis=1)]


def _columns(geometry: Geometry) -> list[Column]:
    copies, size = _sizes(geometry)
    return [
        Column(f"delay{i}x{j}", (i % size, j % size) if size == geometry.channels else ())
        for i in range(copies * size)
        for j in range(i, copies * size)
    ]


DELAY_COVARIANCE = tangent_view(_signals, _fit, _columns, shortest=8)
