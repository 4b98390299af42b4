"""The frequency band of a view, written as `all`, `8-32`, `0-8` or `20-inf` in hertz."""

import math
from dataclasses import dataclass, fields, replace
from functools import lru_cache, singledispatch
from typing import Any

import numpy as np

from evosearch.room import room_for
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.views.rows import chunks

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


@dataclass(frozen=True, eq=False, kw_only=True)
class Banded(Domain):
    """A domain whose windows are filtered as they are read. Its `signal` is not filtered."""

    band: str

    def windows(self, rows: Rows | slice) -> Floats:
        return filtered(super().windows(rows), self.band, self.rate)


def filter_band(domain: Domain, band: str, stretches: bool = False) -> Domain:
    """Band-pass each window by itself, forwards and backwards, with a Butterworth of order 4.

    Whole `stretches` are filtered only for the models that were trained so. A stretch ends where
    the label changes, so its filtered windows would show how near that is.
    """
    band = within_rate(band, domain.rate)
    if band == "all":
        return domain
    if domain.windowed and not stretches:
        return Banded(**_fields(domain), band=band)
    signal = room_for(domain.signal.shape)
    lengths, pieces = np.diff(domain.edges), []
    for length in np.unique(lengths[lengths > 0]):
        starts = domain.edges[:-1][lengths == length]
        batch = max(1, BATCH_VALUES // (length * signal.shape[1]))
        pieces += [(starts[i : i + batch], int(length)) for i in range(0, len(starts), batch)]
    for starts, length in pieces:
        rows = starts[:, None] + np.arange(length)
        signal[rows] = filtered(domain.signal[rows], band, domain.rate, 1)
    return replace(domain, signal=signal)


def with_filtered_signal(domain: Domain) -> Domain:
    """Lay windows that are filtered one by one end to end, as the signal of a plain domain."""
    if not isinstance(domain, Banded):
        return domain
    signal = room_for((len(domain), domain.length, len(domain.channels)))
    for rows in chunks(domain, np.arange(len(domain))):
        signal[rows] = domain.windows(rows).mT
    edges = domain.length * np.arange(len(domain) + 1)
    signal = signal.reshape(edges[-1], -1)
    return replace(Domain(**_fields(domain)), signal=signal, edges=edges, starts=edges[:-1])


def _fields(domain: Domain) -> dict[str, Any]:
    return {field.name: getattr(domain, field.name) for field in fields(Domain)}


@singledispatch
def filtered(values: Any, band: str, rate: float, axis: int = -1) -> Floats:
    """Filter along an axis, forwards and backwards."""
    from scipy.signal import sosfiltfilt

    sections, slowest = _design(band, rate)
    # Mirroring keeps the level at the ends, where an odd extension would add a step.
    padding = min(round(3 * rate / slowest), values.shape[axis] - 1)
    return np.asarray(sosfiltfilt(sections, values, axis, "even", padding), np.float32)


@lru_cache(maxsize=64)
def _design(band: str, rate: float) -> tuple[np.ndarray, float]:
    from scipy.signal import butter

    low, high = parse_band(band)
    kind = "lowpass" if low == 0 else "highpass" if high == math.inf else "bandpass"
    edges = [edge for edge in (low, high) if 0 < edge < math.inf]
    return butter(4, np.squeeze(edges), kind, fs=rate, output="sos"), edges[0]
