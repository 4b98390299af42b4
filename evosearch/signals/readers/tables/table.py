"""Convert a table to recordings, whether its rows are samples, trials or features."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evosearch.errors import InputError
from evosearch.signals.channels.roles import REASONS, without_unit
from evosearch.signals.channels.units import factor
from evosearch.signals.clocks.stamps import time_unit
from evosearch.signals.domain import Rows
from evosearch.signals.events.markers import IN_GAP, is_in_gap, marker_events, stamped_event
from evosearch.signals.events.triggers import trigger_events
from evosearch.signals.names import as_names, key, listing
from evosearch.signals.readers.tables.cells import as_numbers, as_stamps, holds_numbers
from evosearch.signals.readers.tables.columns import assign_roles, kind_of_rows
from evosearch.signals.recording import Event, Recording, SensorClock, as_signal, from_trials, runs
from evosearch.study.data import DomainSettings

_UNUSABLE = "it holds text or few values"


@dataclass(frozen=True, eq=False)
class Table:
    """Cells, with the columns of `frame` numbered from 0."""

    frame: pd.DataFrame
    header: tuple[str, ...]  # empty where there is none
    lines: Rows  # where each row stands in the file
    decimal: str = "."
    rate: float | None = None
    signal: tuple[str, ...] | None = None  # the columns that a known device's signal is in
    features: tuple[str, ...] | None = None  # and those of its ready features
    clocks: Mapping[int, SensorClock] = field(default_factory=dict)  # by column, if they differ
    notes: tuple[str, ...] = ()


def to_recordings(table: Table, settings: DomainSettings) -> list[Recording]:
    """Make one recording, or one for each run of samples with the same subject and session."""
    frame = table.frame
    kind = settings.rows or kind_of_rows(frame, table.header)
    names, roles, no_labels = assign_roles(frame, table.header, kind, settings)
    whole = replace(_numbers(table, names, roles, kind, settings), no_labels=no_labels)

    def text(role: str) -> list[NDArray[np.str_]]:
        return [as_names(frame[i].fillna("")) for i, found in enumerate(roles) if found == role]

    blank = np.full(len(frame), "")
    labels, subjects, sessions = (
        [*text(role), blank][0] for role in ("label", "subject", "session")
    )
    if kind != "samples":
        tabular = kind == "features"
        rows = whole.signal[:, :, None] if tabular else whole.signal[:, None]
        cut = from_trials(rows, labels, subjects, sessions, whole.channels if tabular else None)
        whole = replace(whole, signal=cut.signal, channels=cut.channels, trials=cut.trials)
        if tabular:
            return [replace(whole, rate=1.0, tabular=True)]
        return [replace(whole, units=whole.units[:1], left_out={})]

    if "time" in roles and not whole.clocks:
        index = roles.index("time")
        stamps, dated = as_stamps(frame[index], names[index], table.lines, table.decimal)
        whole = replace(whole, stamps=stamps, stamp_unit="s" if dated else time_unit(names[index]))
    events = _dated_events(table, whole.stamps) or _events(frame, names, roles)
    if "label" in roles and settings.events and (settings.label_column or not events):
        events = marker_events(labels)
    whole = replace(whole, marks=labels if "label" in roles else None, events=tuple(events))
    if whole.clocks:
        if len(set(subjects)) > 1 or len(set(sessions)) > 1:
            raise InputError("it has several clocks and several people or sessions. Divide it.")
        return [replace(whole, subject=str(subjects[0]), session=str(sessions[0]))]
    return [
        replace(
            _rows(whole, start, stop), subject=str(subjects[start]), session=str(sessions[start])
        )
        for start, stop in runs(np.char.add(np.char.add(subjects, "/"), sessions))
    ]


def _numbers(
    table: Table, names: list[str], roles: list[str], kind: str, settings: DomainSettings
) -> Recording:
    """Convert the columns of signal, and any others that `channels` asks for."""
    known = table.features if kind == "features" else table.signal
    asked = set() if kind == "trials" else set(map(key, settings.channels or ()))
    channels, columns, units, clocks, left_out = [], [], [], [], {}
    for index, (name, role) in enumerate(zip(names, roles, strict=True)):
        bare, unit = without_unit(name)
        name = bare if factor(unit) and key(name) not in asked else name
        cells, clock = table.frame[index], table.clocks.get(index)
        filled = (cells.iloc[clock.rows] if clock else cells).notna().mean()
        reason = REASONS.get(role, "")
        if not reason and known is not None and name not in known:
            reason = "its device has no signal in this column"
        elif not reason and not (
            holds_numbers(cells, table.decimal) and (kind == "trials" or filled >= 0.5)
        ):
            reason = _UNUSABLE
        if reason:
            left_out[name] = reason
        if not reason or key(name) in asked:
            strict = key(name) in asked or not asked
            values = as_numbers(cells, name, table.lines, table.decimal, strict)
            columns.append(as_signal(values * (factor(unit) or 1.0)))
            channels.append(name)
            units.append(unit)
            clocks.append(clock)
    if not columns:
        raise InputError(f"none of {listing(names)} is known to be signal. Name some in channels.")
    if table.clocks and None in clocks:
        raise InputError(
            f"its sensors' rates differ, and '{channels[clocks.index(None)]}' has none. Add it."
        )
    unusable = [name for name, reason in left_out.items() if reason == _UNUSABLE]
    note = f"columns of text or with few values are not used ({listing(unusable, 4)})"
    return Recording(
        np.stack(columns, axis=1),
        tuple(channels),
        table.rate,
        left_out,
        tuple(units),
        tuple(filter(None, clocks)) if kind == "samples" else (),
        notes=(*table.notes, note) if unusable and not asked else table.notes,
    )


def _events(frame: pd.DataFrame, names: list[str], roles: list[str]) -> list[Event]:
    """Read trigger columns by their steps, and marker columns by every change of value."""
    triggers, events = {}, []
    for index, role in enumerate(roles):
        cells = frame[index]
        if role == "trigger" and cells.dtype.kind in "iuf" and not (cells.dropna() % 1).any():
            triggers[names[index]] = cells.to_numpy(np.float64, na_value=np.nan)
        elif role in ("trigger", "marker"):
            events += [e for e in marker_events(as_names(cells.fillna(""))) if e.name != "0"]
    return events + trigger_events(triggers, count_first=True)


def _dated_events(table: Table, stamps: NDArray[np.float64] | None) -> list[Event]:
    """Read OpenViBE's columns of events, whose cells each list several, with a time for each."""
    headings, wanted = list(map(key, table.header)), ("eventid", "eventdate", "eventduration")
    if stamps is None or not set(wanted) <= set(headings) or np.isfinite(stamps).sum() < 2:
        return []
    cells = table.frame[[headings.index(heading) for heading in wanted]].dropna()
    rows, period = np.flatnonzero(np.isfinite(stamps)), float(np.nanmedian(np.diff(stamps)))
    stamps = stamps[rows]
    events = []
    for row, *listed in cells.itertuples():
        try:
            parts = (str(cell).replace(",", ".").split(":") for cell in listed)
            for name, time, duration in zip(*parts, strict=True):
                event = stamped_event(stamps, float(time), str(as_names(name)[0]), period)
                start = int(rows[min(event.start, len(rows) - 1)])
                stop = start + round(float(duration) / period)
                events.append(replace(event, start=start, stop=stop))
        except ValueError:
            raise InputError(
                f"line {table.lines[row]} does not give each Event Id a date and a duration in "
                "seconds. Mend it, or export the file again."
            ) from None
    return events


def _rows(whole: Recording, start: int, stop: int) -> Recording:
    rows = np.arange(start, stop)
    if whole.stamps is not None:
        # A row with a stamp and no samples is an event, and takes no time.
        sampled = ~np.isnan(whole.signal[start:stop]).all(axis=1)
        rows = rows[sampled & np.isfinite(whole.stamps[start:stop])]
    kept = slice(start, stop) if len(rows) == stop - start else rows
    stamps = None if whole.stamps is None else whole.stamps[kept]
    steps = np.diff(stamps) if stamps is not None else np.empty(0)
    period = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf

    def moved(event: Event) -> Event:
        first, after = np.searchsorted(rows, [event.start, event.stop]).tolist()
        if whole.stamps is not None and first < len(rows):
            wait = whole.stamps[rows[first]] - whole.stamps[event.start]
            event = replace(event, lost=IN_GAP) if is_in_gap(wait, period) else event
        return replace(event, start=first, stop=after)

    return replace(
        whole,
        signal=whole.signal[kept],
        stamps=stamps,
        marks=None if whole.marks is None else whole.marks[kept],
        events=tuple(moved(event) for event in whole.events if start <= event.start < stop),
    )
