"""Notch, band-pass and resampling. Nothing here is fitted, so all of it precedes the split."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from evosearch.errors import InputError
from evosearch.signals.domain import Floats
from evosearch.study.data import DomainSettings

ORDER = 4
NOTCH_QUALITY = 30.0
_BLOCK = 2**22  # values filtered at once, which bounds the 64-bit copies


def ratio(rate: float, new_rate: float) -> Fraction:
    """Return the number of new samples for each old one, as a fraction."""
    return Fraction(new_rate / rate).limit_denominator(max(2000, round(2 * rate / new_rate)))


def prepare(signal: Floats, rate: float, new_rate: float, settings: DomainSettings) -> Floats:
    """Filter a (samples, channels) signal without gaps at zero phase, and resample it."""
    up, down = ratio(rate, new_rate).as_integer_ratio()
    if up == down and not (settings.bandpass or settings.notch):
        return signal
    from scipy.signal import resample_poly, sosfiltfilt

    sections = design(rate, *filters_within(rate, settings, rate < new_rate))
    # Padding of a few of the slowest cycles keeps the filter's start-up out of the signal.
    slowest = min(settings.bandpass[0] or 3.0, 3.0) if settings.bandpass else 3.0
    padding = min(len(signal) - 1, round(3 * rate / slowest))
    result = np.empty((-(-len(signal) * up // down), signal.shape[1]), np.float32)
    width = max(1, _BLOCK // len(signal))
    for first in range(0, signal.shape[1], width):
        block = np.array(signal[:, first : first + width].T, np.float64, order="C")
        if len(sections):
            block = sosfiltfilt(sections, block, padlen=padding)
        if up != down:
            # An electrode's offset can dwarf the signal, and would leak through as a ripple.
            offset = block.mean(axis=1, keepdims=True)
            block = resample_poly(block - offset, up, down, axis=1, padtype="edge") + offset
        result[:, first : first + width] = block.T
    return result


def filters_within(
    rate: float, settings: DomainSettings, resampled: bool = False
) -> tuple[tuple[float, float] | None, tuple[float, ...]]:
    """Give the band and the notches that have anything to remove from a signal at this rate.

    Where nothing is resampled all are kept, so that `design` refuses a study that asks too much.
    """
    band, notches = settings.bandpass, settings.notch
    if settings.resample or resampled:
        notches = tuple(hertz for hertz in notches if hertz < rate / 2)
        if band and band[1] >= rate / 2:
            band = (band[0], np.inf) if band[0] else None
    return band, notches


@lru_cache(maxsize=16)
def design(
    rate: float, band: tuple[float, float] | None, notches: tuple[float, ...]
) -> NDArray[np.float64]:
    """Give the filters as second-order sections. An edge of 0 or infinity is left open."""
    from scipy.signal import butter, iirnotch

    edges = tuple(edge for edge in band or () if 0 < edge < np.inf)
    for name, frequencies in (("bandpass", edges), ("notch", notches)):
        if frequencies and max(frequencies) >= rate / 2:
            raise InputError(
                f"{name} reaches {max(frequencies):g} Hz, but a signal at {rate:g} Hz holds only "
                f"frequencies below {rate / 2:g} Hz. Lower {name}."
            )
    sections = [np.concatenate(iirnotch(mains, NOTCH_QUALITY, fs=rate)) for mains in notches]
    if band:
        kind = "bandpass" if edges[1:] else "highpass" if band[0] else "lowpass"
        sections.extend(butter(ORDER, np.squeeze(edges), kind, fs=rate, output="sos"))
    return np.array(sections)
