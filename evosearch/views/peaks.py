"""When bursts of activity come, and how they are spaced: heartbeats, blinks or muscle twitches."""

import numpy as np

from evosearch.views.covariance import TINY
from evosearch.views.view import Column, Doubles, Geometry, View
from evosearch.views.waveform import count_points, segment_means

SMOOTHING = 0.08  # seconds over which a burst's slopes are averaged
SEPARATION = 0.2  # seconds to either side within which a peak is the highest
LOWEST_PEAK = 0.3  # of the window's highest
POINTS_A_SECOND = 16
MOST_POINTS = 64
PEAKS = 3  # counted back from the window's end
SUMMARY = ("peaks", "first_time", "shortest_interval", "longest_interval", "mean_interval")
EACH_PEAK = ("time", "interval", "height", "width")


def _points(geometry: Geometry) -> int:
    return min(count_points(geometry, POINTS_A_SECOND), MOST_POINTS)


def _peak_timing(windows: Doubles, geometry: Geometry) -> Doubles:
    """Describe the envelope of all channels' slopes, scaled so that its highest peak is 1."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    slopes = np.abs(np.diff(windows, prepend=windows[..., :1])).mean(1)
    envelope = uniform_filter1d(slopes, 2 * round(SMOOTHING * geometry.rate / 2) + 1)
    envelope /= np.maximum(envelope.max(-1, keepdims=True), TINY)
    # Rounding and a slight tilt settle ties the same way in any unit.
    tilted = envelope.round(5) - 1e-10 * np.arange(geometry.length)
    reach = 2 * max(round(SEPARATION * geometry.rate), 1) + 1
    peaks = (tilted == maximum_filter1d(tilted, reach)) & (tilted > LOWEST_PEAK)
    around = uniform_filter1d(envelope, reach)
    coarse = segment_means(envelope, _points(geometry))
    return np.hstack(
        [
            _describe_peaks(peaks, envelope, around, geometry.rate),
            coarse,
            _autocorrelation(coarse),
        ]
    )


def _describe_peaks(peaks: np.ndarray, envelope: Doubles, around: Doubles, rate: float) -> Doubles:
    """Summarise all peaks, and describe the last few. A first peak's interval is from the start."""
    count = peaks.sum(-1)
    window, sample = np.nonzero(peaks)
    rank = count.cumsum()[window] - 1 - np.arange(len(window))  # 0 for a window's last peak
    first = rank == count[window] - 1
    time = sample / rate
    interval = np.where(first, time, np.diff(time, prepend=0))
    height = envelope[window, sample]
    table = np.zeros((len(peaks), max(count.max(), PEAKS), len(EACH_PEAK)))
    table[window, rank] = np.stack([time, interval, height, around[window, sample] / height], -1)
    between = np.arange(table.shape[1]) < count[:, None] - 1
    intervals, longest_seen = table[..., 1], table[..., 1].max(-1)
    summary = [
        count,
        table[np.arange(len(peaks)), np.maximum(count - 1, 0), 0],
        np.where(between, intervals, longest_seen[:, None]).min(-1),
        longest_seen,
        np.where(count > 1, (intervals * between).sum(-1) / np.maximum(count - 1, 1), longest_seen),
    ]
    return np.hstack([np.stack(summary, -1), table[:, :PEAKS].reshape(len(peaks), -1)])


def _autocorrelation(envelope: Doubles) -> Doubles:
    length = envelope.shape[-1]
    spectrum = np.fft.rfft(envelope - envelope.mean(-1, keepdims=True), 2 * length)
    products = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[:, :length]
    return products / (products[:, :1] + 1e-9)


def _columns(geometry: Geometry) -> list[Column]:
    each = [f"peak{i + 1}_{measure}" for i in range(PEAKS) for measure in EACH_PEAK]
    courses = ("envelope", "autocorrelation")
    points = [f"{course}{i + 1}" for course in courses for i in range(_points(geometry))]
    return [Column(name) for name in (*SUMMARY, *each, *points)]


PEAK_TIMING = View(_peak_timing, _columns, shortest=8)
