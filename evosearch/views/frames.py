"""Views that are short sequences of frames, on which a network costs little to train."""

import numpy as np

from evosearch.signals.domain import Rows
from evosearch.views.covariance import TINY, logarithm, upper_triangle
from evosearch.views.view import (
    Column,
    Doubles,
    Geometry,
    SequenceView,
    State,
    measure_columns,
    pair_columns,
)
from evosearch.views.waveform import count_points, segment_means

MOST_FRAMES, LEAST_SAMPLES = 12, 8
BANDS, THIRDS = 3, 3
LEVELS = ("logpower", "logwl", *(f"logband{i + 1}" for i in range(BANDS)))
MOST_PAIRED = 16  # channels; the covariances of more would outnumber all else
FLOOR, SHRINKAGE = 1e-4, 1e-3
POINTS_A_SECOND, MOST_POINTS = 32, 64


def _frames(geometry: Geometry) -> int:
    return max(1, min(MOST_FRAMES, geometry.length // LEAST_SAMPLES))


def _is_paired(geometry: Geometry) -> bool:
    return 1 < geometry.channels <= MOST_PAIRED


def _fit_power(windows: Doubles, _: Rows, __: Geometry) -> State:
    """Learn the typical power, which is the unit of all others."""
    power = np.square(windows).mean((1, 2))
    return {"power": np.array([np.median(power[power > 0]) if power.any() else 1.0])}


def _power_frames(windows: Doubles, geometry: Geometry, state: State) -> Doubles:
    """Describe each frame: (windows, channels, samples) to (windows, frames, columns)."""
    count, x = _frames(geometry), windows / np.sqrt(state["power"])
    cut = x[..., geometry.length % count :].reshape(*x.shape[:2], count, -1).swapaxes(1, 2)
    spectrum = np.square(np.abs(np.fft.rfft(cut)[..., 1:])) / cut.shape[-1]
    powers = [np.square(cut).mean(-1), np.square(np.abs(np.diff(cut)).mean(-1))]
    powers += [band.mean(-1) for band in np.array_split(spectrum, BANDS, -1)]
    parts = [np.log(power + FLOOR) for power in powers]
    if _is_paired(geometry):
        thirds = np.stack(
            [own @ own.mT / own.shape[-1] for own in np.array_split(x, THIRDS, -1)], 1
        )
        level = np.trace(thirds, axis1=2, axis2=3)[..., None, None] / geometry.channels
        shape = thirds / (level + TINY) + SHRINKAGE * np.eye(geometry.channels)
        logarithms = 2 * upper_triangle(logarithm(shape))
        parts.append(logarithms[:, np.arange(count) * THIRDS // count])
    return np.concatenate(parts, -1)


def _power_columns(geometry: Geometry) -> list[Column]:
    pairs = pair_columns("shape", geometry.channels) if _is_paired(geometry) else []
    return [*measure_columns(LEVELS, geometry.channels), *pairs]


def _points(geometry: Geometry) -> int:
    return min(count_points(geometry, POINTS_A_SECOND), MOST_POINTS)


def _waveform_frames(windows: Doubles, geometry: Geometry) -> Doubles:
    slopes = np.abs(np.diff(windows, prepend=windows[..., :1]))
    return np.hstack([segment_means(x, _points(geometry)) for x in (windows, slopes)]).mT


POWER_FRAMES = SequenceView(
    _power_frames, _power_columns, LEAST_SAMPLES, fit=_fit_power, frames=_frames, levels=LEVELS
)
WAVEFORM_FRAMES = SequenceView(
    _waveform_frames,
    lambda geometry: measure_columns(("mean", "slope"), geometry.channels),
    frames=_points,
)
