"""Read BrainVision, EEGLAB, FIF and the other formats that MNE opens without help."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.clocks.origins import Timed
from evosearch.signals.events.matching import class_of
from evosearch.signals.names import as_names
from evosearch.signals.readers import mne_headers
from evosearch.signals.readers.lengths import to_stated_length
from evosearch.signals.readers.mat_check import check_mat
from evosearch.signals.readers.mne_objects import (
    Channels,
    annotations_of,
    from_epochs,
    from_raw,
    logged_warnings,
    omitted,
)
from evosearch.signals.recording import Event, Recording, runs
from evosearch.study.data import DomainSettings

_EXIMIA_SAMPLE = 2 * 64  # bytes; the format has no header by which to know it


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read a continuous recording with its events, or the trials of a file of epochs."""
    import mne

    name, unit = path.name.lower(), stored_unit(path, settings)
    if name.endswith(".set"):
        check_mat(path)
    with logged_warnings() as caught:
        try:
            if re.search(r"[-_]epo\.fif", name):
                return [from_epochs(mne.read_epochs(path, preload=False), settings.label_column)]
            raw = _open(path)
        except TypeError as error:
            if not (name.endswith(".set") and "trials" in str(error)):
                raise
            epochs = mne.read_epochs_eeglab(path)
            recording = from_epochs(epochs, settings.label_column, stored_unit=unit)
            return [_named_by_locking_event(recording, path, settings)]
    # MNE only warns if FIF or Curry breaks off, and of BrainVision markers past the last sample.
    sign = "Omitted .* outside" if name.endswith(".vhdr") else "Invalid tag|sample count from head"
    for warning in caught:
        if re.search(sign, str(warning.message)):
            raise InputError(f"it is cut short ({warning.message}). Copy it again.")
    if name.endswith(".raw"):
        return [_simple_egi(raw, settings)]
    annotations = annotations_of(raw) + omitted(caught)
    # Where annotations bear the names of the trigger lines, as in EGI's MFF, they are those lines.
    lines = {raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True)}
    triggers: list[Event] | None = [] if lines & {event.name for event in annotations} else None
    if name.endswith(".snirf"):
        recording = from_raw(raw, settings, Channels.of(raw), [])
        return [mne_headers.on_snirf_clock(recording, path, settings)]
    recording = from_raw(raw, settings, Channels.of(raw, unit), annotations, triggers)
    if mne_headers.is_bci2000(path):
        recording = mne_headers.with_bci2000_gains(recording, path)
    return [to_stated_length(recording, mne_headers.stated_length(path, raw), annotations)]


def timed_annotations(path: Path, rate: float) -> Timed:
    """Read a file of FIF annotations, or of BrainVision's markers, which count samples."""
    import mne

    in_samples = path.suffix.lower() == ".vmrk"
    with logged_warnings():
        notes = mne.read_annotations(path, sfreq=rate if in_samples else "auto")
    origin = None if in_samples or not notes.orig_time else notes.orig_time.timestamp()
    return Timed.named(zip(notes.onset, notes.duration, notes.description, strict=True), origin)


def stored_unit(path: Path, settings: DomainSettings) -> str | None:
    """Return the unit of an EEGLAB file, which is µV only by custom, so that `unit` comes first."""
    return (settings.unit or "uV") if path.suffix.lower() == ".set" else None


def _simple_egi(raw: Any, settings: DomainSettings) -> Recording:
    """Read EGI's simple binary form, which has a line of ones and zeros for each kind of event.

    MNE's annotations are not used, since they repeat an event at every sample that it lasts.
    """
    channels = Channels.of(raw)
    if raw.info["chs"][0]["cal"] > 1e-4:  # MNE has taken the amplifier's range in µV for volts
        channels = replace(channels, scale=np.ones(len(channels.names)))
    recording = from_raw(raw, settings, channels, [], triggers=[])
    events = (
        Event(start, stop, channels.names[index].strip())
        for index in channels.triggers(None)
        for start, stop in runs(recording.signal[:, index])
        if recording.signal[start, index]
    )
    return replace(recording, events=tuple(events))


def _open(path: Path) -> Any:
    """Choose MNE's reader. Where two share an ending, it would hide why the right one failed."""
    import mne

    ending = path.suffix.lower()
    if ending == ".cnt":
        with path.open("rb") as file:
            is_ant = file.read(4) in (b"RIFF", b"RF64")
        if is_ant:
            return mne.io.read_raw_ant(path)
        width = mne_headers.neuroscan_width(path)
        is_small = path.stat().st_size < 2e9  # beyond that, the header alone tells the length
        return mne.io.read_raw_cnt(path, data_format=width, recompute_n_samples=is_small)
    if ending == ".raw":
        return mne.io.read_raw_egi(path)
    if ending == ".data":
        return mne.io.read_raw_nicolet(path, ch_type="eeg")
    if ending == ".nxe" and path.stat().st_size % _EXIMIA_SAMPLE:
        raise InputError("it ends inside a sample of eXimia's 64 channels. Copy it again.")
    if re.fullmatch(r"\.ns\d", ending):
        return mne.io.read_raw_nsx(path)
    if ending == ".dat" and path.with_suffix(".dap").exists():
        return mne.io.read_raw_curry(path)
    if mne_headers.is_bci2000(path):
        return mne.io.read_raw(path, preload=True)
    if ending == ".txt":
        return mne.io.read_raw_boxy(path)
    if path.name.startswith(("c,rf", "e,rf")):
        shape = path.with_name("hs_file")
        return mne.io.read_raw_bti(path, head_shape_fname=shape if shape.exists() else None)
    return mne.io.read_raw(path)


def _named_by_locking_event(
    recording: Recording, path: Path, settings: DomainSettings
) -> Recording:
    """Name each EEGLAB epoch by the event at its time zero. MNE joins the names of all within it.

    The joined names stay if the study uses them, or asks only for events that lock no epoch.
    """
    named = (*(settings.events or ()), *settings.rename, *(settings.classes or ()))
    joined = {trial.label for trial in recording.trials if "/" in trial.label}
    if not joined or joined & set(named):
        return recording
    content = require("pymatreader", "formats").read_mat(path)
    epochs = content.get("EEG", content)["epoch"]
    if isinstance(epochs, list):
        epochs = {field: [epoch[field] for epoch in epochs] for field in epochs[0]}
    labels = [
        str(
            as_names(np.array(types, object))[np.abs(np.hstack([latencies]).astype(float)).argmin()]
        )
        for types, latencies in zip(epochs["eventtype"], epochs["eventlatency"], strict=True)
    ]
    if settings.events and not any(class_of(Event(0, 0, n), settings.events) for n in set(labels)):
        return recording
    trials = (replace(t, label=label) for t, label in zip(recording.trials, labels, strict=True))
    return replace(recording, trials=tuple(trials))
