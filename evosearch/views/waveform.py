"""The waveform itself at a lower rate, for evoked responses, slow potentials and heartbeats."""

import numpy as np

from evosearch.signals.domain import Rows
from evosearch.views.components import component_columns, principal_axes
from evosearch.views.view import MOST_COLUMNS, Column, Doubles, Geometry, State, View

FEWEST_COMPONENTS = 16  # a waveform that is still too wide with these becomes coarser


def segment_means(windows: Doubles, segments: int) -> Doubles:
    """Average the last axis over this many consecutive segments of nearly equal length."""
    edges = np.arange(segments + 1) * windows.shape[-1] // segments
    return np.add.reduceat(windows, edges[:-1], axis=-1) / np.diff(edges)


def count_points(geometry: Geometry, per_second: float) -> int:
    """Count a window's points at a lower rate: at least one, and at most its samples."""
    return min(max(round(per_second * geometry.length / geometry.rate), 1), geometry.length)


def fine_waveform(per_second: int, normalised: bool = False) -> View:
    """Build the view of each channel's mean in `per_second` segments a second.

    A `normalised` window is divided by its deviation, which tames artefacts and changes of gain.
    """

    def sizes(geometry: Geometry) -> tuple[int, int]:
        points = count_points(geometry, per_second)
        size = min(geometry.channels, max(MOST_COLUMNS // points, FEWEST_COMPONENTS))
        return size, min(points, MOST_COLUMNS // size)

    def fit(windows: Doubles, _: Rows, geometry: Geometry) -> State:
        size, points = sizes(geometry)
        if size == geometry.channels:
            return {}
        coarse = segment_means(windows, points)
        return {"axes": principal_axes(coarse - coarse.mean((0, 2), keepdims=True), size)}

    def compute(windows: Doubles, geometry: Geometry, state: State) -> Doubles:
        coarse = segment_means(windows, sizes(geometry)[1])
        flat = (state["axes"] @ coarse if "axes" in state else coarse).reshape(len(windows), -1)
        if not normalised:
            return flat
        spread = flat.std(-1, keepdims=True)
        varies = spread > 1e-9 * np.abs(flat).max(-1, keepdims=True)
        return np.divide(flat, spread, out=np.zeros_like(flat), where=varies)

    def columns(geometry: Geometry) -> list[Column]:
        size, points = sizes(geometry)
        return component_columns([f"point{i + 1}" for i in range(points)], size, geometry.channels)

    return View(compute, columns, shortest=1, fit=fit)
