"""XDF, as LabRecorder writes it: one stream of signal, and any streams of markers."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.extras import require
from evosearch.signals.names import as_names, key
from evosearch.signals.readers.tables.columns import role_of
from evosearch.signals.recording import UNITS, Recording, as_signal, numbered
from evosearch.study.data import DomainSettings

_BIOSIGNALS = ("eeg", "emg", "ecg", "meg", "exg", "eog")


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """`variable` chooses among several streams of signal, by name or by type."""
    _check_whole(path)
    streams = _streams(path)
    regular = [s for s in streams if _rate(s) > 0 and _info(s, "channel_format") != "string"]
    wanted = (key(settings.variable),) if settings.variable else _BIOSIGNALS
    chosen = [s for s in regular if {key(_info(s, "name")), key(_info(s, "type"))} & set(wanted)]
    chosen = chosen or ([] if settings.variable else regular)
    if len(chosen) != 1:
        hint = suggest(settings.variable or "", [_info(stream, "name") for stream in regular])
        raise InputError(
            f"set variable to the stream to use. {hint}" if regular else "it has no signal."
        )
    stream = chosen[0]
    signal, stamps = as_signal(stream["time_series"]), np.asarray(stream["time_stamps"])

    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
        names = tuple(str(channel["label"][0]) for channel in described)
        units = [str((channel.get("unit") or [""])[0]).casefold() for channel in described]
    except (TypeError, KeyError, IndexError):
        names, units = (), []
    if len(names) != signal.shape[1]:
        names, units = numbered(signal.shape[1]), [""] * signal.shape[1]
    events = [
        (int(np.searchsorted(stamps, time - 0.5 / _rate(stream))), str(as_names(values)[0]))
        for markers in streams
        if len(stamps) and (_rate(markers) == 0 or _info(markers, "channel_format") == "string")
        for time, values in zip(markers["time_stamps"], markers["time_series"], strict=True)
        if stamps[0] - 0.5 / _rate(stream) <= time <= stamps[-1]
    ]
    return [
        Recording(
            signal * as_signal([UNITS.get(unit, 1.0) for unit in units]),
            names,
            _rate(stream),
            frozenset(name for name in names if role_of(name) != "signal"),
            calibrated=any(unit in UNITS for unit in units),
            stamps=stamps,
            events=tuple(events),
        )
    ]


def _streams(path: Path) -> list[dict[str, Any]]:
    """pyxdf logs damage and reads on, so its log is where errors are found."""
    pyxdf = require("pyxdf", "formats")
    errors: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(note)
    try:
        streams = pyxdf.load_xdf(str(path))[0]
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


def _info(stream: dict[str, Any], field: str) -> str:
    return str((stream["info"].get(field) or [""])[0] or "")


def _rate(stream: dict[str, Any]) -> float:
    return float(_info(stream, "nominal_srate") or 0)
