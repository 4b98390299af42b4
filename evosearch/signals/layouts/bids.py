"""Any BIDS folder of EEG, MEG, iEEG or EMG. `condition` chooses a task."""

import re
from pathlib import Path
from typing import Any

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.layouts.layout import Layout, condition
from evosearch.signals.readers import mne_files
from evosearch.signals.recording import Recording
from evosearch.study.data import DomainSettings

_DATA = re.compile(r"sub-.*_(eeg|meg|ieeg|emg)\.(edf|bdf|vhdr|set|fif)")
_LATER_SPLIT = re.compile(r"_split-0*([2-9]|[1-9]\d)")  # MNE reads these through the first


def find(root: Path, settings: DomainSettings) -> tuple[list[DataFile], list[str]]:
    """List the recordings. The task is the label of each, unless `events` gives others."""
    tasks: dict[str, list[DataFile]] = {}
    for entry in match_pattern("sub-{subject}/**/sub-*", root):
        name = entry.path.name
        if _DATA.fullmatch(name) and not _LATER_SPLIT.search(name):
            entities = dict(re.findall(r"([a-z]+)-([^_]+)", name))
            task, session = entities.get("task", ""), entities.get("ses", "")
            found = DataFile(
                entry.path, entry.name, entry.subject, session, task, f"sub-{entry.subject}"
            )
            tasks.setdefault(task, []).append(found)
    if not tasks:
        raise InputError(f"{root} holds no EDF, BDF, BrainVision, EEGLAB or FIF recording.")
    if settings.condition:
        return condition(settings, tasks), []
    return [entry for entries in tasks.values() for entry in entries], []


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read a recording with the events, channel types and bad channels of its side files."""
    if not _DATA.fullmatch(path.name):
        return mne_files.read(path, settings)
    bids: Any = require("mne_bids", "formats")
    mne_files.check_whole(path)
    raw = bids.read_raw_bids(bids.get_bids_path_from_fname(path, check=False), verbose="error")
    return [mne_files.from_raw(raw)]


LAYOUT = Layout(folder="bids", marker="dataset_description.json", find=find, reader=read)
