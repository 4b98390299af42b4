"""The frequency band of a view, written as `all`, `8-32`, `0-8` or `20-inf` in hertz."""

import math
from dataclasses import replace

import numpy as np

from evosearch.signals.domain import Domain

BATCH_VALUES = 1 << 19


def parse_band(band: str) -> tuple[float, float]:
    """Read a band's name as its lower and upper edge in hertz."""
    try:
        low, high = (0.0, math.inf) if band == "all" else map(float, band.split("-"))
    except ValueError:
        low = high = math.nan
    if not 0 <= low < high:
        raise ValueError(f'"{band}" is not a band; write "all", or hertz as "8-32" or "20-inf"')
    return low, high


def within_rate(band: str, rate: float) -> str:
    """Give a band its shortest name at this rate, where an edge past half the rate is dropped."""
    low, high = parse_band(band)
    high = math.inf if high >= rate / 2 else high
    return "all" if (low, high) == (0, math.inf) else f"{low:g}-{high:g}"


def filter_band(domain: Domain, band: str) -> Domain:
    """Band-pass each stretch by itself, forwards and backwards, with a Butterworth of order 4."""
    band = within_rate(band, domain.rate)
    if band == "all":
        return domain
    from scipy.signal import butter, sosfiltfilt

    low, high = parse_band(band)
    kind = "lowpass" if low == 0 else "highpass" if high == math.inf else "bandpass"
    edges = [edge for edge in (low, high) if 0 < edge < math.inf]
    sections = butter(4, np.squeeze(edges), kind, fs=domain.rate, output="sos")
    settle = round(3 * domain.rate / edges[0])
    signal = np.empty_like(domain.signal)
    lengths, pieces = np.diff(domain.edges), []
    for length in np.unique(lengths[lengths > 0]):
        starts = domain.edges[:-1][lengths == length]
        batch = max(1, BATCH_VALUES // (length * signal.shape[1]))
        pieces += [(starts[i : i + batch], int(length)) for i in range(0, len(starts), batch)]
    for starts, length in pieces:
        rows = starts[:, None] + np.arange(length)
        # Mirroring keeps the level at a trial's ends, where an odd extension would add a step.
        padding = min(settle, length - 1)
        signal[rows] = sosfiltfilt(sections, domain.signal[rows], 1, "even", padding)
    return replace(domain, signal=signal)
