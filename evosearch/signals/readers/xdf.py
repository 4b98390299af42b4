"""XDF, as LabRecorder writes it: one stream of signal, and any streams of markers."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evosearch.errors import InputError, suggest
from evosearch.extras import require
from evosearch.signals.channels.roles import REASONS, role_of
from evosearch.signals.channels.units import factors
from evosearch.signals.clocks.stamps import LONGEST_HOLE, read_stamps
from evosearch.signals.events.markers import stamped_event
from evosearch.signals.events.triggers import trigger_events
from evosearch.signals.names import as_names, key
from evosearch.signals.recording import Event, Recording, as_signal, numbered
from evosearch.study.data import DomainSettings

_BIOSIGNALS = ("eeg", "emg", "ecg", "meg", "exg", "eog")
_CODES = ("marker", "trigger")
_LONGEST_PERIOD = 0.11  # seconds; numbers that come more slowly are markers, and not samples

Stream = dict[str, Any]


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read one stream of signal, which `variable` chooses by name or type, and all markers."""
    _check_whole(path)
    streams = _streams(path)
    stream = _signal_stream(streams, settings.variable)
    signal, rate = as_signal(stream["time_series"]), _rate(stream)
    stamps = _without_jitter(np.asarray(stream["time_stamps"]), rate)
    names, units, kinds = _channels(stream, signal.shape[1])
    roles = {
        name: role_of(kind) if role_of(kind) in _CODES else role_of(name)
        for name, kind in zip(names, kinds, strict=True)
    }
    marked = [other for other in streams if other is not stream and _holds_markers(other)]
    events = [event for other in marked if len(stamps) for event in _events(other, stamps, rate)]
    chosen = [name for name in names if key(name) == key(settings.label_column or "\0")]
    if chosen or not events:
        roles |= dict.fromkeys(chosen, "trigger")
        codes = chosen or [name for name in names if roles[name] in _CODES]
        events = trigger_events({name: signal[:, names.index(name)] for name in codes})
    return [
        Recording(
            signal * as_signal(factors(units)),
            names,
            rate,
            {name: REASONS[role] for name, role in roles.items() if role != "signal"},
            units,
            stamps=stamps,
            stamp_unit="s",
            events=tuple(events),
        )
    ]


def _signal_stream(streams: list[Stream], variable: str | None) -> Stream:
    regular = [s for s in streams if _rate(s) > 0 and _info(s, "channel_format") != "string"]
    wanted = (key(variable),) if variable else _BIOSIGNALS
    chosen = [s for s in regular if {key(_info(s, "name")), key(_info(s, "type"))} & set(wanted)]
    chosen = chosen or ([] if variable else [s for s in regular if not _holds_markers(s)])
    if len(chosen) != 1:
        hint = suggest(variable or "", [_info(stream, "name") for stream in regular])
        raise InputError(
            f"set variable to the stream to use. {hint}" if regular else "it has no signal."
        )
    return chosen[0]


def _channels(stream: Stream, count: int) -> tuple[tuple[str, ...], ...]:
    """Return the name, the unit and the type of each channel, as far as the stream gives them."""
    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
        names = tuple(str(channel["label"][0]) for channel in described)
        units, kinds = (
            tuple(str((channel.get(field) or [""])[0] or "") for channel in described)
            for field in ("unit", "type")
        )
    except (TypeError, KeyError, IndexError):
        names = ()
    return (names, units, kinds) if len(names) == count else (numbered(count), *[("",) * count] * 2)


def _holds_markers(stream: Stream) -> bool:
    is_named = any(role_of(_info(stream, field)) in _CODES for field in ("type", "name"))
    if is_named or _info(stream, "channel_format") == "string":
        return True
    # An eye tracker too may have no regular rate, but its numbers are not whole.
    return _rate(stream) == 0 and not np.any(np.asarray(stream["time_series"]) % 1)


def _events(markers: Stream, stamps: NDArray[np.float64], rate: float) -> list[Event]:
    """Place markers by their own stamps, whatever rate their stream claims."""
    times, values = markers["time_stamps"], markers["time_series"]
    are_numbers = _info(markers, "channel_format") != "string" and len(times) > 2
    if are_numbers and _rate(markers) and np.median(np.diff(times)) <= _LONGEST_PERIOD:
        return [  # a trigger channel in a stream of its own
            replace(placed, aliases=step.aliases, lost=step.lost or placed.lost)
            for step in trigger_events({"": values[:, 0]})
            for placed in [stamped_event(stamps, times[step.start], step.name, 1 / rate)]
        ]
    return [
        stamped_event(stamps, time, str(as_names(value)[0]), 1 / rate)
        for time, value in zip(times, values, strict=True)
    ]


def _without_jitter(stamps: NDArray[np.float64], rate: float) -> NDArray[np.float64]:
    """Fit a straight line to the stamps between breaks.

    pyxdf would do so for markers too, and across dropouts of up to 500 samples. Both move events.
    """
    if len(stamps) < 3:
        return stamps
    steps = np.abs(np.diff(stamps))
    is_break = steps > max(1, 500 / rate)
    if stamps[-1] > stamps[0]:
        is_break |= (read_stamps(stamps)[1] > LONGEST_HOLE * rate) & (steps > 2 * LONGEST_HOLE)
    lines = []
    for part in np.split(stamps, np.flatnonzero(is_break) + 1):
        rows = np.arange(len(part)) - (len(part) - 1) / 2
        slope = rows @ (part - part[0]) / max(rows @ rows, 1e-9)
        lines.append(part[0] + (part - part[0]).mean() + slope * rows)
    return np.concatenate(lines)


def _streams(path: Path) -> list[Stream]:
    """Load the streams. pyxdf logs damage and reads on, so its log is watched for errors."""
    pyxdf = require("pyxdf", "formats")
    errors: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(note)
    try:
        streams = pyxdf.load_xdf(str(path), dejitter_timestamps=False)[0]
    finally:
        logger.removeFilter(note)
    if errors:
        raise InputError(f"it is damaged ({errors[0]}). Copy it again.")
    return list(streams)


def _check_whole(path: Path) -> None:
    """Walk the chunks, each of which begins with its length."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise InputError("it does not begin as XDF does. Check its format.")
        while (start := file.tell()) < size:
            width = file.read(1)[0]
            length = int.from_bytes(file.read(width), "little")
            if width not in (1, 4, 8) or start + 1 + width + length > size:
                raise InputError(f"it is cut short or damaged at byte {start:,}. Copy it again.")
            file.seek(length, 1)


def _info(stream: Stream, field: str) -> str:
    return str((stream["info"].get(field) or [""])[0] or "")


def _rate(stream: Stream) -> float:
    return float(_info(stream, "nominal_srate") or 0)
