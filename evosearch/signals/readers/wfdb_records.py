"""Read PhysioNet's WFDB records, with the annotations of the `.atr` file beside them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.channels.roles import BESIDE_BRAIN, is_body_signal, is_scalp_electrode
from evosearch.signals.channels.units import factor
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.mne_objects import reason_by_name
from evosearch.signals.recording import Event, Recording, SensorClock
from evosearch.study.data import DomainSettings

_RHYTHM, _COMMENT = "+", '"'
_UNTIL_THE_END = 2**40


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read the record of a `.hea` file. Its channels may have different rates."""
    wfdb = require("wfdb", "formats")
    name = str(path.absolute().with_suffix(""))
    header = wfdb.rdheader(name)
    if not header.n_sig:
        raise InputError("its header lists no signals. Check that it is a recording.")
    require_memory(24.0 * (header.sig_len or 0) * header.n_sig, "its signal")
    record = wfdb.rdrecord(name, smooth_frames=False)
    names = [own or f"ch{number}" for number, own in enumerate(record.sig_name, 1)]
    names = [n if names.count(n) == 1 else f"{n} {i}" for i, n in enumerate(names, 1)]
    units = list(record.units)
    if settings.unit and "/mV" not in path.read_text("latin-1") and not hasattr(header, "seg_name"):
        units = ["" if unit == "mV" else unit for unit in units]  # mV is only WFDB's default

    signal = np.full((max(map(len, record.e_p_signal)), len(names)), np.nan, np.float32)
    for index, (values, unit) in enumerate(zip(record.e_p_signal, units, strict=True)):
        signal[: len(values), index] = values * (factor(unit) or 1.0)
    frames = list(record.samps_per_frame)
    rate = float(record.fs * max(frames))
    clocks = {
        count: SensorClock(np.arange(record.sig_len * count), float(record.fs * count))
        for count in set(frames)
    }
    left_out = {name: reason for name in names if (reason := reason_by_name(name))}
    if any(map(is_scalp_electrode, names)):
        left_out |= dict.fromkeys(filter(is_body_signal, names), BESIDE_BRAIN)
    if any(map(factor, units)) and not settings.unit:
        blank = (name for name, unit in zip(names, units, strict=True) if not factor(unit))
        left_out |= dict.fromkeys(blank, "it states no voltage, unlike the other channels")
    beats = path.with_suffix(".atr")
    events = read_annotations(beats, rate) if beats.is_file() else []
    return [
        Recording(
            signal,
            tuple(names),
            rate,
            left_out,
            tuple(units),
            tuple(clocks[count] for count in frames) if len(clocks) > 1 else (),
            events=tuple(replace(e, stop=min(e.stop, max(len(signal), e.start))) for e in events),
        )
    ]


def read_annotations(path: Path, rate: float) -> list[Event]:
    """Read beats by their codes, and rhythms by their notes. A rhythm lasts until the next."""
    wfdb = require("wfdb", "formats")
    found = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    starts = np.rint(found.sample * rate / (found.fs or rate)).astype(int).tolist()
    events, rhythm_end = [], _UNTIL_THE_END
    for start, symbol, note in [*zip(starts, found.symbol, found.aux_note, strict=True)][::-1]:
        note = note.strip("\0 ")
        if symbol == _RHYTHM and note:
            events.append(Event(start, rhythm_end, note, (note.lstrip("("),), exact=True))
            rhythm_end = start
        elif symbol == _COMMENT and note:
            events.append(Event(start, start, note))
        else:
            events.append(Event(start, start, str(symbol), exact=True))
    return events[::-1]
