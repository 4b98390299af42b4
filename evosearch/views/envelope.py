"""How each channel's amplitude moves through a window, for brief gestures and words."""

import numpy as np

from evosearch.views.tangent import Parts, Signals
from evosearch.views.time_domain import fit_step, log_amplitude
from evosearch.views.view import (
    MOST_COLUMNS,
    Column,
    Doubles,
    Geometry,
    State,
    View,
    measure_columns,
)
from evosearch.views.waveform import count_points, segment_means

SEGMENTS = (1, 2, 4, 8)
POINTS_A_SECOND = 32
FEWEST_POINTS = 12


def _segment_counts(geometry: Geometry) -> list[int]:
    room = MOST_COLUMNS // (4 * geometry.channels)
    return [count for count in SEGMENTS if count <= max(min(room, geometry.length // 4), 1)]


def _envelope(windows: Doubles, geometry: Geometry, state: State) -> Doubles:
    """Compute mean absolute value and waveform length in the whole, its halves, and so on."""
    rectified = np.abs(windows), np.abs(np.diff(windows))
    means = [segment_means(x, count) for x in rectified for count in _segment_counts(geometry)]
    return log_amplitude(np.concatenate(means, axis=-1).mT / state["step"]).reshape(
        len(windows), -1
    )


def _envelope_columns(geometry: Geometry) -> list[Column]:
    parts = [f"{i + 1}of{count}" for count in _segment_counts(geometry) for i in range(count)]
    measures = [f"{measure}{part}" for measure in ("logmav", "logwl") for part in parts]
    return measure_columns(measures, geometry.channels)


def _root_amplitude(windows: Doubles, geometry: Geometry) -> Signals:
    """Give the envelope's square root. It keeps its mean, so the matrix holds levels as well."""
    points = max(count_points(geometry, POINTS_A_SECOND), min(FEWEST_POINTS, geometry.length))
    return [np.sqrt(segment_means(np.abs(windows), points))]


ENVELOPE = View(_envelope, _envelope_columns, shortest=4, fit=fit_step)
ENVELOPE_COVARIANCE = Parts(_root_amplitude, lambda _: ["envelope"]).view(shortest=4)
