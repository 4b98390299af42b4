"""Keeps a device's offset out of the views that measure amplitude from zero."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from evosearch.signals.domain import Rows
from evosearch.views.view import Doubles, Geometry, State, View

OFFSET = 0.5  # of a window's deviation: a usual mean beyond this is an offset
FOLLOWS = 0.5  # the correlation of mean with deviation, over windows, that shows an envelope
NEAR_ZERO = 0.25  # of an envelope's range, within which its floor counts as zero
FEWEST_WINDOWS = 4  # fewer cannot tell an offset from a slow wave
AnyView = TypeVar("AnyView", bound=View)


def without_offset(view: AnyView) -> AnyView:
    """Have a fitted view learn any offset, and take it away before it reads a window.

    A signal without one leaves the state as it was, and so do the models of earlier versions.
    """

    def fit(windows: Doubles, labels: Rows, geometry: Geometry) -> State:
        assert view.fit is not None
        offset = _fit_offset(windows)
        return {**view.fit(_removed(windows, offset), labels, geometry), **offset}

    def reading(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda windows, geometry, state: function(_removed(windows, state), geometry, state)

    recentre = view.recentre and reading(view.recentre)
    return replace(view, compute=reading(view.compute), fit=fit, recentre=recentre)


def _fit_offset(windows: Doubles) -> State:
    """Choose for each channel whether a window loses its own mean, or a fixed `floor`.

    The mean of an envelope is its amplitude, so an envelope loses only the level of its rest.
    """
    means, spreads = windows.mean(-1), windows.std(-1)
    if len(windows) < FEWEST_WINDOWS or not spreads.any():
        return {}
    floor, top = np.quantile(windows, [0.01, 0.99], axis=(0, 2))
    at_zero = (floor >= 0) & (floor <= NEAR_ZERO * (top - floor))
    # The means of a signal that swings both ways hardly vary, wherever its zero lies.
    varies = means.std(0) > OFFSET * np.median(spreads, 0)
    signs = np.sum([at_zero, varies, _correlation(means, spreads) > FOLLOWS], 0)
    if np.mean(signs >= 2) >= 0.5:  # any two of the three, in most channels, make an envelope
        raised = np.abs(floor) > NEAR_ZERO * (top - floor)
        return {"floor": floor * raised} if raised.any() else {}
    # Slow waves give a window a mean too, but it is neither steady nor far above its deviation.
    usual = np.maximum(np.abs(np.median(means, 0)) / OFFSET, np.median(np.abs(means), 0) * OFFSET)
    offset = usual > np.median(spreads, 0)
    return {"centred": offset.astype(np.float64)} if offset.any() else {}


def _correlation(first: Doubles, second: Doubles) -> Doubles:
    first, second = first - first.mean(0), second - second.mean(0)
    norms = first.std(0) * second.std(0)
    return np.asarray((first * second).mean(0) / np.where(norms > 0, norms, np.inf))


def _removed(windows: Doubles, state: State) -> Doubles:
    if "centred" in state:
        windows = windows - windows.mean(-1, keepdims=True) * state["centred"][:, None]
    return windows - state["floor"][:, None] if "floor" in state else windows
