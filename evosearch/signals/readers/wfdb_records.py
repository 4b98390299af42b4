"""Read PhysioNet's WFDB records, with the annotations of the `.atr` file beside them."""

from dataclasses import replace
from pathlib import Path

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.clocks.origins import Timed
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.sensors import from_sensors
from evosearch.signals.recording import Event, Recording
from evosearch.study.data import DomainSettings

_RHYTHM, _COMMENT = "+", '"'
_UNTIL_THE_END = 2.0**32  # seconds


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read the record of a `.hea` file. Its channels may have different rates."""
    wfdb = require("wfdb", "formats")
    name = str(path.absolute().with_suffix(""))
    header = wfdb.rdheader(name)
    if not header.n_sig:
        raise InputError("its header lists no signals. Check that it is a recording.")
    require_memory(24.0 * (header.sig_len or 0) * header.n_sig, "its signal")
    record = wfdb.rdrecord(name, smooth_frames=False)
    units = list(record.units)
    if settings.unit and "/mV" not in path.read_text("latin-1") and not hasattr(header, "seg_name"):
        units = ["" if unit == "mV" else unit for unit in units]  # mV is only WFDB's default

    rates = [float(record.fs * count) for count in record.samps_per_frame]
    recording = from_sensors(record.sig_name, record.e_p_signal, rates, units, settings)
    if not (beats := path.with_suffix(".atr")).is_file():
        return [recording]
    events = timed_annotations(beats, max(rates)).at(max(rates))
    ended = (replace(e, stop=min(e.stop, max(len(recording.signal), e.start))) for e in events)
    return [replace(recording, events=(*recording.events, *ended))]


def timed_annotations(path: Path, rate: float) -> Timed:
    """Read beats by their codes, and rhythms by their notes. A rhythm lasts until the next."""
    wfdb = require("wfdb", "formats")
    found = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    onsets = (found.sample / (found.fs or rate)).tolist()
    rows, rhythm_end = [], _UNTIL_THE_END
    for onset, symbol, note in [*zip(onsets, found.symbol, found.aux_note, strict=True)][::-1]:
        note = note.strip("\0 ")
        if symbol == _RHYTHM and note:
            rhythm = Event(0, 0, note, (note.lstrip("("),), exact=True)
            rows.append((onset, rhythm_end - onset, rhythm))
            rhythm_end = onset
        elif symbol == _COMMENT and note:
            rows.append((onset, 0, Event(0, 0, note)))
        else:
            rows.append((onset, 0, Event(0, 0, str(symbol), exact=True)))
    return Timed(rows[::-1])
