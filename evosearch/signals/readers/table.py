"""A table's columns to recordings, whether its rows are samples, trials or features."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evosearch.errors import InputError, suggest
from evosearch.signals.domain import Rows
from evosearch.signals.names import as_names, key
from evosearch.signals.readers.cells import as_numbers, as_stamps, holds_numbers
from evosearch.signals.readers.columns import is_counter, is_dated, is_rising, role_of, without_unit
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
    """One recording, or one for each run of rows with the same subject and session."""
    frame = table.frame
    kind = settings.rows or ("trials" if _one_trial_a_row(table) else "samples")
    names, roles, no_labels = _roles(table, settings, kind)

    def text(role: str) -> NDArray[np.str_] | None:
        return as_names(frame[roles.index(role)].fillna("")) if role in roles else None

    known = table.features if kind == "features" else table.signal
    asked = set(map(key, settings.channels or ()))
    channels, columns, auxiliary, calibrated = [], [], set(), False
    for index, (name, role) in enumerate(zip(names, roles, strict=True)):
        bare, unit = without_unit(name)
        name = bare if unit in UNITS and key(name) not in asked else name
        is_signal = role == "signal" and (known is None or name in known)
        if key(name) in asked or (is_signal and holds_numbers(frame[index], table.decimal)):
            needed = key(name) in asked or not asked
            values = as_numbers(frame[index], name, table.lines, table.decimal, strict=needed)
            columns.append(as_signal(values * UNITS.get(unit, 1.0)))
            channels.append(name)
            calibrated |= unit in UNITS
            if not is_signal or (kind != "trials" and np.isnan(values).mean() > 0.5):
                auxiliary.add(name)
    if not columns:
        raise InputError(
            f"no column is known to be signal. Name some in channels. {suggest('', names)}"
        )
    signal = np.stack(columns, axis=1)
    facts: dict[str, Any] = {"no_labels": no_labels, "notes": table.notes, "calibrated": calibrated}
    labels, subjects, sessions = text("label"), text("subject"), text("session")
    if kind == "trials":
        return [from_trials(signal[:, None], labels, subjects, sessions, rate=table.rate, **facts)]
    facts["auxiliary"] = frozenset(auxiliary)
    if kind == "features":
        rows = signal[:, :, None]
        return [
            from_trials(rows, labels, subjects, sessions, channels, rate=1.0, tabular=True, **facts)
        ]

    whole = Recording(signal, tuple(channels), table.rate, marks=labels, **facts)
    if "time" in roles:
        index = roles.index("time")
        stamps, dated = as_stamps(frame[index], names[index], table.lines, table.decimal)
        unit = "s" if dated else without_unit(names[index])[1] or key(names[index])
        whole = replace(whole, stamps=stamps, stamp_unit=_TIME_UNITS.get(unit))
    markers = [as_names(frame[i].fillna("")) for i, role in enumerate(roles) if role == "marker"]
    events = [(row, name) for marks in markers for row, name in onsets(marks) if name != "0"]
    if labels is not None and (settings.label_column or not markers):
        events = list(onsets(labels))
    blank = np.full(len(signal), "")
    owners = [blank if found is None else found for found in (subjects, sessions)]
    return [
        _part(whole, events, start, stop, str(owners[0][start]), str(owners[1][start]))
        for start, stop in runs(np.char.add(np.char.add(owners[0], "/"), owners[1]))
    ]


def _part(
    whole: Recording,
    events: list[tuple[int, str]],
    start: int,
    stop: int,
    subject: str,
    session: str,
) -> Recording:
    rows = np.arange(start, stop)
    if whole.stamps is not None:
        # A row with a stamp and no samples is an event, and takes no time.
        rows = rows[
            ~np.isnan(whole.signal[start:stop]).all(axis=1) & np.isfinite(whole.stamps[rows])
        ]
    kept = slice(start, stop) if len(rows) == stop - start else rows
    return replace(
        whole,
        signal=whole.signal[kept],
        stamps=None if whole.stamps is None else whole.stamps[kept],
        marks=None if whole.marks is None else whole.marks[kept],
        events=tuple(
            (int(np.searchsorted(rows, at)), name) for at, name in events if start <= at < stop
        ),
        subject=subject,
        session=session,
    )


def _roles(table: Table, settings: DomainSettings, kind: str) -> tuple[list[str], list[str], str]:
    """The name and role of each column, and the complaint if `label_column` is not among them."""
    frame, header = table.frame, table.header
    roles = [role_of(name) for name in header] or ["signal"] * frame.shape[1]
    if header and len(header) > 1 and not header[0] and not is_counter(frame[0]):
        roles[0] = "time" if is_rising(frame[0]) else "other"  # the index that pandas writes
    if kind == "samples":
        for index in (i for i, role in enumerate(roles) if role == "signal"):
            if index == 0 and len(roles) > 1 and is_counter(frame[0]) and not is_dated(frame[0]):
                roles[0] = "other"
            elif is_dated(frame[index][:1000]) or (
                index == 0 and len(roles) > 1 and is_rising(frame[0])
            ):
                roles[index] = "time"
        times = [index for index, role in enumerate(roles) if role == "time"]
        # Of a date, a time of day and a number, the one that changes most often is the clock.
        best = max(times, key=lambda i: frame[i][:2000].nunique(), default=None)
        roles = ["other" if r == "time" and i != best else r for i, r in enumerate(roles)]
    elif not header and not settings.label_column and _is_labels(frame[0]):
        roles[0] = "label"

    no_labels = ""
    for role, wanted in (("time", settings.time_column), ("label", settings.label_column)):
        if wanted:
            roles = ["other" if found == role else found for found in roles]
            if (index := _find(wanted, header, len(roles))) >= 0:
                roles[index] = role
                continue
            hint = suggest(wanted, header[:200]) if header else "It has no header; give a number."
            no_labels = f"{role}_column is '{wanted}', but it has no such column. {hint}"
            if role == "time":
                raise InputError(no_labels)
    if header:
        return [name or f"column{i + 1}" for i, name in enumerate(header)], roles, no_labels
    counts = np.cumsum([role == "signal" for role in roles])
    names = [f"ch{counts[i]}" if r == "signal" else f"column{i + 1}" for i, r in enumerate(roles)]
    return names, roles, no_labels


def _find(wanted: str, header: tuple[str, ...], width: int) -> int:
    """The column with this name, or with this number counted from 1 or from the end; else -1."""
    for index, name in enumerate(header):
        if key(wanted) in (key(name), key(without_unit(name)[0])):
            return index
    number = int(wanted) if wanted.removeprefix("-").isdecimal() else 0
    return (number - (number > 0)) % width if 0 < abs(number) <= width else -1


def _is_labels(column: pd.Series) -> bool:
    whole = column.dtype.kind not in "f" or not (column % 1).any()
    return bool(whole and column.nunique() <= max(2, len(column) // 2) and not is_counter(column))


def _one_trial_a_row(table: Table) -> bool:
    """As in the UCR archive: no header, a label, and then many fractional numbers."""
    frame = table.frame
    if table.header or frame.shape[1] < 17 or frame[1].dtype.kind != "f":
        return False
    return _is_labels(frame[0]) and bool((frame[1] % 1).any())
