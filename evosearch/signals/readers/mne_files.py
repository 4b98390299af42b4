"""EDF, BDF, GDF, BrainVision, EEGLAB and FIF, through MNE."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.edf_check import check_edf
from evosearch.signals.readers.mat_check import check_mat
from evosearch.signals.readers.tables.columns import role_of
from evosearch.signals.recording import UNITS, Recording, from_trials
from evosearch.study.data import DomainSettings

_BRAIN = ("eeg", "mag", "grad", "seeg", "ecog", "dbs", "csd", "hbo", "hbr")
_BODY = ("emg", "ecg", "eog")  # signal only in a file that has nothing from the brain
_UNIT = dict.fromkeys(("eeg", "seeg", "ecog", "dbs", *_BODY), "v") | {"mag": "t", "grad": "t/m"}
_BODY_NAME = re.compile(r"[hvlri]?eog|e[ck]g|emg|exg\d", re.IGNORECASE)
_OTHER_NAME = re.compile(r"(dig|ref_eeg|resp|temp|sao2|spo2|gsr|misc|chpi|edf annot)(\b|\d)", re.I)
_BLOCK = 2**24  # values read at once, since MNE reads 64-bit floats


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """A continuous recording with its events, or the trials of an epochs file."""
    import mne

    check_whole(path)
    name = path.name.lower()
    with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mne.utils.logger.addFilter(quiet := lambda _: False)  # its log goes to standard output
        try:
            if re.search(r"[-_]epo\.fif", name):
                return [from_epochs(mne.read_epochs(path, preload=False), settings.label_column)]
            raw = _open(path)
        except TypeError as error:
            if not (name.endswith(".set") and "trials" in str(error)):
                raise
            return [from_epochs(mne.read_epochs_eeglab(path), settings.label_column)]
        finally:
            mne.utils.logger.removeFilter(quiet)
    # MNE only warns of a FIF that breaks off, and of BrainVision markers past the last sample.
    sign = "Omitted .* outside" if name.endswith(".vhdr") else "Invalid tag"
    for warning in caught:
        if re.search(sign, str(warning.message)):
            raise InputError(f"it is cut short ({warning.message}). Copy it again.")
    return [from_raw(raw)]


def _open(path: Path) -> Any:
    import mne

    try:
        return mne.io.read_raw(path)
    except Exception as error:
        if "latin1" not in str(error):
            raise
        return mne.io.read_raw(path, encoding="latin1")  # EDF+ annotations from older software


def check_whole(path: Path) -> None:
    """Refuse a file that MNE would read only in part, or crash on."""
    if check := {".edf": check_edf, ".bdf": check_edf, ".set": check_mat}.get(path.suffix.lower()):
        check(path)


def from_raw(raw: Any) -> Recording:
    """Annotations and stimulus channels become events, and spans marked bad go missing."""
    count, rate = int(raw.n_times), float(raw.info["sfreq"])
    require_memory(8.0 * count * len(raw.ch_names), "its signal")
    channels, scale, auxiliary = _channels(raw)
    signal = np.empty((count, len(channels)), np.float32)
    step = max(1, _BLOCK // len(channels))
    for start in range(0, count, step):
        block = raw.get_data(start=start, stop=min(start + step, count), verbose="error")
        block *= scale[:, None]
        signal[start : start + step] = block.T

    events, breaks = [], []
    for index, kind in enumerate(raw.get_channel_types()):
        if kind == "stim" or role_of(channels[index]) == "marker":
            # BioSemi keeps the state of the amplifier above the 16 bits of the trigger.
            codes = np.rint(np.nan_to_num(signal[:, index])).astype(np.int64) & 0xFFFF
            rows = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
            events += [(int(row), str(codes[row])) for row in rows]
    notes = raw.annotations
    for onset, duration, name in zip(notes.onset, notes.duration, notes.description, strict=True):
        row = max(round((onset - raw.first_time) * rate), 0)
        if re.search("boundary|^new segment|^edge", name, re.IGNORECASE):
            breaks.append(row)
        elif name.lower().startswith("bad"):
            signal[row : row + round(duration * rate)] = np.nan
        else:
            events.append((row, str(name).strip()))
    return Recording(
        signal, channels, rate, auxiliary, True, breaks=tuple(sorted(breaks)), events=tuple(events)
    )


def from_epochs(
    epochs: Any, label_column: str | None = None, subjects: Any = None, sessions: Any = None
) -> Recording:
    """Labels are the event names or a column of the metadata, which may also name subjects."""
    require_memory(
        20.0 * len(epochs.events) * len(epochs.ch_names) * len(epochs.times), "its trials"
    )
    channels, scale, auxiliary = _channels(epochs)
    trials = epochs.get_data(verbose="error") * scale[:, None]
    names = {code: name for name, code in epochs.event_id.items()}
    metadata = {} if epochs.metadata is None else epochs.metadata
    absent = label_column and label_column not in metadata
    return from_trials(
        trials,
        metadata.get(label_column, [names[code] for code in epochs.events[:, 2]]),
        metadata.get("subject") if subjects is None else subjects,
        metadata.get("session") if sessions is None else sessions,
        channels,
        rate=float(epochs.info["sfreq"]),
        auxiliary=auxiliary,
        calibrated=True,
        no_labels=f"its metadata has no column '{label_column}'." if absent else "",
    )


def is_auxiliary(name: str) -> bool:
    """Whether a channel's name shows that it is not from the brain."""
    return bool(_BODY_NAME.match(name)) or _is_not_signal(name)


def _is_not_signal(name: str) -> bool:
    return bool(_OTHER_NAME.match(name)) or role_of(name) != "signal"


def _channels(data: Any) -> tuple[tuple[str, ...], Any, frozenset[str]]:
    """Names, factors to µV or fT, and what is not signal. EDF calls nearly everything EEG."""
    names = tuple(name.rstrip(". ") or name for name in data.ch_names)
    kinds = data.get_channel_types()
    good = [
        (name, kind)
        for name, kind, full in zip(names, kinds, data.ch_names, strict=True)
        if full not in data.info["bads"] and not _is_not_signal(name)
    ]
    brain = {name for name, kind in good if kind in _BRAIN and not _BODY_NAME.match(name)}
    body = {name for name, kind in good if kind in _BODY + _BRAIN}
    chosen = brain or body or {name for name, kind in good if kind == "misc"}
    scale = [
        1.0 if role_of(name) == "marker" else UNITS.get(_UNIT.get(kind, ""), 1.0)
        for name, kind in zip(names, kinds, strict=True)
    ]
    return names, np.array(scale), frozenset(names) - chosen
