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
    slopes = np.abs(np.diff(windows, prepend=windows[..., :1])).mean(1)
    envelope = _moving_mean(slopes, 2 * round(SMOOTHING * geometry.rate / 2) + 1)
    envelope /= np.maximum(envelope.max(-1, keepdims=True), TINY)
    # Rounding and a slight tilt settle ties the same way in any unit.
    tilted = envelope.round(5) - 1e-10 * np.arange(geometry.length)
    reach = 2 * max(round(SEPARATION * geometry.rate), 1) + 1
    peaks = (tilted >= _moving_maximum(tilted, reach)) & (tilted > LOWEST_PEAK)
    most = max(PEAKS, geometry.length // (reach // 2 + 1) + 1)
    places = np.sort(np.where(peaks, np.arange(geometry.length), -1.0))[:, ::-1][:, : most + 1]
    around = _moving_mean(envelope, reach)
    coarse = segment_means(envelope, _points(geometry))
    return np.hstack(
        [
            _describe_peaks(places, envelope, around, geometry.rate),
            coarse,
            _autocorrelation(coarse),
        ]
    )


def _mirrored(values: Doubles, before: int, after: int) -> Doubles:
    return values.take(np.pad(np.arange(values.shape[1]), (before, after), "symmetric"), 1)


def _moving_mean(values: Doubles, size: int) -> Doubles:
    """Average over an odd number of samples. SciPy's filters could not be written as ONNX."""
    sums = _mirrored(values, size // 2 + 1, size // 2).cumsum(1)
    return (sums[:, size:] - sums[:, :-size]) / size


def _moving_maximum(values: Doubles, size: int) -> Doubles:
    highest, span = _mirrored(values, size // 2, size // 2), 1
    while more := min(span, size - span):
        highest, span = np.maximum(highest[:, more:], highest[:, :-more]), span + more
    return highest


def _describe_peaks(places: Doubles, envelope: Doubles, around: Doubles, rate: float) -> Doubles:
    """Summarise all peaks, and describe the last few. A first peak's interval is from the start.

    `places` holds each window's peaks from the last to the first, and then at least one -1.
    """
    found, time = places >= 0, np.maximum(places, 0) / rate
    count, between, intervals = found.sum(-1), found[:, 1:], time[:, :-1] - time[:, 1:]
    longest = intervals.max(-1)
    summary = [
        count,
        np.where(found, time, time[:, :1]).min(-1),
        np.where(between, intervals, longest[:, None]).min(-1),
        longest,
        np.where(count > 1, (intervals * between).sum(-1) / np.maximum(count - 1, 1), longest),
    ]
    at = np.abs(places[:, :PEAKS, None] - np.arange(envelope.shape[1])) < 0.5
    height, level = ((at * course[:, None]).sum(-1) for course in (envelope, around))
    each = [time[:, :PEAKS], intervals[:, :PEAKS], height, level / np.maximum(height, TINY)]
    return np.hstack([np.stack(summary, -1), np.stack(each, -1).reshape(len(places), -1)])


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
