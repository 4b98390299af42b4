"""Read MATLAB files, v5 and v7.3: plain variables, FieldTrip structures and BCI data sets."""

from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.channels.roles import BESIDE_BRAIN, is_body_signal
from evosearch.signals.channels.units import factors
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.bci_matlab import read_known_form
from evosearch.signals.readers.mat_check import check_mat
from evosearch.signals.readers.mne_objects import reason_by_name
from evosearch.signals.readers.variables import from_variables
from evosearch.signals.recording import Recording, from_trials
from evosearch.study.data import DomainSettings


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read a known form or a FieldTrip structure if there is one, and else plain variables."""
    found = variables(path)
    if recordings := read_known_form(found, settings):
        return recordings
    structures = {
        name: value
        for name, value in found.items()
        if isinstance(value, dict) and settings.variable in (None, name)
    }
    fieldtrip = [name for name, value in structures.items() if {"trial", "label"} <= value.keys()]
    if len(fieldtrip) > 1:
        raise InputError(
            f"set variable to one of its FieldTrip structures: {', '.join(fieldtrip)}."
        )
    if fieldtrip:
        return [_fieldtrip(found[fieldtrip[0]], settings)]
    if len(structures) == 1 and (settings.variable or len(found) == 1):
        found, settings = structures.popitem()[1], settings.model_copy(update={"variable": None})
    return [from_variables(found, settings)]


def variables(path: Path) -> dict[str, Any]:
    """Load a file's variables, once their declared size is known to fit in memory."""
    from scipy.io.matlab import matfile_version, whosmat

    reader = require("pymatreader", "formats")
    if matfile_version(str(path))[0] < 2:
        check_mat(path)
        sizes = [prod(shape) for _, shape, _ in whosmat(str(path))]
    else:
        sizes = []
        with require("h5py", "formats").File(path, "r") as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    require_memory(16.0 * sum(sizes), "unpacking it")
    return {name: v for name, v in reader.read_mat(path).items() if not name.startswith("__")}


def _fieldtrip(data: dict[str, Any], settings: DomainSettings) -> Recording:
    """Convert a FieldTrip structure. `label_column` numbers the labels' column in `trialinfo`."""
    channels = np.ravel(data["label"]).tolist()
    trials = data["trial"]
    if isinstance(trials, np.ndarray) and trials.dtype != object and trials.ndim < 3:
        trials = [trials]  # a cell of one trial is read as the trial itself
    trials = [np.reshape(trial, (len(channels), -1)) for trial in trials]
    labels = None
    if np.size(data.get("trialinfo", [])):
        info, column = (
            np.reshape(data["trialinfo"], (len(trials), -1)),
            settings.label_column or "1",
        )
        if not (column.isdecimal() and 1 <= int(column) <= info.shape[1]):
            raise InputError(
                f"label_column must number a column of trialinfo, 1 to {info.shape[1]}."
            )
        labels = info[:, int(column) - 1]

    stated: dict[str, str] = {}
    for sensors in (data.get("grad", {}), data.get("elec", {})):
        pairs = zip(
            np.ravel(sensors.get("label", [])), np.ravel(sensors.get("chanunit", [])), strict=False
        )
        stated |= {name: str(unit) for name, unit in pairs}
    units = tuple(stated.get(name, "") for name in channels)
    scale = factors(units)[:, None]
    left_out = {name: reason for name in channels if (reason := reason_by_name(name))}
    body = set(filter(is_body_signal, channels))
    if set(channels) - body - left_out.keys():
        left_out |= {name: BESIDE_BRAIN for name in channels if name in body}
    times = np.hstack(data.get("time", [0]))
    recording = from_trials(
        [trial * scale for trial in trials],
        labels,
        channels=channels,
        rate=float(data.get("fsample") or 1 / np.median(np.diff(times))),
        left_out=left_out,
        units=units,
    )
    return replace(recording, trials=()) if len(trials) == 1 and labels is None else recording
