"""EDF, BDF, GDF, BrainVision, EEGLAB and FIF, through MNE."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.columns import role_of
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
        mne.utils.logger.addFilter(quiet := lambda _: False)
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
    for warning in caught:
        if re.search("Invalid tag|outside (the )?data range", text := str(warning.message)) and (
            "tag" in text or (name.endswith(".vhdr") and "Omitted" in text)
        ):
            raise InputError(f"it is cut short ({text}). Copy it again.")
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
    """Refuse an EDF or BDF that is shorter than its header says; MNE would read what is left."""
    if (width := {".edf": 2, ".bdf": 3}.get(path.suffix.lower())) is None:
        return
    with path.open("rb") as file:
        head = file.read(256)
        if not head.startswith(b"0" if width == 2 else b"\xff"):
            raise InputError(
                f"it does not begin as {path.suffix[1:].upper()} does. Check its format."
            )
        records, channels = (int(cell.strip(b"\0 ")) for cell in (head[236:244], head[252:256]))
        file.seek(256 + 216 * channels)
        samples = sum(int(file.read(8).strip(b"\0 ")) for _ in range(channels))
    if (size := path.stat().st_size) < (full := 256 * (channels + 1) + records * samples * width):
        raise InputError(f"it is cut short at byte {size:,} of {full:,}. Copy it again.")
    if head[192:197] in (b"EDF+D", b"BDF+D") and _has_pauses(path, channels, samples * width):
        raise InputError("it is discontinuous (EDF+D). Export each part as a file of its own.")


def _has_pauses(path: Path, channels: int, record_size: int) -> bool:
    """Many EDF+D files are continuous all the same, as the start times of their records show."""
    with path.open("rb") as file:
        duration = float(file.read(256)[244:252])
        file.seek(256 * (channels + 1))
        found = (
            re.search(rb"\+([\d.]+)\x14\x14", r) for r in iter(lambda: file.read(record_size), b"")
        )
        starts = [float(match[1]) for match in found if match]
    return not np.allclose(np.diff(starts), duration, atol=1e-3)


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
