"""Resampling and filters that read only the past, and only a known length of it.

So a file, a stream and a single window with its context all give the same samples. Before its
first sample, a signal is taken to have stood still.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.domain import Floats
from evosearch.signals.preparation.filters import design, filters_within, ratio
from evosearch.study.data import DomainSettings

TAIL = 1e-3  # the most by which cutting a filter's response short changes its gain at any frequency
BLOCK = 64  # samples that one product of matrices filters
Doubles = NDArray[np.float64]


def prepare_causally(
    signal: Floats, rate: float, new_rate: float, settings: DomainSettings
) -> Floats:
    """Resample a (samples, channels) signal without gaps, and then filter it."""
    signal, taps = Resampler(rate, new_rate)(signal), filter_taps(new_rate, settings)
    if len(taps) == 1:
        return signal
    padded = np.pad(signal, ((len(taps) - 1, 0), (0, 0)), "edge")
    return np.ascontiguousarray(convolved(padded.T, taps).T)


def filter_taps(rate: float, settings: DomainSettings) -> Doubles:
    """Give the response of the notches and the band-pass together to an impulse."""
    band, notches = filters_within(rate, settings)
    return _response(rate, band, notches) if band or notches else np.ones(1)


def convolved(signal: Floats, taps: Doubles) -> Floats:
    """Filter along the last axis. The first `len(taps) - 1` samples are only the context."""
    context, matrix = len(taps) - 1, _band_matrix(taps.tobytes())
    blocks = []
    for first in range(0, signal.shape[-1] - context, BLOCK):
        block = signal[..., first : first + context + BLOCK].astype(np.float64)
        size = block.shape[-1]
        blocks.append((block @ matrix[:size, : size - context]).astype(np.float32))
    return np.concatenate(blocks, axis=-1)


class Resampler:
    """Changes the rate of a signal that may come in pieces, each shaped (samples, channels)."""

    def __init__(self, rate: float, new_rate: float) -> None:
        self._up, self._down = ratio(rate, new_rate).as_integer_ratio()
        self._past: Floats | None = None
        self._next = 0  # when the next sample is due, at `up` times the rate, from the next piece

    def __call__(self, piece: Floats) -> Floats:
        if self._up == self._down:
            return piece
        phases = _phases(self._up, self._down)
        memory = phases.shape[1] - 1
        past = piece[:1].repeat(memory, 0) if self._past is None else self._past
        signal = np.concatenate([past, piece])
        times = np.arange(self._next, len(piece) * self._up, self._down)
        self._next += len(times) * self._down - len(piece) * self._up
        self._past = signal[-memory:]
        spans = np.lib.stride_tricks.sliding_window_view(signal, memory + 1, axis=0)
        result = np.empty((len(times), piece.shape[1]), np.float32)
        for first in range(0, len(times), 1024):
            latest, phase = np.divmod(times[first : first + 1024], self._up)
            result[first : first + 1024] = (spans[latest] @ phases[phase, :, None])[..., 0]
        return result


@lru_cache(maxsize=16)
def _response(rate: float, band: tuple[float, float] | None, notches: tuple[float, ...]) -> Doubles:
    from scipy.signal import sosfilt, unit_impulse

    sections = design(rate, band, notches)
    slowest = max(np.abs(np.roots(section[3:])).max() for section in sections)
    whole = sosfilt(sections, unit_impulse(64 + math.ceil(np.log(1e-12) / np.log(slowest))))
    taps = whole[: np.count_nonzero(np.abs(whole[::-1]).cumsum() > TAIL / 2)]
    # The gain at 0 Hz must be exact, as an electrode's offset can dwarf the signal.
    steady = np.prod(sections[:, :3].sum(1) / sections[:, 3:].sum(1))
    return np.asarray(taps + (steady - taps.sum()) / len(taps))


@lru_cache(maxsize=4)
def _band_matrix(taps: bytes) -> Doubles:
    from scipy.linalg import convolution_matrix

    return np.asarray(convolution_matrix(np.frombuffer(taps)[::-1], BLOCK))


@lru_cache(maxsize=16)
def _phases(up: int, down: int) -> Doubles:
    """Design the low-pass of `resample_poly` with the least delay: (phases, taps), oldest first."""
    from scipy.signal import fftconvolve, firwin, minimum_phase

    most = max(up, down)
    even = firwin(20 * most + 1, 1 / most, window=("kaiser", 5.0))
    squared = fftconvolve(even, even)  # `minimum_phase` takes the root of the gain
    taps = minimum_phase(squared, n_fft=1 << (32 * len(squared)).bit_length())
    phases = np.pad(taps, (0, -len(taps) % up)).reshape(-1, up).T[:, ::-1]
    return np.asarray(phases / phases.sum(1, keepdims=True))
