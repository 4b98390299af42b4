"""Build a recording from channels that each have their own unit and rate."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evosearch.signals.channels.roles import REASONS, left_out_by_name, role_of
from evosearch.signals.channels.units import factor
from evosearch.signals.events.triggers import trigger_events
from evosearch.signals.names import key
from evosearch.signals.recording import Recording, SensorClock, unique
from evosearch.study.data import DomainSettings


def from_sensors(
    titles: Sequence[str],
    values: Sequence[Any],
    rates: Sequence[float],
    units: Sequence[str],
    settings: DomainSettings,
) -> Recording:
    """Lay the channels side by side. Rows and events are counted at the fastest rate."""
    names = unique(titles)
    signal = np.full((max(map(len, values)), len(names)), np.nan, np.float32)
    for index, (own, unit) in enumerate(zip(values, units, strict=True)):
        signal[: len(own), index] = own * (factor(unit) or 1.0)
    lengths = dict(sorted(zip(rates, map(len, values), strict=True)))
    clocks = {rate: SensorClock(np.arange(length), float(rate)) for rate, length in lengths.items()}

    left_out = left_out_by_name(names, ["misc"] * len(names))
    if any(map(factor, units)) and not settings.unit:
        blank = (name for name, unit in zip(names, units, strict=True) if not factor(unit))
        left_out |= dict.fromkeys(blank, "it states no voltage, unlike the other channels")
    chosen = [name for name in names if key(name) == key(settings.label_column or "\0")]
    left_out |= dict.fromkeys(chosen, REASONS["trigger"])
    codes = {}
    for name in chosen or [name for name in names if role_of(name) in ("trigger", "marker")]:
        own, rate = values[names.index(name)], rates[names.index(name)]
        rows = (np.arange(len(signal)) * rate / max(rates)).astype(int)
        codes[name] = own[np.minimum(rows, len(own) - 1)]
    return Recording(
        signal,
        names,
        float(max(rates)),
        left_out,
        tuple(units),
        tuple(clocks[rate] for rate in rates) if len(clocks) > 1 else (),
        events=tuple(trigger_events(codes)),
    )
