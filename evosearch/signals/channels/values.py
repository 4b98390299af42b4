"""Tell from its values whether a channel is a counter, a clock or a flag rather than signal."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from evosearch.signals.channels.roles import is_scalp_electrode
from evosearch.signals.channels.units import factor, loaded_unit
from evosearch.signals.recording import Recording

_CONSTANT = "it holds one whole number throughout each file"
_FEWEST_ROWS, _SAMPLED_ROWS = 100, 4096
_MOST_CODES = 256
_RARELY = 0.05  # the share of samples at which a marker or a flag changes, at the most
_MILLIVOLT, _VOLT = 1e3, 1e6
_NUMBERED = re.compile(r"\b(ch|chan|channel|s?emg|exg|e[ck]g|eog|meg|e|lead|ref)(\b|\d|_)", re.I)


def non_signal_channels(recordings: Sequence[Recording]) -> dict[str, str]:
    """Find the channels that look like signal in none of the recordings, each with the reason.

    The recordings have the same channels. They are judged together because a weak electrode can
    look like a flag in one quiet file, and a marker is flat in a file without events.
    """
    channels = recordings[0].channels
    reasons: dict[int, str] = dict.fromkeys(range(len(channels)), _CONSTANT)
    judged = [r for r in recordings if len(r.signal) >= _FEWEST_ROWS and not r.tabular]
    for recording in judged:
        sample = recording.signal[:: max(1, len(recording.signal) // _SAMPLED_ROWS)]
        levels = [len(np.unique(column)) for column in sample.T] if reasons else []
        peaks = np.fmax.reduce(np.abs(sample))
        # The second weakest live channel, since one alone may be the odd one.
        usual = [*np.sort(peaks[peaks > 0]), np.inf, np.inf][1]
        for index in list(reasons):
            reason = _judge(recording, index, levels[index], max(levels))
            in_volts = loaded_unit(recording.units[index]) == "µV"
            if in_volts and peaks[index] > max(_VOLT, 1000 * usual):
                reason = "it reaches volts beside channels of microvolts, as a flag or a pin does"
            if not reason:
                del reasons[index]
            elif reason != _CONSTANT:
                reasons[index] = reason
    if not judged or len(reasons) == len(channels):
        return {}
    # A flat channel that is named or calibrated as an electrode is a reference, or a dead one.
    return {
        channels[index]: reason
        for index, reason in reasons.items()
        if reason != _CONSTANT or not _is_electrode(judged[0], index)
    }


def _is_electrode(recording: Recording, index: int) -> bool:
    name = recording.channels[index]
    numbered = _NUMBERED.search(name) or re.fullmatch(r"[A-Za-z]?\d+", name)
    return bool(numbered or is_scalp_electrode(name) or factor(recording.units[index]))


def _judge(recording: Recording, index: int, sampled_levels: int, most_levels: int) -> str:
    """Say why one channel of one recording is not signal, or return "" if it may be."""
    values = recording.signal[:, index]
    on_scalp = is_scalp_electrode(recording.channels[index])
    start = values[:_SAMPLED_ROWS]
    may_count = not on_scalp and not (factor(recording.units[index]) and (start < 0).any())
    if may_count and (_counts(_rounded(start)) or _is_clock(start)):
        return "it counts on, as a counter or a clock does"
    if sampled_levels > _MOST_CODES:
        return ""
    values = _rounded(values[np.isfinite(values)])
    levels = np.unique(values)
    whole = not np.any(levels % 1)
    if len(levels) < 2:
        return _CONSTANT if whole and len(levels) else ""
    if most_levels < 10 * len(levels) or (on_scalp and levels.tolist() != [0, 1]):
        return ""
    rarely = (values[1:] != values[:-1]).mean() < _RARELY
    codes = whole and (rarely or (levels[0] >= 0 and (len(levels) <= 4 or levels[-1] <= 10)))
    if factor(recording.units[index]):  # a voltage is doubted for small codes, or for great steps
        is_flag = codes and levels[0] >= 0 and levels[1] < 100
        is_flag |= len(levels) <= 4 and rarely and np.diff(levels).min() >= _MILLIVOLT
    else:
        is_flag = codes or len(levels) == 2 or (len(levels) <= 4 and rarely)
    return f"it takes only {len(levels)} values, as a marker, flag or pin does" if is_flag else ""


def _rounded(values: Any) -> Any:
    """Undo the small error with which formats of scaled integers store whole numbers."""
    whole = np.rint(values)
    is_near = len(values) and np.abs(whole).max() >= 1 and np.abs(values - whole).max() < 0.13
    return whole if is_near else values


def _counts(values: Any) -> bool:
    """Tell whether whole numbers go up or down by one step, each held for a while or not."""
    changes = values[np.r_[True, values[1:] != values[:-1]]]
    return is_counter(values) or (len(changes) > 20 and any(map(is_counter, (changes, -changes))))


def _is_clock(values: Any) -> bool:
    """Tell whether values rise along a straight line, which a drifting electrode's do not."""
    line = np.linspace(values[0], values[-1], len(values))
    return is_rising(values) and bool(np.abs(values - line).max() < 0.01 * (line[-1] - line[0]))


def is_counter(column: Any) -> bool:
    """Tell whether whole numbers rise by one step nearly always, wrapping round or not."""
    values = np.asarray(column)
    if values.dtype.kind not in "iuf" or len(values) < 8 or np.any(values % 1):
        return False
    steps = np.diff(values.astype(np.float64))
    return bool(np.median(steps) > 0 and (steps == np.median(steps)).mean() > 0.9)


def is_rising(column: Any) -> bool:
    """Tell whether numbers go up like a clock: often up, and hardly ever down."""
    values = np.asarray(column)
    if values.dtype.kind not in "iuf" or len(values) < 20:
        return False
    steps = np.diff(values.astype(np.float64))
    return bool((steps >= 0).mean() > 0.995 and (steps > 0).mean() > 0.2)


def is_dated(column: Any) -> bool:
    """Tell whether numbers are times since 1970, in seconds or a thousandth part of them."""
    values = np.asarray(column)
    if values.dtype.kind not in "iuf" or not np.isfinite(values).any():
        return False
    low, high = np.nanquantile(values, [0.01, 0.99])
    return any(1e9 < low / unit <= high / unit < 4e9 for unit in (1, 1e3, 1e6, 1e9)) and bool(
        high - low < 0.01 * low
    )
