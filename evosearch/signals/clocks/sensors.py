"""Bring the channels of sensors that each have their own clock onto one."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.clocks.stamps import SECONDS, read_stamps, with_clock
from evosearch.signals.limits import require_memory
from evosearch.signals.recording import Recording, SensorClock
from evosearch.study.data import DomainSettings

_OVERSAMPLING = 8  # before straight lines are drawn between samples, so that they lose no band

Times = NDArray[np.float64]


def on_one_clock(chosen: Recording, whole: Recording, settings: DomainSettings) -> Recording:
    """Give the `chosen` channels of a recording the clock of the fastest among them.

    Events and labels are taken to stand in the rows of the fastest sensor of the `whole` file.
    """
    if not chosen.clocks:
        return chosen
    clocks = list(dict.fromkeys(chosen.clocks))
    rates = {clock: _rate(clock, settings) for clock in clocks}
    fastest = max(clocks, key=rates.__getitem__)
    times = _times(fastest, rates[fastest], fastest)
    signal = chosen.signal[fastest.rows]
    for index, clock in enumerate(chosen.clocks):
        if clock is not fastest:
            own = _times(clock, rates[clock], fastest)
            signal[:, index] = _resampled(chosen.signal[clock.rows, index], own, times)

    notes = chosen.notes
    if slower := sorted({f"{rate:g}" for rate in rates.values() if rate != rates[fastest]}):
        notes += (
            f"its channels at {' and '.join(slower)} Hz were resampled to {rates[fastest]:g} Hz",
        )
    longest = max(whole.clocks, key=lambda clock: len(clock.rows))
    # The row of the file in which each sample of the result would have its label.
    rows = np.rint(np.linspace(0, len(longest.rows), len(signal), endpoint=False)).astype(int)
    rows = longest.rows[np.minimum(rows, len(longest.rows) - 1)]
    events = (
        replace(
            e, start=int(np.searchsorted(rows, e.start)), stop=int(np.searchsorted(rows, e.stop))
        )
        for e in chosen.events
    )
    return replace(
        chosen,
        signal=signal,
        rate=fastest.rate,
        stamps=fastest.stamps,
        stamp_unit=fastest.stamp_unit,
        clocks=(),
        marks=None if chosen.marks is None else chosen.marks[rows],
        events=tuple(events),
        breaks=tuple(np.searchsorted(rows, chosen.breaks).tolist()),
        notes=notes,
    )


def _rate(clock: SensorClock, settings: DomainSettings) -> float:
    empty = np.empty((len(clock.rows), 0), np.float32)
    sensor = Recording(empty, (), clock.rate, stamps=clock.stamps, stamp_unit=clock.stamp_unit)
    return with_clock(sensor, settings).rate or 0.0


def _times(clock: SensorClock, rate: float, reference: SensorClock) -> Times:
    """Return the time of each sample in seconds: by its stamp, or else from the start."""
    if clock.stamps is None or reference.stamps is None or len(clock.stamps) < 3:
        return np.arange(len(clock.rows)) / rate
    period = read_stamps(clock.stamps)[0]
    return clock.stamps * min(SECONDS.values(), key=lambda size: abs(np.log(size * period * rate)))


def _resampled(values: NDArray[np.float32], own: Times, wanted: Times) -> Times:
    """Interpolate a channel at other times. Where it has no samples, the result is NaN."""
    from scipy.signal import resample_poly

    known = np.isfinite(values)
    if known.sum() < 3:
        return np.full(len(wanted), np.nan)
    require_memory(24.0 * _OVERSAMPLING * len(values), "resampling a sensor")
    period, missing = read_stamps(own)
    places = np.interp(wanted, own, np.arange(len(own)))
    filled = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    fine = resample_poly(filled - filled.mean(), _OVERSAMPLING, 1, padtype="edge") + filled.mean()
    result = np.interp(places * _OVERSAMPLING, np.arange(len(fine)), fine)
    before = places.astype(int)
    absent = ~known[before] | ((np.r_[missing, 0][before] != 0) & (places > before))
    return np.where(
        absent | (wanted < own[0] - period) | (wanted > own[-1] + period), np.nan, result
    )
