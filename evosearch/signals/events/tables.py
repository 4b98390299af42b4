"""Read the events of a recording from a file beside it."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from evosearch.errors import InputError
from evosearch.signals.channels.roles import without_unit
from evosearch.signals.clocks.origins import Timed, on_recording
from evosearch.signals.clocks.stamps import SECONDS, time_unit
from evosearch.signals.events.lists import read_list, with_listed_labels
from evosearch.signals.events.markers import one_by_one, stamped_event, with_annotations
from evosearch.signals.events.matching import class_of
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.files.selection import matches_subject
from evosearch.signals.files.side_files import named_events_file, usual_events_file
from evosearch.signals.files.side_tables import SideTable, read_side_table
from evosearch.signals.names import as_names, key
from evosearch.signals.recording import Event, Recording
from evosearch.study.data import DomainSettings
from evosearch.text import read_encoded

NO_ONSET = "have no onset in their table"

_LATEST = 1e20  # seconds; far beyond any stamp, even one in nanoseconds
_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:\d\d)?")
_YEAR = 365 * 86_400
# The names that columns go by, the likeliest first.
_ONSETS = ("onset", "onsettime", "start", "starttime", "begin", "time", "timestamp", "seconds")
_SAMPLES = ("sample", "onsetsample", "startsample", "samples", "sampleindex")
_ENDS = ("end", "endtime", "stop", "stoptime", "offset", "endsample")
_NAMES: tuple[str, ...] = ("trialtype", "label", "class", "condition", "event", "eventtype", "type")
_NAMES += (
    "description",
    "annotation",
    "marker",
    "name",
    "stage",
    "stimtype",
    "stimulus",
    "gesture",
)
_CODES = ("value", "code", "eventid", "eventcode", "trigger", "id")
_FILES = ("file", "filename", "recording", "path")
_OWNERS = {
    "subject": ("subject", "subjectid", "participant", "participantid"),
    "session": ("session", "sessionid", "run"),
}


def with_side_events(
    file: DataFile,
    recording: Recording,
    stamps: NDArray[np.float64] | None,
    settings: DomainSettings,
) -> Recording:
    """Replace a recording's own events with those of the file that `events_file` names.

    Without that key, a table of a usual name is read if the recording has none of the events that
    the study asks for. The recording's clock must be known; `stamps` are those that it came with.
    """
    if not (settings.events_file if recording.trials else settings.events):
        return recording
    if settings.events_file:
        path = named_events_file(file, settings.events_file)
    elif any(class_of(event, settings.events) for event in recording.events):
        return recording
    else:
        path = usual_events_file(file.path)
    if path is None:
        absent = f"no file beside it matches events_file = '{settings.events_file}'."
        is_needed = settings.events_file and not any(trial.label for trial in recording.trials)
        return replace(recording, no_labels=absent) if is_needed else recording
    if settings.events_file and (labels := read_list(path, settings, _NAMES + _CODES)):
        return with_listed_labels(recording, labels, settings, path.name)
    if recording.trials:
        return recording
    events, note = _placed(path, recording, settings, stamps, file)
    notes = (*recording.notes, note) if note else recording.notes
    bare = replace(recording, events=(), no_labels="", notes=notes)
    return with_annotations(bare, events, settings.events or ())


def read_events(
    path: Path,
    recording: Recording,
    settings: DomainSettings,
    stamps: NDArray[np.float64] | None = None,
    file: DataFile | None = None,
) -> list[Event]:
    """Read a table of events, or a file of annotations, onto the clock of a recording.

    Of a table that serves several recordings, only the rows of this `file` are read.
    """
    return list(_placed(path, recording, settings, stamps, file)[0])


def _placed(
    path: Path,
    recording: Recording,
    settings: DomainSettings,
    stamps: NDArray[np.float64] | None,
    file: DataFile | None,
) -> tuple[tuple[Event, ...], str]:
    """Return the events, and a note if their file has another origin than the recording."""
    assert recording.rate is not None
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".tab", ".xlsx"):
        events, note = _from_table(path, recording, settings, stamps, file)
    else:
        from evosearch.signals.readers import timed_annotations

        events, note = on_recording(timed_annotations(path, recording.rate), recording, path.name)
    return one_by_one(events, settings.events or ()), note


def _from_table(
    path: Path,
    recording: Recording,
    settings: DomainSettings,
    stamps: NDArray[np.float64] | None,
    file: DataFile | None,
) -> tuple[list[Event], str]:
    assert recording.rate is not None
    table = read_side_table(
        path,
        settings.encoding,
        lambda cells: any(_plain(cell) in (*_ONSETS, *_SAMPLES) for cell in cells),
        "has no column 'onset' (in seconds) or 'sample' (from 0). Give it the header "
        "onset,duration,label.",
    )
    if file and file.path.stem not in path.name:
        table = _own_rows(table, file, recording)
    onset = _column(table, _ONSETS + _SAMPLES)
    assert onset is not None
    onsets = _seconds(table, onset, recording.rate)
    durations = np.zeros(len(onsets))
    if (column := _column(table, ("duration",))) is not None:
        durations = _seconds(table, column, recording.rate, onset)
    elif (column := _column(table, _ENDS)) is not None:
        durations = _seconds(table, column, recording.rate, onset) - onsets
    durations = np.clip(np.nan_to_num(durations), 0, _LATEST)

    names, codes = _names(table, settings.label_column)
    times = onsets if _are_dates(table, onset) else table.numbers(onset)
    on_stamps = stamps is not None and _are_stamps(
        times, stamps, onsets, table.header[onset], recording
    )
    timed = np.abs(onsets) < _LATEST
    events = [Event(0, 0, names[row], (codes[row],), NO_ONSET) for row in np.flatnonzero(~timed)]
    rows = [
        (onsets[row], durations[row], Event(0, 0, names[row], (codes[row],) if codes[row] else ()))
        for row in np.flatnonzero(timed)
    ]
    if on_stamps and stamps is not None and recording.slots is not None:
        steps = np.diff(stamps)
        period = float(np.median(steps[steps > 0]))
        for time, event in zip(times[timed], Timed(rows).at(recording.rate), strict=True):
            placed = stamped_event(stamps, time, event.name, period)
            start = int(recording.slots[min(placed.start, len(stamps) - 1)])
            stop = start + event.stop - event.start
            events.append(replace(event, start=start, stop=stop, lost=placed.lost))
        return events, ""
    origin = _stated_origin(path, settings)
    # MNE writes the annotations of a recording without a date as times in 1970.
    if _are_dates(table, onset) and (first := float(onsets.min())) > _YEAR:
        if recording.began is None:
            raise InputError(
                f"{path.name} gives dates, but the recording does not say when it starts. Give "
                "the onsets in seconds from its first sample."
            )
        rows = [(at - first, duration, event) for at, duration, event in rows]
        return on_recording(Timed(rows, first), recording, path.name)[0], ""
    found, note = on_recording(Timed(rows, origin), recording, path.name)
    return events + found, note


def _stated_origin(path: Path, settings: DomainSettings) -> float | None:
    """Read the date from which onsets count, which MNE writes above a table of annotations."""
    text = "" if path.suffix.lower() == ".xlsx" else read_encoded(path, settings.encoding)[0]
    found = re.search(rf"^# orig_time *: *({_DATE.pattern})", text[:1000], re.MULTILINE)
    return _since_1970(found[1]) if found else None


def _are_dates(table: SideTable, column: int) -> bool:
    return bool(table.rows) and all(map(_DATE.fullmatch, table.cells(column)))


def _since_1970(text: str) -> float:
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"its events have the date '{text}', which does not exist.") from None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()


def _own_rows(table: SideTable, file: DataFile, recording: Recording) -> SideTable:
    """Keep the rows that name this file, or else its subject and session, if the table says."""
    if (column := _column(table, _FILES)) is not None:
        paths = [cell.replace("\\", "/") for cell in table.cells(column)]
        own = (file.path.as_posix(), file.path.with_suffix("").as_posix())
        return table.where(any(f"/{whole}".endswith(f"/{p}") for whole in own) for p in paths)
    for field, headings in _OWNERS.items():
        if (column := _column(table, headings)) is None:
            continue
        cells = as_names(table.cells(column)).tolist()
        if len(set(cells)) > 1:
            if not (name := getattr(file, field) or getattr(recording, field)):
                raise InputError(
                    f"{table.path} has the events of several {field}s. Put {{{field}}} in files, "
                    "or give the table a column 'file'."
                )
            table = table.where(matches_subject([cell], name, file.alias) for cell in cells)
    return table


def _plain(heading: str) -> str:
    return key(without_unit(heading)[0])


def _column(table: SideTable, names: tuple[str, ...]) -> int | None:
    headings = list(map(_plain, table.header))
    return next((headings.index(name) for name in names if name in headings), None)


def _seconds(
    table: SideTable, column: int, rate: float, like: int | None = None
) -> NDArray[np.float64]:
    """Convert a column to seconds. Without a unit of its own, it has that of the column `like`."""
    if _are_dates(table, column):
        return np.array([_since_1970(cell) for cell in table.cells(column)])
    for heading in (table.header[index] for index in (column, like) if index is not None):
        if re.search("sample", heading, re.IGNORECASE):
            return table.numbers(column) / rate
        if unit := time_unit(heading):
            return table.numbers(column) * SECONDS[unit]
    return table.numbers(column)


def _names(table: SideTable, wanted: str | None) -> tuple[list[str], list[str]]:
    """Return the name of each event, and the code that it also goes by."""
    name = _column(table, (key(wanted),) if wanted else _NAMES)
    code = None if wanted else _column(table, _CODES)
    if name is None and code is None:
        raise InputError(
            f"{table.path} has no column '{wanted or 'label'}' to name its events. Set "
            f"label_column to one of: {', '.join(table.header)}."
        )
    names, codes = (
        [""] * len(table.rows)
        if column is None
        else ["" if cell == "n/a" else cell for cell in as_names(table.cells(column)).tolist()]
        for column in (name, code)
    )
    return [name or code or "n/a" for name, code in zip(names, codes, strict=True)], codes


def _are_stamps(
    times: NDArray[np.float64],
    stamps: NDArray[np.float64],
    seconds: NDArray[np.float64],
    heading: str,
    recording: Recording,
) -> bool:
    """Tell whether times are on the recording's own clock, and not counted from its start."""
    if recording.slots is None or not recording.rate or _plain(heading) in _SAMPLES:
        return False
    on_clock = ((times >= stamps[0]) & (times <= stamps[-1])).sum()
    from_start = ((seconds >= 0) & (seconds <= recording.slots[-1] / recording.rate)).sum()
    if _plain(heading) in ("time", "timestamp") and not time_unit(heading):
        return bool(on_clock >= from_start and on_clock)
    return bool(on_clock and not from_start)
