"""Work out the sampling rate from time stamps, and place each row on an even clock."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from evosearch.errors import InputError
from evosearch.signals.channels.roles import without_unit
from evosearch.signals.domain import Rows
from evosearch.signals.events.markers import OUTSIDE
from evosearch.signals.names import key
from evosearch.signals.recording import Event, Recording
from evosearch.study.data import DomainSettings

Stamps = NDArray[np.float64]

LONGEST_HOLE = 0.1  # seconds that are bridged; anything longer splits the recording
SLOWEST = 5.0  # Hz
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_SPELLINGS = {
    "s": "s|secs?|(time(in)?)?seconds",
    "ms": "ms|msecs?|(time(in)?)?millisec(onds)?",
    "us": "[uμ]s|[uμ]secs?|(time(in)?)?microsec(onds)?",
    "ns": "ns",
    "min": "mins?|(time(in)?)?minutes",
    "h": "h|hrs?|(time(in)?)?hours",
}
_DEVICE_RATES = np.r_[
    2 ** np.arange(4, 15),
    [10, 20, 25, 30, 50, 60, 100, 120, 125, 150, 160, 200, 220, 240, 250, 300, 360, 400, 500],
    [600, 800, 1000, 1200, 1500, 2000, 2400, 4000, 5000, 8000, 10000],
]


def time_unit(heading: str) -> str | None:
    """Return the key of `SECONDS` that a heading such as `Time (ms)` or `min` states, if any."""
    unit = without_unit(heading)[1] or heading
    return next(
        (name for name, spelt in _SPELLINGS.items() if re.fullmatch(spelt, key(unit))), None
    )


def with_clock(recording: Recording, settings: DomainSettings) -> Recording:
    """Return the recording with its `rate` set, and with its `slots` if it has time stamps.

    Its events are moved from rows to places on the even clock.
    """
    rate, slots, notes = recording.rate, None, recording.notes
    if recording.stamps is not None and len(recording.stamps) > 2:
        period, missing = read_stamps(recording.stamps)
        rate, note = _rate_of_stamps(recording, period, missing, settings)
        notes += (note,) if note else ()
        if rate < SLOWEST and rate != settings.rate:
            raise InputError(
                f"its rows come at about {rate:.2g} Hz, which is too slow for raw-signal windows. "
                'Record every sample, or set rows = "features" to take each row as features. '
                "If its stamps are in another unit, set time_unit."
            )
        # A clock that was set back says nothing of how long the break was.
        missing = np.where(missing < 0, np.ceil(LONGEST_HOLE * rate) + 1, missing)
        slots = np.r_[0, np.cumsum(np.minimum(missing, 2.0**40).astype(np.int64) + 1)]

    if rate is None and (rate := settings.rate) is None:
        raise InputError(
            "it does not say its sampling rate. Set rate, in Hz, or name its time_column; "
            'for a table of ready features set rows = "features".'
        )
    if not 0 < rate <= 1e6:
        raise InputError(f"its sampling rate comes to {rate:g} Hz. Check its header or time_unit.")
    if settings.rate and abs(rate / settings.rate - 1) > 0.01 and not recording.tabular:
        notes += (f"its own rate of {rate:g} Hz is used, not rate = {settings.rate:g}",)
    events = (
        recording.events if slots is None else tuple(_on_slots(e, slots) for e in recording.events)
    )
    return replace(
        recording, rate=float(rate), slots=slots, stamps=None, events=events, notes=notes
    )


def _on_slots(event: Event, slots: Rows) -> Event:
    if not 0 <= event.start < len(slots):
        return replace(event, lost=event.lost or OUTSIDE)
    start = int(slots[event.start])
    stop = int(slots[min(event.stop, len(slots)) - 1]) + 1 if event.stop > event.start else start
    return replace(event, start=start, stop=stop)


def _rate_of_stamps(
    recording: Recording, period: float, missing: Stamps, settings: DomainSettings
) -> tuple[float, str]:
    """Return the rate, and a note if it rests on a guess or the stamps speak against it."""
    assert recording.stamps is not None
    given = settings.rate
    unit = settings.time_unit or recording.stamp_unit or _epoch_unit(recording.stamps, period)
    rates = {name: 1 / (period * size) for name, size in SECONDS.items()}
    if stated := recording.rate:
        if unit and abs(rates[unit] / stated - 1) > 0.1:
            return stated, f"it states {stated:g} Hz, but its stamps give {rates[unit]:.4g} Hz"
        return stated, ""
    if unit:
        return _nominal(rates[unit], given), ""
    if given:
        if period == 1 or any(abs(rate / given - 1) < 0.02 for rate in rates.values()):
            return given, ""
        if (usual := _nominal(rates["s"], None)) in _DEVICE_RATES:
            return given, (
                f"rate = {given:g} is used, though its stamps give {usual:g} Hz if they are "
                'seconds; if so, set time_unit = "s"'
            )
        return given, (
            f"rate = {given:g} is used, though its stamps fit that in no usual unit; if they are "
            "right, set time_unit"
        )
    if period == 1 and not missing.any():
        raise InputError(
            "its time column rises by 1 a row, which may be samples, milliseconds or seconds. "
            "Set rate, in Hz."
        )
    unit = next((name for name in ("s", "ms", "us") if rates[name] >= SLOWEST), "ns")
    rate = _nominal(rates[unit], None)
    if (
        unit == "s"
        and rate not in _DEVICE_RATES
        and rate > 2500
        and _nominal(rates["min"], None) in _DEVICE_RATES
    ):
        return rate, f"its time stamps were taken as s, for {rate:g} Hz; if minutes, set time_unit"
    return (
        rate,
        "" if unit == "s" else f"its time stamps were taken as {unit}; set time_unit if not",
    )


def read_stamps(stamps: Stamps) -> tuple[float, Stamps]:
    """Return the period, and the samples missing after each row (-1 if the clock went back)."""
    steps = np.diff(stamps)
    if stamps[-1] == stamps[0] or (steps < 0).mean() > 0.45:
        raise InputError("its time stamps do not rise. Sort the rows by time, or set time_column.")
    usual = np.median(steps)
    near = np.abs(steps - usual) <= 0.3 * usual
    if usual > 0 and near.mean() >= 0.8 and (steps < 0.7 * usual).mean() <= 0.02:
        return _steady(steps, float(steps[near].mean()))
    return _unsteady(stamps, steps)


def _steady(steps: Stamps, usual: float) -> tuple[float, Stamps]:
    """Read a clock that stamps every sample evenly, so that even one missing row shows."""
    late = np.r_[0, np.cumsum(np.rint(steps / usual) - 1)]
    # A running median removes a stray stamp, and leaves a lasting delay exactly as it is.
    spans = np.lib.stride_tricks.sliding_window_view(np.pad(late, 2, mode="edge"), 5)
    missing = np.diff(np.median(spans, axis=1))
    missing = np.where(missing < -4, -1, np.maximum(missing, 0))
    return float(steps[missing == 0].mean()), missing


def _unsteady(stamps: Stamps, steps: Stamps) -> tuple[float, Stamps]:
    """Read stamps that jitter or come in bursts. Only a delay that lasts counts as a hole."""
    span = int(np.clip(len(stamps) // 4, 1, 512))
    period = float(np.median(stamps[span:] - stamps[:-span])) / span
    if period <= 0:
        raise InputError("its time stamps hardly ever change. Save them with all their digits.")
    usual = max(float(np.quantile(steps[steps > 0], 0.9)), period)
    long = steps[steps > 3 * usual]
    if len(long) >= 8 and np.median(long) * len(long) > 0.3 * period * len(steps):
        usual = min(float(np.median(long)), span * period)  # these are the bursts themselves

    jumps = np.zeros(len(steps))
    for row in np.flatnonzero(np.abs(steps) > 3 * usual)[:100_000]:
        reach = min(span, 16 + int(4 * usual / period))
        rows = np.arange(max(row + 1 - reach, 0), min(row + 1 + reach, len(stamps)))
        delay = stamps[rows] - stamps[row] - (rows - row) * period
        shift = np.quantile(delay[rows > row], 0.2) - np.quantile(delay[rows <= row], 0.2)
        if shift / steps[row] > 0.5:
            jumps[row] = shift
    period = _slope(stamps, np.flatnonzero(jumps) + 1) or period
    return period, np.where(jumps < 0, -1, np.rint(jumps / period))


def _slope(stamps: Stamps, breaks: Rows) -> float:
    """Fit by least squares the one period that all parts between the breaks share."""
    pieces = [(np.arange(len(p)) - (len(p) - 1) / 2, p - p[0]) for p in np.split(stamps, breaks)]
    spread = sum(rows @ rows for rows, _ in pieces)
    return max(float(sum(rows @ times for rows, times in pieces) / spread), 0) if spread else 0


def _epoch_unit(stamps: Stamps, period: float) -> str | None:
    """Find the unit, if any, in which the stamps are dates between 2001 and 2096."""
    dated = (unit for unit, size in SECONDS.items() if 1e9 < stamps[0] * size < 4e9 and size <= 1)
    return next((unit for unit in dated if period * SECONDS[unit] < 60), None)


def _nominal(measured: float, given: float | None) -> float:
    """Round a measured rate to the one that the device was probably set to."""
    if given and abs(measured / given - 1) < 0.02:
        return given
    if abs(measured - round(measured)) < 2e-6 * measured:
        return float(round(measured))
    nearest = _DEVICE_RATES[np.abs(_DEVICE_RATES - measured).argmin()]
    return float(nearest if abs(measured / nearest - 1) < 0.01 else f"{measured:.4g}")
