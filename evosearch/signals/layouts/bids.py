"""Any BIDS folder of EEG, MEG, iEEG or EMG. `condition` chooses a task."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.events.tables import read_events
from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.files.side_tables import read_side_table
from evosearch.signals.layouts.layout import Layout, condition
from evosearch.signals.readers import edf, read_file
from evosearch.signals.readers.lengths import to_stated_length
from evosearch.signals.readers.mat_check import check_mat
from evosearch.signals.readers.mne_files import stored_unit
from evosearch.signals.readers.mne_headers import stated_length
from evosearch.signals.readers.mne_objects import Channels, annotations_of, from_raw
from evosearch.signals.recording import Event, Recording
from evosearch.study.data import DomainSettings

_DATA = re.compile(r"sub-.*_(eeg|meg|ieeg|emg)\.(edf|bdf|vhdr|set|fif|ds|con|sqd|mefd|cdt)")
_LATER_SPLIT = re.compile(r"_split-0*([2-9]|[1-9]\d)")  # MNE reads these through the first
_NOT_A_RECORDING = re.compile(r"_acq-(crosstalk|calibration)_")
_NOISE = {"emptyroom", "sub-emptyroom", "noise"}  # read only if the study names one of these


def find(root: Path, settings: DomainSettings) -> tuple[list[DataFile], list[str]]:
    """List the recordings. The task is the label of each, unless `events` gives others."""
    tasks: dict[str, list[DataFile]] = {}
    named = {*(settings.subjects or ()), *settings.exclude_subjects, settings.condition}
    named |= {*(settings.classes or ()), *settings.rename}
    empty_rooms = 0
    for entry in match_pattern("sub-{subject}/**/sub-*", root):
        name = entry.path.name
        if _DATA.fullmatch(name) and not (
            _LATER_SPLIT.search(name) or _NOT_A_RECORDING.search(name)
        ):
            entities = dict(re.findall(r"([a-z]+)-([^_]+)", name))
            task, session = entities.get("task", ""), entities.get("ses", "")
            is_noise = entry.subject == "emptyroom" or (task == "noise" and "_meg." in name)
            if is_noise and not named & {entry.subject, f"sub-{entry.subject}", task} & _NOISE:
                empty_rooms += 1
                continue
            found = DataFile(
                entry.path, entry.name, entry.subject, session, task, f"sub-{entry.subject}"
            )
            tasks.setdefault(task, []).append(found)
    if not tasks:
        raise InputError(f"{root} holds no recording of EEG, MEG, iEEG or EMG.")
    if settings.condition:
        return condition(settings, tasks), []
    notes = [f"{empty_rooms} recordings of the empty room are left out."] if empty_rooms else []
    return [entry for entries in tasks.values() for entry in entries], notes


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read a recording with the events, channel types and bad channels of its side files."""
    is_edf = path.suffix.lower() in (".edf", ".bdf")
    if not _DATA.fullmatch(path.name):
        return read_file(path, settings)
    bids: Any = require("mne_bids", "formats")
    if path.suffix == ".set":
        check_mat(path)
    place = bids.get_bids_path_from_fname(path, check=False)
    raw = bids.read_raw_bids(place, verbose="error")
    table = place.find_matching_sidecar("events", ".tsv", on_error="ignore")
    channels = Channels.of(raw, stored_unit(path, settings))

    def annotations(rate: float) -> list[Event]:
        """Read the table here, since MNE-BIDS names one event differently from run to run."""
        clock = Recording(np.empty((0, 0), np.float32), (), rate)
        skips = [event for event in annotations_of(raw) if event.name == "BAD_ACQ_SKIP"]
        return skips + read_events(Path(table), clock, settings)

    if not is_edf:
        events = annotations(raw.info["sfreq"]) if table else annotations_of(raw)
        recording = from_raw(raw, settings, channels, events)
        return [to_stated_length(recording, stated_length(path, raw), events)]
    if listed := place.find_matching_sidecar("channels", ".tsv", on_error="ignore"):
        channels = replace(channels, side_units=_units(Path(listed), raw.ch_names))
    return [edf.read_described(path, settings, channels, annotations if table else None)]


def _units(path: Path, names: list[str]) -> tuple[str, ...]:
    table = read_side_table(path, None, lambda cells: "name" in cells, "has no column 'name'.")
    if "units" not in table.header:
        return ()
    columns = (table.cells(table.header.index(column)) for column in ("name", "units"))
    units = dict(zip(*columns, strict=True))
    return tuple(units.get(name, "") for name in names)


LAYOUT = Layout(folder="bids", marker="dataset_description.json", find=find, reader=read)
