"""Views of each channel by itself: band power, RMS and the slow waveform."""

import numpy as np

from evosearch.views.covariance import TINY
from evosearch.views.view import Column, Doubles, Geometry, View, channel_columns

# Each band runs to the next edge, in hertz. They do not depend on the rate, so that two domains
# give features of the same meaning; a band that holds no bin is constant, and so is ignored.
BAND_EDGES = np.array([0, 4, 8, 13, 20, 30, 45, 70])
SEGMENTS = 12


def _log_power(power: Doubles) -> Doubles:
    """Take the logarithm of powers, with a floor relative to the window so that any unit suits."""
    flat = power.reshape(len(power), -1)
    return np.log(flat + 1e-10 * flat.mean(-1, keepdims=True) + TINY)


def _band_power(windows: Doubles, geometry: Geometry) -> Doubles:
    taper = np.hanning(geometry.length + 2)[1:-1]
    spectrum = np.fft.rfft((windows - windows.mean(-1, keepdims=True)) * taper)
    band = np.searchsorted(BAND_EDGES, np.fft.rfftfreq(geometry.length, 1 / geometry.rate), "right")
    members = band[:, None] == np.arange(1, len(BAND_EDGES) + 1)
    filled = np.tile(members.any(0), geometry.channels)
    return _log_power(np.abs(spectrum) ** 2 @ members) * filled


def _waveform(windows: Doubles, geometry: Geometry) -> Doubles:
    segments = np.array_split(windows, min(SEGMENTS, geometry.length), axis=-1)
    return np.stack([segment.mean(-1) for segment in segments], -1).reshape(len(windows), -1)


def _waveform_columns(geometry: Geometry) -> list[Column]:
    names = [f"segment{i + 1}" for i in range(min(SEGMENTS, geometry.length))]
    return channel_columns(names, geometry.channels)


BAND_POWER = View(
    _band_power,
    lambda geometry: channel_columns([f"power{low}" for low in BAND_EDGES], geometry.channels),
    shortest=4,
)
RMS = View(
    lambda windows, _: _log_power(windows.var(-1)) / 2,
    lambda geometry: channel_columns(["logrms"], geometry.channels),
)
WAVEFORM = View(_waveform, _waveform_columns, shortest=1)
