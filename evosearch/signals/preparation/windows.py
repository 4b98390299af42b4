"""Join stretches into a domain, which holds one copy of the signal and the windows over it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.room import room_for
from evosearch.signals.domain import Domain, Origin
from evosearch.signals.events.stretches import Stretch
from evosearch.signals.limits import require_memory
from evosearch.signals.names import listing
from evosearch.study.data import WindowSettings

OriginStretch = tuple[Origin, Stretch]


def window_shape(
    placed: Sequence[OriginStretch],
    rate: float,
    windows: WindowSettings | None,
    length: int | None = None,
) -> tuple[int, int | None]:
    """Return the windows' length and step in samples. The step is None for whole trials."""
    sizes = [(len(stretch.signal), origin.name) for origin, stretch in placed]
    (shortest, short), (longest, long) = min(sizes), max(sizes)
    windows = windows if windows and windows.cuts_trials else None
    if windows is None and all(stretch.is_trial for _, stretch in placed):
        if longest - (length or shortest) <= 1:  # resampling may round a length either way
            return length or shortest, None
        if length is None:
            raise InputError(
                f"The trials differ in length: {short} has {shortest} samples and {long} has "
                f"{longest}. Give [windows] a length, to cut them into equal windows."
            )
    if windows is None and length:
        return length, max(1, length // 2)
    windows = windows or WindowSettings()
    length = length or round(windows.length * rate)
    if length < 2:
        raise InputError(
            f"At {rate:g} Hz a window of {windows.length:g} s holds fewer than 2 samples. "
            "Raise windows.length, which is in seconds."
        )
    return length, max(1, round(windows.step * rate))


def on_grid(stretch: Stretch, step: int, rate: float) -> Stretch:
    """Start a stretch where a device would start a window, not knowing when labels change."""
    skipped = 0 if stretch.is_trial else -round(stretch.seconds * rate) % step
    seconds = stretch.seconds + skipped / rate
    return replace(stretch, signal=stretch.signal[skipped:], seconds=seconds)


def assemble(
    placed: list[OriginStretch], length: int, step: int | None, rate: float, **fields: Any
) -> Domain:
    """Join stretches into a domain. `placed` is emptied, so the signal is never held twice."""
    origin, longest = max(placed, key=lambda pair: len(pair[1].signal))
    if len(longest.signal) < length:
        raise InputError(
            f"No window of {length / rate:g} s fits: the longest unbroken stretch with one label, "
            f"in {origin.name}, lasts {len(longest.signal) / rate:.3g} s. Shorten windows.length, "
            "or check rate and time_unit; if the labels only mark onsets, use events and trial."
        )
    width = longest.signal.shape[1]
    del longest
    short = Counter(origin.name for origin, stretch in placed if len(stretch.signal) < length)
    placed[:] = [pair for pair in placed if len(pair[1].signal) >= length]
    if short:
        fields["warnings"] += (
            f"{short.total()} stretches are shorter than a window and were left out, "
            f"in {listing(short, 4)}.",
        )

    origins = {origin: None for origin, _ in placed}
    numbers = {origin: number for number, origin in enumerate(origins)}
    classes = tuple(sorted({stretch.label for _, stretch in placed} - {""}))
    indices = {"": -1} | {name: index for index, name in enumerate(classes)}
    labels = np.array([indices[stretch.label] for _, stretch in placed])
    recording = np.array([numbers[origin] for origin, _ in placed])
    seconds = np.array([stretch.seconds for _, stretch in placed])
    sizes = np.array([len(stretch.signal) if step else length for _, stretch in placed])
    edges = np.r_[0, np.cumsum(sizes)]

    counts = (sizes - length) // (step or 1) + 1
    require_memory(64.0 * counts.sum(), f"A domain of {counts.sum():,} windows")
    stretch = np.repeat(np.arange(len(sizes)), counts)
    offsets = (np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]) * (step or 1)
    signal = room_for((int(edges[-1]), width))
    for index in reversed(range(len(sizes))):
        signal[edges[index] : edges[index + 1]] = placed.pop()[1].signal[: sizes[index]]
    return Domain(
        signal=signal,
        edges=edges,
        starts=edges[stretch] + offsets,
        length=length,
        rate=rate,
        classes=classes,
        labels=labels[stretch],
        origins=tuple(origins),
        recording=recording[stretch],
        seconds=seconds[stretch] + offsets / rate,
        windowed=step is not None,
        **fields,
    )
