"""A table's columns to recordings, whether its rows are samples, trials or features."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evosearch.errors import InputError
from evosearch.signals.domain import Rows
from evosearch.signals.names import as_names, key, listing
from evosearch.signals.readers.tables.cells import as_numbers, as_stamps, holds_numbers
from evosearch.signals.readers.tables.columns import without_unit
from evosearch.signals.readers.tables.roles import assign_roles, kind_of_rows
from evosearch.signals.recording import UNITS, Recording, as_signal, from_trials, onsets, runs
from evosearch.study.data import DomainSettings

_TIME_UNITS = {"s": "s", "sec": "s", "seconds": "s", "ms": "ms", "us": "us", "μs": "us", "ns": "ns"}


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
    notes: tuple[str, ...] = ()


def to_recordings(table: Table, settings: DomainSettings) -> list[Recording]:
    """One recording, or one for each run of samples with the same subject and session."""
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
        return [replace(whole, rate=1.0, tabular=True) if tabular else whole]

    if "time" in roles:
        index = roles.index("time")
        stamps, dated = as_stamps(frame[index], names[index], table.lines, table.decimal)
        unit = "s" if dated else without_unit(names[index])[1] or key(names[index])
        whole = replace(whole, stamps=stamps, stamp_unit=_TIME_UNITS.get(unit))
    events = [event for marks in text("marker") for event in onsets(marks) if event[1] != "0"]
    if "label" in roles:
        events = events if events and not settings.label_column else list(onsets(labels))
    whole = replace(whole, marks=labels if "label" in roles else None, events=tuple(events))
    return [
        replace(
            _rows(whole, start, stop), subject=str(subjects[start]), session=str(sessions[start])
        )
        for start, stop in runs(np.char.add(np.char.add(subjects, "/"), sessions))
    ]


def _numbers(
    table: Table, names: list[str], roles: list[str], kind: str, settings: DomainSettings
) -> Recording:
    """The columns of signal, and any others that `channels` asks for."""
    known = table.features if kind == "features" else table.signal
    asked = set() if kind == "trials" else set(map(key, settings.channels or ()))
    channels, columns, auxiliary, unusable, calibrated = [], [], set(), [], False
    for index, (name, role) in enumerate(zip(names, roles, strict=True)):
        bare, unit = without_unit(name)
        name = bare if unit in UNITS and key(name) not in asked else name
        is_signal, cells = role == "signal" and (known is None or name in known), table.frame[index]
        usable = is_signal and holds_numbers(cells, table.decimal)
        usable = usable and (kind == "trials" or cells.notna().mean() >= 0.5)
        if is_signal and not usable:
            unusable.append(name)
        if usable or key(name) in asked:
            strict = key(name) in asked or not asked
            values = as_numbers(cells, name, table.lines, table.decimal, strict)
            columns.append(as_signal(values * UNITS.get(unit, 1.0)))
            channels.append(name)
            calibrated |= unit in UNITS
            auxiliary |= set() if usable else {name}
    if not columns:
        raise InputError(f"none of {listing(names)} is known to be signal. Name some in channels.")
    note = f"columns of text or with few values are not used ({listing(unusable, 4)})"
    return Recording(
        np.stack(columns, axis=1),
        tuple(channels),
        table.rate,
        frozenset(auxiliary),
        calibrated,
        notes=(*table.notes, note) if unusable and not asked else table.notes,
    )


def _rows(whole: Recording, start: int, stop: int) -> Recording:
    rows = np.arange(start, stop)
    if whole.stamps is not None:
        # A row with a stamp and no samples is an event, and takes no time.
        sampled = ~np.isnan(whole.signal[start:stop]).all(axis=1)
        rows = rows[sampled & np.isfinite(whole.stamps[start:stop])]
    kept = slice(start, stop) if len(rows) == stop - start else rows
    events = ((at, name) for at, name in whole.events if start <= at < stop)
    return replace(
        whole,
        signal=whole.signal[kept],
        stamps=None if whole.stamps is None else whole.stamps[kept],
        marks=None if whole.marks is None else whole.marks[kept],
        events=tuple((int(np.searchsorted(rows, at)), name) for at, name in events),
    )
